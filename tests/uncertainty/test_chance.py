import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, linprog

import mpec
from mpec.uncertainty import SCHEMES, chance_constraint

CONVEX = SCHEMES[:-2]
COST, NORMS = np.array([1.0, 2.0, 0.5]), np.array([1.0, 0.5, 2.0])
RISK = {"epsilon": 0.3, "radius": 0.05}


def draw(seed, *before):
    return np.random.default_rng(seed).standard_t(2, (*before, 8, 3)) * NORMS


def cheapest(samples, cost=COST, **settings):
    model = mpec.Model()
    margin = model.variable("margin", len(cost))
    chance = chance_constraint(model, margin, samples, **{"norms": NORMS} | RISK | settings)
    model.minimize(cost @ margin)
    result = model.solve(gap=1e-9)
    assert result.status == "optimal"
    return result, result[margin], chance


def worst_case_risk(distances, radius):
    """From the definition: spend the radius on making the nearest samples unsafe."""
    budget, moved = radius * len(distances), 0.0
    for distance in np.sort(np.maximum(distances, 0)):
        share = 1.0 if distance <= budget else budget / distance
        budget, moved = budget - share * distance, moved + share
    return moved / len(distances)


def by_linprog(samples, slopes):
    """The least cost where each sample's distance counts `slopes` times."""
    n, p = samples.shape
    rows = [np.r_[-slopes[i] * np.eye(p)[j] / NORMS, 1, -np.eye(n)[i]] for i in range(n) for j in range(p)]
    rows.append(np.r_[np.zeros(p), -RISK["epsilon"] * n, np.ones(n)])
    limits = np.r_[(slopes[:, None] * samples / NORMS).ravel(), -RISK["radius"] * n]
    return linprog(np.r_[COST, np.zeros(n + 1)], rows, limits, bounds=[(None, None)] * p + [(0, None)] * (n + 1)).fun


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("epsilon", [0.1, 0.25, 0.3])
def test_every_scheme_keeps_the_worst_case_risk_within_epsilon(scheme, epsilon):
    samples = draw(1)
    _, margin, _ = cheapest(samples, scheme=scheme, epsilon=epsilon)
    assert worst_case_risk(((margin + samples) / NORMS).min(axis=1), RISK["radius"]) <= epsilon + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_forms_match_enumeration_of_the_unsafe_samples(seed):
    samples = draw(seed)
    given_up = (chosen for size in range(3) for chosen in itertools.combinations(range(8), size))
    best = min(by_linprog(samples, 1.0 - np.isin(range(8), chosen)) for chosen in given_up)
    for scheme in ("exact", "exact_plain"):
        assert cheapest(samples, scheme=scheme)[0].objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("scheme", ["sfla", "sla", "la", "wcvar"])
def test_four_schemes_agree_at_default_weights(scheme):
    assert cheapest(draw(2), scheme=scheme)[0].objective == pytest.approx(by_linprog(draw(2), np.ones(8)))


def test_slopes_leave_sla_equal_to_la_and_sfla_no_dearer():
    slopes = np.linspace(0.1, 1, 8)
    cost = {s: cheapest(draw(2), scheme=s, weights=slopes)[0].objective for s in ("la", "sla", "sfla")}
    assert cost["la"] == pytest.approx(by_linprog(draw(2), slopes))
    assert cheapest(draw(2), scheme="exact")[0].objective <= cost["sfla"] < cost["sla"] == pytest.approx(cost["la"])


def test_weighted_cvar_is_held_at_zero():
    samples, weights = draw(3), np.array([0.2, 0.5, 0.3])
    _, margin, _ = cheapest(samples, scheme="wcvar", weights=weights)
    loss = (-weights * (margin + samples)).max(axis=1)
    spread = RISK["radius"] * (weights * NORMS).max()
    cvar = min(t + (spread + np.maximum(loss - t, 0).mean()) / RISK["epsilon"] for t in loss)
    assert cvar == pytest.approx(0, abs=1e-6)


