"""Rows without variables are checked and dropped, and rows with one become bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mpec.algebra._arrays import Floats, Ints, Mask
from mpec.algebra._program import Program
from mpec.algebra._rows import Kind
from mpec.solvers._base import Reply

_PLAY = 1e-7
"""Such rows mostly come from fixing variables at a solver's point, which is only this accurate."""


@dataclass(frozen=True, eq=False)
class Trimmed:
    original: Program
    program: Program
    kept: Mask
    single: Ints
    """The rows that became bounds; then the column, the coefficient and the bound of each."""
    column: Ints
    coef: Floats
    limit: Floats

    def restored(self, reply: Reply) -> Reply:
        """The reply as one for the original program."""
        columns = self.program.columns
        points = []
        for point in reply.points:
            missing = self.original.variables[np.isnan(point[self.original.variables])]
            point = point.copy()
            point[missing] = np.clip(0.0, columns.lb[missing], columns.ub[missing])
            points.append(columns.padded(point) if len(missing) and self.original.has_atoms else point)
        if reply.duals is None or reply.reduced is None:
            return replace(reply, points=tuple(points))
        duals, reduced = np.zeros(len(self.kept)), reply.reduced.copy()
        duals[self.kept] = reply.duals
        # The tightest row on the side that pushes takes the column's dual.
        push = reduced[self.column]
        pushes = (push * self.coef > 0) | (self.original.rows.kind[self.single] == Kind.ZERO)
        bound = np.where(push > 0, columns.lb[self.column], columns.ub[self.column])
        takers = np.flatnonzero(pushes & (np.abs(self.limit - bound) <= _PLAY * np.maximum(1, np.abs(self.limit))))
        takers = takers[np.lexsort((np.abs(self.limit - bound)[takers], self.column[takers]))]
        takers = takers[np.unique(self.column[takers], return_index=True)[1]]
        duals[self.single[takers]] = push[takers] / self.coef[takers]
        reduced[self.column[takers]] = 0.0
        return replace(reply, points=tuple(points), duals=duals, reduced=reduced)


def without_trivial_rows(program: Program) -> Trimmed | None:
    """`None` if the trivial rows alone are infeasible."""
    rows, columns = program.rows, program.columns
    body = rows.body
    constant = body.constants()
    live = body.where(body.order() > 0)
    empty = ~rows.whole(live.counts > 0)
    if not np.isfinite(body.coef).all() or not np.isfinite(program.objective.coef).all():
        return None  # a function was fixed outside its domain
    if (rows.margin(constant)[empty] < -_PLAY).any():
        return None
    single = np.flatnonzero(~rows.conic & (live.counts == 1) & (live.degrees() == 1))
    single = single[~columns.is_atom[live.factors[live.ptr[single], 0]]]
    column, coef = live.factors[live.ptr[single], 0], live.coef[live.ptr[single]]
    limit, equal = -constant[single] / coef, rows.kind[single] == Kind.ZERO
    lb, ub = columns.lb.copy(), columns.ub.copy()
    np.maximum.at(lb, column[equal | (coef > 0)], limit[equal | (coef > 0)])
    np.minimum.at(ub, column[equal | (coef < 0)], limit[equal | (coef < 0)])
    whole = columns.integer
    lb[whole], ub[whole] = np.ceil(lb[whole] - _PLAY), np.floor(ub[whole] + _PLAY)
    crossed = program.variables[lb[program.variables] > ub[program.variables]]
    if (lb[crossed] - ub[crossed] > _PLAY * np.maximum(1, np.abs(ub[crossed]))).any() or whole[crossed].any():
        return None
    lb[crossed] = ub[crossed] = (lb[crossed] + ub[crossed]) / 2
    kept = ~empty
    kept[single] = False
    smaller = replace(program, rows=rows.take(kept), columns=replace(columns, lb=lb, ub=ub))
    return Trimmed(program, smaller, kept, single, column, coef, limit)
