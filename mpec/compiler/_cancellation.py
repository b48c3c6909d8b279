"""Cancel products such as price times quantity against the followers' optimality conditions.

At an optimum each row times its multiplier is zero, and so is each variable times its stationarity row. Any
multiples of these identities may be added to a row of the leader. A product of a multiplier and a variable occurs
in exactly two identities, so asking it to cancel ties one weight to the other. That is a graph: one traversal fixes
all weights up to a constant for each component, and that constant is then chosen to cancel the most of the rest.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mpec.algebra._arrays import NO_INTS, Floats, Ints, Mask, components, joint_key, sum_by
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import Role
from mpec.compiler._kkt import Conditions, System

_ROUNDING = 1e-10
_OWN_PRODUCT = 1e-3
"""The cost of a product of one follower's own variables, which mostly belongs to a convex form, beside 1 for others."""
_CONVEX_SQUARE = 1e-7


@dataclass(frozen=True)
class Cancellation:
    """What became of the products in the leader's objective (`tag` is `None`) or in one of its rows."""

    tag: int | None
    before: int
    after: int


def cancelled(program: Program, system: System) -> tuple[Program, list[Cancellation]]:
    """The program with as few products as can be found in its objective and in the leader's rows."""
    game = system.game
    theirs = program.columns.mask(
        np.concatenate([NO_INTS, *(c for p in game.followers for c in (p.variables, p.duals))])
    )
    leading = np.flatnonzero(
        program.columns.mask(game.leader.duals)[program.rows.tag] & (program.rows.role == Role.STATED)
    )
    costs = Poly.stack([program.objective, -program.rows.body.take(leading)])
    wanted = np.unique(costs.row[(costs.order() > 1) & (costs.order(theirs) > 0)])
    if not len(wanted):
        return program, []
    identities = _Identities(system, costs.take(wanted))
    results = [identities.simplest(k) for k in range(len(wanted))]
    report = [
        Cancellation(
            int(program.rows.tag[leading[row - 1]]) if row else None, _products(costs.take([row])), _products(new)
        )
        for row, new in zip(wanted.tolist(), results, strict=True)
    ]
    if wanted.tolist() == [0]:
        return replace(program, objective=results[0]), report
    everything = Poly.stack([program.objective, -program.rows.body, *results])
    source = np.arange(1 + len(program.rows))
    source[np.append(0, leading + 1)[wanted]] = len(source) + np.arange(len(wanted))
    rows = replace(program.rows, body=-everything.take(source[1:]))
    return replace(program, objective=everything.take(source[:1]), rows=rows), report


def _by_cone(part: Conditions) -> Poly:
    """Each row times its multiplier. A cone's products are summed in its head."""
    return part.products.sum_by(part.rows.head, len(part.rows)).merged() if part.rows.conic.any() else part.products


def _products(row: Poly) -> int:
    return int((row.order() > 1).sum())


