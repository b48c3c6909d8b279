"""Seeded small bilevel models, and their optima by enumeration with SciPy alone."""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

import mpec

FEATURES = ("plain", "degenerate", "ties", "coupling", "open", "scaled", "duals", "integer", "costs", "quadratic")
_TOP_INTEGER = 3
RUNS = [
    ("auto", None),
    *product(["auto", "big_m", "mccormick", "strong_duality"], ["highs"]),
    *product(["sos1", "indicator", "big_m", "strong_duality", "mccormick"], ["scip"]),
    *product(["sos1", "indicator", "big_m", "strong_duality"], ["gurobi"]),
    *product(["decomposition", "value_function"], [None]),
    ("scholtes", "ipopt"),
]


@dataclass(frozen=True)
class Instance:
    """min leader @ (x, y, m)  s.t. coupling @ (x, y) <= allowed, 0 <= x <= top, and y solves
    min (cost + tilt @ x) @ y + curvature @ y**2 / 2  s.t. rows @ (x, y) <= limit, with multipliers m >= 0.
    """

    feature: str
    leader: np.ndarray
    coupling: np.ndarray
    allowed: np.ndarray
    top: np.ndarray
    integer: bool
    cost: np.ndarray
    tilt: np.ndarray
    curvature: np.ndarray
    rows: np.ndarray
    limit: np.ndarray


def draw(seed):
    random, feature = np.random.default_rng(seed), FEATURES[seed % len(FEATURES)]

    def numbers(*shape, low=-4, high=5):
        return random.integers(low, high, shape).astype(float)

    def has(name, chance=0.15):
        return feature == name or (feature != "plain" and random.random() < chance)

    n, k, m = random.integers(1, 3), random.integers(1, 4), random.integers(2, 4)
    rows, limit = numbers(m, n + k), numbers(m, low=-2, high=12)
    if has("degenerate"):  # several rows through one point, and one row twice
        limit = rows @ numbers(n + k, low=0, high=3)
        rows, limit = np.vstack([rows, 2 * rows[:1]]), np.append(limit, 2 * limit[0])
    rows, limit = np.vstack([rows, -np.eye(n + k)[n:]]), np.append(limit, np.zeros(k))
    is_open = has("open")
    if not is_open:
        rows, limit = np.vstack([rows, np.append(np.zeros(n), np.ones(k))]), np.append(limit, numbers(low=4, high=12))
    cost = numbers(k)
    if has("ties"):
        cost = -rows[0, n:] * (random.random() < 0.7)
    duals = numbers(len(limit), low=-1, high=4) * (random.random(len(limit)) < 0.4) * has("duals")
    coupled = 2 * has("coupling") or int(random.random() < 0.2)
    integer = has("integer")
    return Instance(
        feature,
        np.concatenate([numbers(n + k), duals]),
        numbers(coupled, n + k),
        numbers(coupled, low=-3, high=10),
        np.full(n, np.inf if is_open and not integer else _TOP_INTEGER if integer else 8.0),
        integer,
        cost,
        numbers(k, n, low=-2, high=3) * has("costs"),
        numbers(k, low=0, high=3) * has("quadratic"),
        rows,
        limit,
    )


def optimum(instance):
    """The least value over all active sets and whole values; inf if infeasible, -inf if unbounded."""
    i, (k, n), m = instance, instance.tilt.shape, len(instance.limit)
    primal = np.hstack([np.vstack([i.rows, i.coupling]), np.zeros((m + len(i.allowed), m))])
    limits = np.append(i.limit, i.allowed)
    stationarity = np.hstack([i.tilt, np.diag(i.curvature), i.rows[:, n:].T])
    # Multipliers that the leader does not price can be taken at a vertex, which has at most k of them.
    priced = np.flatnonzero(i.leader[n + k :])
    sets = [s for size in range(m + 1) for s in combinations(range(m), size) if len(set(s) - set(priced)) <= k]
    whole = product(range(_TOP_INTEGER + 1), repeat=n)
    choices = [[(v, v) for v in x] for x in whole] if i.integer else [[(0, top) for top in i.top]]
    best = np.inf
    for active in map(list, sets):
        equations = np.vstack([stationarity, primal[active]]), np.append(-i.cost, limits[active])
        rest = [(None, None)] * k + [(0, None if row in active else 0) for row in range(m)]
        if i.integer and _least(i.leader, primal, limits, *equations, [(0, top) for top in i.top] + rest) >= best:
            continue
        best = min(best, *(_least(i.leader, primal, limits, *equations, x + rest) for x in choices))
    return best