def test_bonferroni_gives_each_row_its_share_of_the_risk():
    samples, shares = draw(4), np.array([0.7, 0.2, 0.1])
    _, margin, _ = cheapest(samples, scheme="bonferroni", weights=10 * shares)

    def over(m, p):
        return worst_case_risk((m + samples[:, p]) / NORMS[p], RISK["radius"]) - RISK["epsilon"] * shares[p]

    assert margin == pytest.approx([brentq(over, -100, 100, (p,)) for p in range(3)])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_row_of_norm_zero_is_an_ordinary_constraint(scheme):
    samples = draw(5)
    alone = cheapest(samples[:, :2], COST[:2], norms=NORMS[:2], scheme=scheme)[0].objective
    samples[:, 2] = -7
    assert cheapest(samples, norms=[1, 0.5, 0], scheme=scheme)[0].objective == pytest.approx(alone + 7 * COST[2])


@pytest.mark.parametrize(
    ("scheme", "weights"),
    [*((s, None) for s in SCHEMES), ("sfla", np.linspace(0.05, 1, 8)), ("la", 0.5), ("wcvar", np.array([1, 2, 3]))],
)
def test_a_chosen_alternative_is_the_same_as_that_alternative_alone(scheme, weights):
    samples, exists = draw(6, 3), np.array([[1, 1, 1], [1, 1, 0], [0, 1, 1]], bool)
    for c, rows in enumerate(exists):
        model = mpec.Model()
        choice = model.variable("choice", 3, kind="binary")
        model.constraint(choice == np.eye(3)[c])
        margin = model.variable("margin", 3, lb=np.where(rows, -np.inf, 0), ub=np.where(rows, np.inf, 0))
        settings = {"scheme": scheme, "weights": weights, "norms": NORMS, **RISK}
        chance = chance_constraint(model, margin, samples, choice=choice, exists=exists, **settings)
        model.minimize(COST @ margin)
        result = model.solve(gap=1e-9)
        settings |= {"norms": NORMS[rows], "weights": weights[rows] if np.shape(weights) == (3,) else weights}
        alone, _, its = cheapest(samples[c][:, rows], COST[rows], **settings)
        assert result.objective == pytest.approx(alone.objective, rel=1e-6)
        assert chance.reliability(result, draw(7, 3)) == its.reliability(alone, draw(7, 3)[c][:, rows])


@pytest.mark.parametrize("scheme", CONVEX)
def test_a_leader_reads_the_followers_price_of_each_row_by_label(scheme):
    cost = pd.Series(COST, ["a", "b", "c"])
    samples = pd.DataFrame(draw(8), columns=cost.index)
    model = mpec.Model()
    markup = model.variable("markup", lb=0, ub=1)
    market = model.follower("market")
    reserve = market.variable("reserve", index=cost.index)
    chance = chance_constraint(market, reserve, samples[["c", "a", "b"]], scheme=scheme, norms=NORMS, **RISK)
    market.minimize(cost @ reserve + markup * reserve["b"])
    model.maximize(chance.dual["b"])
    result = model.solve()
    assert result[chance.dual].to_dict() == pytest.approx({"a": 1, "b": 3, "c": 0.5})
    expected = cheapest(samples.to_numpy(), np.array([1, 3, 0.5]), scheme=scheme)[0].objective
    assert result[reserve] @ [1, 3, 0.5] == pytest.approx(expected)


def test_reliability_counts_the_samples_in_which_all_rows_hold():
    result, margin, chance = cheapest(draw(9))
    assert chance.reliability(result, np.array([[1, 1, 1], [0, 0, 0], [-1, 5, 5], [1, -1, -1]]) - margin) == 0.5


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"epsilon": 1}, "epsilon"),
        ({"radius": 0}, "radius"),
        ({"scheme": "cvar"}, "no scheme"),
        ({"samples": np.ones((1, 3))}, "too few samples"),
        ({"samples": np.ones((8, 2))}, "shape"),
        ({"samples": np.full((8, 3), np.nan)}, "missing"),
        ({"norms": -1}, "negative"),
        ({"norms": 0}, "norm 0"),
        ({"weights": 2}, "between 0 and 1"),
        ({"weights": 0, "scheme": "wcvar"}, "above 0"),
        ({"weights": 1, "scheme": "exact"}, "no weights"),
        ({"choice": [1, 0]}, "choice"),
    ],
)
def test_bad_input_is_named(change, named):
    with pytest.raises(mpec.ModelError, match=f"chance constraint 'chance'.*{named}"):
        cheapest(**{"samples": draw(0)} | change)


def test_a_follower_is_refused_the_exact_form():
    market = mpec.Model().follower("market")
    with pytest.raises(mpec.UnsupportedError, match="top level"):
        chance_constraint(market, market.variable("x", 3), draw(0), scheme="exact", **RISK)