class _Identities:
    """The identities and some target rows, as matrices over their distinct products."""

    def __init__(self, system: System, targets: Poly) -> None:
        identities = [*map(_by_cone, system.conditions), *(part.weighted_stationarity for part in system.conditions)]
        slices = [part for poly in identities for part in poly.slices()]
        self._linear = Poly.stack([part.where(part.order() < 2) for part in slices])
        self._targets, size = targets, len(self._linear)
        both = Poly.stack([part.where(part.order() > 1) for part in (*slices, targets)])
        _, first, product = np.unique(joint_key(*both.factors.T), return_index=True, return_inverse=True)
        # Narrow indices halve the work of SciPy's transposes and searches.
        index = np.int32 if len(both) + len(product) < 2**31 else np.int64
        matrix = sparse.csr_array((both.coef, product.astype(index), both.ptr.astype(index)), (len(both), len(first)))
        self._factors = both.factors.take(first, axis=0)
        self._in_target, self._in_identity = matrix[size:], sparse.csr_array(matrix[:size].T)
        self._sizes = abs(self._in_identity)
        self._classify(system)
        self._grow_forest(size)

    def _classify(self, system: System) -> None:
        factors = self._factors
        owner, is_dual = np.zeros(len(system.columns), np.int64), np.zeros(len(system.columns), bool)
        for number, part in enumerate(system.conditions, 1):
            owner[part.player.variables], is_dual[part.rows.tag] = number, True
        a, b = factors[:, 0], factors[:, 1]
        pair = ~factors[:, 2:].any(axis=1)
        self._square: Mask = pair & (a == b)
        self._cost: Floats = np.where(pair & (owner[a] > 0) & (owner[a] == owner[b]), _OWN_PRODUCT, 1.0)
        in_two = np.diff(self._in_identity.indptr) == 2
        has_dual, has_variable = (reduce(or_, (mask[f] for f in factors.T)) for mask in (is_dual, owner > 0))
        self._edges: Ints = np.flatnonzero(in_two & has_dual & has_variable)

    def _grow_forest(self, size: int) -> None:
        """For each identity: its parent, the product that joins the two, and that product's coefficient in each."""
        matrix = self._in_identity
        at_a = matrix.indptr[self._edges]
        a, b = matrix.indices[at_a], matrix.indices[at_a + 1]
        self._component = components(size, a, b)
        roots = np.unique(self._component, return_index=True)[1]
        tails, heads = np.append(a, np.full(len(roots), size, a.dtype)), np.append(b, roots.astype(b.dtype))
        graph = sparse.coo_array((np.ones(len(tails), bool), (tails, heads)), shape=(size + 1, size + 1))
        self._parent = csgraph.breadth_first_order(graph, size, directed=False)[1][:size].astype(np.int64)
        self._parent[roots] = roots
        self._product, self._mine, self._parents = np.zeros(size, np.int64), np.full(size, np.inf), np.zeros(size)
        for child, parent, side in ((a, b, 0), (b, a, 1)):
            used = np.flatnonzero(self._parent[child] == parent)
            used = used[np.unique(child[used], return_index=True)[1]]
            self._product[child[used]] = self._edges[used]
            self._mine[child[used]] = matrix.data[at_a[used] + side]
            self._parents[child[used]] = matrix.data[at_a[used] + 1 - side]

    def _weights(self, target: Floats) -> tuple[Floats, Floats]:
        """Weights `base + slope * s` cancel the forest's products for any `s` by component."""
        parent, base = self._parent, -target[self._product] / self._mine
        slope = np.where(np.isinf(self._mine), 1.0, -self._parents / self._mine)
        while (parent != parent[parent]).any():  # each round doubles the distance covered
            base, slope, parent = _sum(base, slope * base[parent]), slope * slope[parent], parent[parent]
        return base, slope

    def _charge(self, coef: Floats, products: Ints | slice = slice(None)) -> Floats:
        return np.where(self._square[products] & (coef > 0), _CONVEX_SQUARE, self._cost[products]) * (coef != 0)

    def _left_over(self, target: Floats, weights: Floats) -> Floats:
        total = target + self._in_identity @ weights
        return np.where(np.abs(total) > _ROUNDING * (np.abs(target) + self._sizes @ np.abs(weights)), total, 0.0)

    def simplest(self, number: int) -> Poly:
        original, target = self._targets.take([number]), self._in_target[[number]].toarray()[0]
        base, slope = self._weights(target)
        weights = _sum(base, slope * self._best_constants(self._left_over(target, base), slope)[self._component])
        # A component that gains nothing is left as the user wrote it.
        home = self._homes()
        gain = self._charge(target) - self._charge(self._left_over(target, weights))
        weights *= (sum_by(home, gain, len(weights) + 1) > 0)[self._component]
        coef = self._left_over(target, weights)
        if not self._charge(coef).sum() < self._charge(target).sum():
            return original
        live, left = np.flatnonzero(weights), np.flatnonzero(coef)
        linear = original.where(original.order() < 2) + (self._linear.take(live) * weights[live]).sum()
        return (linear + Poly(np.array([0, len(left)]), self._factors[left], coef[left])).merged(_ROUNDING)

    def _homes(self) -> Ints:
        """A component that each product occurs in; past the last one if there is none."""
        matrix = self._in_identity
        component = np.append(self._component[matrix.indices], 0)[matrix.indptr[:-1]]
        return np.where(np.diff(matrix.indptr) > 0, component, len(self._component))

    def _best_constants(self, rest: Floats, slope: Floats) -> Floats:
        """Each product that is left asks for the constant that cancels it, and the most valuable request wins."""
        size = len(self._component)
        rate = self._left_over(np.zeros(len(rest)), slope)
        live = np.flatnonzero(rate)
        home, wish = self._homes()[live], -rest[live] / rate[live] + 0.0
        mantissa, exponent = np.frexp(wish)
        key = joint_key(home, exponent + 2000, np.round(1e9 * (mantissa + 1)).astype(np.int64))
        _, first, request = np.unique(key, return_index=True, return_inverse=True)
        value = sum_by(request, np.where(self._square[live], _CONVEX_SQUARE, self._cost[live]), len(first))
        value -= self._concave_charge(live, home, wish, rate[live], first)
        order = np.lexsort((value, home[first]))
        best = np.zeros(size)
        best[home[first][order]] = wish[first][order]  # the last one written is the best
        return best

    def _concave_charge(self, live: Ints, home: Ints, wish: Floats, rate: Floats, requests: Ints) -> Floats:
        """For each request, the cost of the squares that it would leave with a negative sign."""
        rank = np.unique(wish.astype(np.float32), return_inverse=True)[1]
        span = len(rank) + 1
        key, start = home * span + rank, home[requests] * span
        rising, falling = (np.sort(key[self._square[live] & (sign * rate > 0)]) for sign in (1, -1))
        too_low = rising.searchsorted(start + span) - rising.searchsorted(key[requests], "right")
        too_high = falling.searchsorted(key[requests]) - falling.searchsorted(start)
        return _OWN_PRODUCT * (too_low + too_high)


def _sum(a: Floats, b: Floats) -> Floats:
    """`a + b`, and exactly zero where that is only rounding."""
    return np.where(np.abs(a + b) > _ROUNDING * np.abs(a), a + b, 0.0)
