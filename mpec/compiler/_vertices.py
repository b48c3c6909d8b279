"""Bounds on multipliers that no level uses.

Such multipliers only have to satisfy stationarity, so they can be taken at a vertex: those that are nonzero belong
to linearly independent rows. That bounds them even where the set of all multipliers is unbounded.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from mpec.algebra._arrays import Floats, Ints, components, groups, sum_by
from mpec.algebra._intervals import Interval, product, ranges_of
from mpec.algebra._poly import Poly
from mpec.compiler._kkt import System

_MOST_BASES = 3000
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class _Family:
    """Small parts with one matrix. `inverses[basis, dual, row]` gives the multipliers from the rest of each row."""

    duals: Ints
    rows: Ints
    inverses: Floats


class VertexBounds:
    """Call it on a box to get a tighter one."""

    def __init__(self, system: System) -> None:
        width = len(system.columns)
        rows = Poly.stack([part.stationarity for part in system.conditions])
        free = system.columns.mask(system.private_duals)
        free[rows.factors[rows.order() > 1]] = False
        mine = free[rows.factors[:, 0]]
        terms = rows.where(mine)
        self._rest = -rows.where(~mine)
        # Among the multipliers that occur in one row only, each row needs at most one.
        lone = np.bincount(terms.factors[:, 0], minlength=width)[terms.factors[:, 0]] == 1
        self._lone, self._beside_lone = terms.where(lone), self._rest - terms.where(~lone)
        self._families = _families(terms, width, np.flatnonzero(terms.where(~lone).counts))

    def __call__(self, box: Interval) -> Interval:
        lb, ub = box[0].copy(), box[1].copy()

        def restrict(duals: Ints, lo: Floats, hi: Floats) -> None:
            lb[duals] = np.maximum(lb[duals], np.minimum(lo, 0.0))
            ub[duals] = np.minimum(ub[duals], np.maximum(hi, 0.0))

        lo, hi = ranges_of(self._beside_lone, box)
        row, inverse = self._lone.row, 1 / self._lone.coef
        restrict(self._lone.factors[:, 0], *product((lo[row], hi[row]), (inverse, inverse)))
        lo, hi = ranges_of(self._rest, box)
        for family in self._families:
            rest = lo[family.rows][:, None, None, :], hi[family.rows][:, None, None, :]
            least, most = (ends.sum(axis=-1) for ends in product(rest, (family.inverses, family.inverses)))
            # A basis counts only if each of its multipliers can have the sign it needs.
            possible = ((most >= -_ROUNDING) | (box[0][family.duals] < 0)[:, None, :]).all(axis=-1, keepdims=True)
            restrict(
                family.duals, np.where(possible, least, 0.0).min(axis=1), np.where(possible, most, 0.0).max(axis=1)
            )
        return lb, ub


def _families(terms: Poly, width: int, shared_rows: Ints) -> list[_Family]:
    dual, row = terms.factors[:, 0], terms.row
    label = components(width + len(terms), dual, width + row)
    wanted = np.isin(label[dual], label[width + shared_rows]) & (
        sum_by(label[dual], None, len(label))[label[dual]] <= 200
    )
    members = defaultdict(list)
    for part in groups(label[dual][wanted]):
        chosen = np.flatnonzero(wanted)[part]
        duals, j = np.unique(dual[chosen], return_inverse=True)
        rows, i = np.unique(row[chosen], return_inverse=True)
        if comb(len(duals), min(len(rows), len(duals))) <= _MOST_BASES:
            matrix = np.zeros((len(rows), len(duals)))
            matrix[i, j] = terms.coef[chosen]
            members[matrix.shape, matrix.tobytes()].append((duals, rows))
    return [
        _Family(np.array([duals for duals, _ in parts]), np.array([rows for _, rows in parts]), inverses)
        for (shape, data), parts in members.items()
        if (inverses := _inverses(np.frombuffer(data).reshape(shape))) is not None
    ]


def _inverses(matrix: Floats) -> Floats | None:
    """`None` if there are too many bases, or if it is unclear which they are."""
    rank = int(np.linalg.matrix_rank(matrix))
    if comb(matrix.shape[1], rank) > _MOST_BASES:
        return None
    subsets = np.array(list(combinations(range(matrix.shape[1]), rank)))
    blocks = matrix[:, subsets].transpose(1, 0, 2)
    values = np.linalg.svd(blocks, compute_uv=False)
    ratio = values[:, -1] / values[:, 0]
    if ((ratio > 1e-14) & (ratio < 1e-6)).any():
        return None
    subsets, inverses = subsets[ratio >= 1e-6], np.linalg.pinv(blocks[ratio >= 1e-6])
    result = np.zeros((len(subsets), *matrix.shape[::-1]))
    result[np.arange(len(subsets))[:, None], subsets] = inverses
    return np.where(np.abs(result) > 1e-14 * np.abs(result).max(axis=(1, 2), keepdims=True), result, 0.0)
