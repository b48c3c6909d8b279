"""Average the dual rows of like bids that lie far from the margin.

A mean of rows holds wherever the rows do, so this is a relaxation. It loses nothing as long as the bids of each bundle
stay on one side of their price, and it leaves a linear program with a tenth of the rows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._arrays import Floats, Ints, Mask, joint_key, sum_by
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import Role, Rows

_SINGLES = 24
"""So many bids on each side of the margin keep their own rows."""
_GROWTH = 1.25
_ROUNDING = 1e-10


def bundled(program: Program, bound_duals: Mask, point: Floats) -> Program:
    """`bound_duals` are multipliers of bounds, known only to be non-negative. `point` shows where the margins are."""
    rows = program.rows
    is_dual_row = rows.role == Role.STATIONARITY
    own = (rows.body.order(bound_duals) == 1) & (rows.body.order() == 1)
    like = np.flatnonzero(is_dual_row & (rows.body.where(own).counts == 2))
    duals = rows.body.where(own).take(like)
    others = Poly.stack([program.objective, rows.body.take(~is_dual_row)])
    if not len(like) or others.where(others.order() > 1).touches(bound_duals).any():
        return program
    # Each row is `cost + shared + up - down`. The weight of a row is what its two multipliers count for elsewhere.
    order = np.argsort(duals.coef.reshape(-1, 2), axis=1) + 2 * np.arange(len(like))[:, None]
    (down, up), sizes = duals.factors[order, 0].T, duals.coef[order].T
    matrix = others.matrix(len(bound_duals)).tocsc()
    weight = abs(matrix[:, down]).sum(axis=0) + abs(matrix[:, up]).sum(axis=0)
    rest = rows.body.where(~own).take(like)
    shared = rest.where(rest.order() > 0)
    probe = np.random.default_rng(0).uniform(1, 2, max(matrix.shape))
    marks = [shared.evaluate(probe), *sizes]
    marks += [(probe[: matrix.shape[0]] @ matrix[:, side]) / np.maximum(weight, 1e-300) for side in (down, up)]
    bundle = _bundles(joint_key(*map(_classes, marks)), rest.evaluate(program.columns.padded(point)))
    bundle = np.unique(np.where(weight > 0, bundle, -1 - np.arange(len(like))), return_inverse=True)[1]
    first = np.unique(bundle, return_index=True)[1]
    weight = np.where(weight > 0, weight, 1.0)
    means = (rows.body.take(like) * (weight / sum_by(bundle, weight, len(first))[bundle])).sum_by(bundle, len(first))
    number = np.arange(len(bound_duals))
    number[down], number[up] = down[first[bundle]], up[first[bundle]]
    kept = np.ones(len(rows), bool)
    kept[like] = False
    smaller = replace(program, rows=Rows.stack([rows.take(kept), replace(rows.take(like[first]), body=means)]))
    return smaller.mapped(lambda poly: poly.renumbered(number).merged())


def _classes(values: Floats) -> Ints:
    """One number for values that are equal but for rounding."""
    order = np.argsort(values)
    ordered = values[order]
    result = np.empty(len(values), np.int64)
    result[order] = np.cumsum(np.diff(ordered, prepend=ordered[0]) > _ROUNDING * np.abs(ordered))
    return result


def _bundles(group: Ints, reduced_cost: Floats) -> Ints:
    """Within each group and side of the margin, bundles grow with their distance from it."""
    side = joint_key(group, (reduced_cost > 0).astype(np.int64))
    order = np.lexsort((np.abs(reduced_cost), side))
    rank = np.empty(len(side), np.int64)
    rank[order] = np.arange(len(side)) - np.searchsorted(side[order], side[order])
    far = _SINGLES + np.log(np.maximum(rank, _SINGLES) / _SINGLES) / np.log(_GROWTH)
    return joint_key(side, np.minimum(rank, far.astype(np.int64)))