def _least(*program):
    found = linprog(*program, method="highs-ds", options={"presolve": False})
    if found.status == 4:
        found = linprog(*program)
    return {0: found.fun, 2: np.inf, 3: -np.inf}[found.status]


def build(instance, *, row_scale=None, flip=False, bounds_as_rows=True, loose=None, cost_scale=1.0):
    """The model, in one of several ways of writing it that must not change its optimum."""
    i, (k, n), m = instance, instance.tilt.shape, len(instance.limit)
    scale = np.ones(m) if row_scale is None else row_scale
    model = mpec.Model("random")
    x = model.variable("x", n, lb=0, ub=i.top, kind="integer" if i.integer else "continuous")
    follower = model.follower("follower")
    is_sign = (
        (i.limit == 0)
        & (i.rows.sum(axis=1) == -1)
        & (np.abs(i.rows[:, n:]).sum(axis=1) == 1)
        & ~i.rows[:, :n].any(axis=1)
    )
    moved = is_sign & (i.leader[n + k :] == 0) & (not bounds_as_rows)
    y = follower.variable("y", k, lb=np.where(i.rows[moved, n:].any(axis=0), 0, -np.inf), ub=loose)
    both = np.concatenate([x, y])
    rows = follower.constraint((i.rows * scale[:, None])[~moved] @ both <= (i.limit * scale)[~moved], name="rows")
    cost = cost_scale * ((i.cost + i.tilt @ x) @ y + i.curvature @ y**2 / 2)
    sign = -1 if flip else 1
    (follower.maximize if flip else follower.minimize)(sign * cost)
    model.constraint(i.coupling @ both <= i.allowed, name="coupling")
    multipliers = -sign * rows.dual * scale[~moved] / cost_scale
    (model.maximize if flip else model.minimize)(
        sign * (i.leader[: n + k] @ both + i.leader[n + k :][~moved] @ multipliers)
    )
    return model, sign


def written(seed):
    """The instance of a seed, written in a way that the seed also picks; its sign; and its optimum."""
    instance, random = draw(seed), np.random.default_rng([seed, 1])
    style = {"flip": random.random() < 0.5, "bounds_as_rows": random.random() < 0.5}
    if instance.feature == "scaled":
        style |= {
            "row_scale": 10 ** random.uniform(-3, 3, len(instance.limit)),
            "cost_scale": 10 ** random.uniform(-3, 3),
        }
    return *build(instance, **style), optimum(instance)


def bounded(instance):
    """The same with every follower variable at most 20, so that a looser bound changes nothing."""
    k, n = instance.tilt.shape
    cap = np.append(np.zeros(n), np.ones(k))
    return replace(
        instance,
        rows=np.vstack([instance.rows, cap]),
        limit=np.append(instance.limit, 20.0),
        leader=np.append(instance.leader, 0.0),
    )


def verdict(result, sign, best):
    """ "proved", "honest" (true but short of a proof), or what is false about the result."""
    play = 1e-5 * (1 + abs(best)) if np.isfinite(best) else 0.0
    if result.status in ("infeasible", "unbounded"):
        return "proved" if best == {"infeasible": np.inf, "unbounded": -np.inf}[result.status] else "false status"
    if result.bound is not None and sign * result.bound > best + play:
        return "false bound"
    if result.status == "unknown":
        return "honest"
    if not result.certificate.ok or sign * result.objective < best - play:
        return "false value"
    if result.status == "optimal":
        return "proved" if sign * result.objective <= best + play else "false optimum"
    return "honest"
