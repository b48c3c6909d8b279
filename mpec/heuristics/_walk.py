"""Walk across the pieces of a linear program with pairs.

A piece fixes one side of each pair at zero. Where both sides are zero at its optimum, the point also lies in the
piece with the other choice, and the reduced cost says whether that one leads further down.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import sparse

from mpec.algebra._arrays import Floats, Ints, Mask
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import Kind, Role
from mpec.solvers._clock import Clock
from mpec.solvers._warm import Vertex, WarmLP

_ZERO, _PRICED, _GAIN = 1e-7, 1e-7, 1e-9
_FAR = 1e3
_PENALTY = 1e3


@dataclass(frozen=True, eq=False)
class Pieces:
    """The arrays of `WarmLP`. Side `k` of pair `p` is `sign[k, p] * (activity[place[k, p]] - zero[k, p])`."""

    members: Ints
    """The program's column for each of the matrix."""
    matrix: sparse.csr_array
    cost: Floats
    lower: Floats
    upper: Floats
    place: Ints
    zero: Floats
    sign: Floats
    held: Mask
    """Columns that stay at the value which a walk starts with."""

    is_excess: Mask
    """Columns by which rows are broken."""

    def around(self, free: Mask) -> Pieces:
        """The part that can move if only some of the program's columns do."""
        moving = free[self.members] & ~self.held
        rows = np.flatnonzero(abs(self.matrix) @ moving)
        moving |= self.is_excess & (abs(self.matrix[rows]).sum(axis=0) > 0)
        columns = np.union1d(self.matrix[rows].indices, np.flatnonzero(moving))
        kept = np.append(columns, len(self.members) + rows)
        number = np.full(len(self.lower), -1)
        number[kept] = np.arange(len(kept))
        pairs = (number[self.place] >= 0).all(axis=0)
        return Pieces(
            *(self.members[columns], self.matrix[rows][:, columns], self.cost[columns], self.lower[kept]),
            *(self.upper[kept], number[self.place[:, pairs]], self.zero[:, pairs], self.sign[:, pairs]),
            *(~moving[columns], self.is_excess[columns]),
        )


def pieces_of(program: Program, soft: Mask) -> Pieces:
    """Each `soft` row may be broken at a high price, so that a walk can start outside it and work its way in."""
    rows, pairs = program.rows, program.pairs
    repeated = (rows.role == Role.STATED) & (rows.kind == Kind.NONNEGATIVE) & np.isin(rows.tag, pairs.tag)
    which = np.append(np.flatnonzero(soft), np.flatnonzero(soft & (rows.kind == Kind.ZERO)))
    columns, excess = program.columns.add("_excess", len(which), 0.0)
    give = (Poly.of(excess) * np.where(np.arange(len(which)) < soft.sum(), 1.0, -1.0)).sum_by(which, len(rows))
    rows = replace(rows, body=rows.body + give).take(~repeated)
    members = np.append(program.variables, excess)

    sides = Poly.stack([pairs.slack, pairs.dual]).merged()
    slope = sides.where(sides.order() > 0)
    is_column = slope.counts == 1
    body = Poly.stack([rows.body, sides.take(~is_column)])
    least, is_equal = -body.constants(), np.pad(rows.kind == Kind.ZERO, (0, len(body) - len(rows)))
    place, coef = len(members) + len(rows) + np.cumsum(~is_column) - 1, np.ones(len(sides))
    single = slope.take(is_column)
    place[is_column], coef[is_column] = members.searchsorted(single.factors[:, 0]), single.coef
    zero = -sides.constants() / coef

    cost = program.objective.matrix(len(columns))[:, members].toarray()[0]
    cost[len(program.variables) :] = _PENALTY * np.abs(cost).max(initial=1.0)
    numbers = np.abs(np.concatenate([least, zero, columns.lb[members], columns.ub[members]]))
    far = _FAR * numbers[np.isfinite(numbers)].max(initial=1.0)  # so that no piece is unbounded
    lower = np.append(np.maximum(columns.lb[members], -far), least)
    upper = np.append(np.minimum(columns.ub[members], far), np.where(is_equal, least, np.inf))
    np.maximum.at(lower, place[coef > 0], zero[coef > 0])
    np.minimum.at(upper, place[coef < 0], zero[coef < 0])
    place, zero, sign = place.reshape(2, -1), zero.reshape(2, -1), np.sign(coef).reshape(2, -1)
    matrix, held = body.matrix(len(columns))[:, members], columns.integer[members]
    return Pieces(
        members, matrix, cost, lower, np.maximum(lower, upper), place, zero, sign, held, np.isin(members, excess)
    )


class Walk:
    def __init__(self, pieces: Pieces, clock: Clock) -> None:
        self.pieces, self.lp = pieces, WarmLP(pieces.matrix, clock)
        self._lower, self._upper = pieces.lower.copy(), pieces.upper.copy()
        self._side = np.zeros(pieces.place.shape[1], np.int64)
        """Of each pair, the side that is zero."""
        self.unit = np.maximum(np.abs(pieces.zero), 1.0)
        """In which each side is measured."""

    def sides(self, activity: Floats) -> Floats:
        pieces = self.pieces
        return pieces.sign * (activity[pieces.place] - pieces.zero) / self.unit

    def enter(self, point: Floats) -> Floats:
        """Go to the piece of a point, and return the sides there. Active rows stay so, since duals may be missing."""
        pieces = self.pieces
        values = np.nan_to_num(point.take(pieces.members, mode="clip")) * ~pieces.is_excess
        held = np.flatnonzero(pieces.held)
        self._lower[held] = self._upper[held] = values[held]
        slack, dual = sides = self.sides(np.append(values, pieces.matrix @ values))
        self._side = (slack > np.maximum(dual, _ZERO)).astype(np.int64)
        return sides

    def descend(self, random: np.random.Generator, cost: Floats | None = None, steps: int = 200) -> Vertex | None:
        """The end of a walk over at most so many pieces."""
        walk = self.vertices(random, self.pieces.cost if cost is None else cost)
        return next(iter(deque(islice(walk, steps), 1)), None)

    def vertices(self, random: np.random.Generator, cost: Floats, patience: int = 4) -> Iterator[Vertex]:
        """Each piece's optimum, until no neighbour leads further down, or `patience` in a row have gained nothing."""
        pieces, pair = self.pieces, np.arange(len(self._side))
        value, idle = np.inf, 0
        while idle < patience:
            at = self._side, pair
            if (vertex := self._optimum(cost, pieces.place[at], pieces.zero[at], pieces.sign[at])) is None:
                return
            yield vertex
            value, idle = vertex.value, 0 if vertex.value < value - _GAIN * max(abs(vertex.value), 1.0) else idle + 1
            is_open = self.sides(vertex.activity)[1 - self._side, pair] <= _ZERO
            turning = is_open & (vertex.marginal[pieces.place[at]] * pieces.sign[at] < -_PRICED)
            if not turning.any():
                return
            if idle > 1:  # turning them all at once may go round in a circle
                turning &= random.random(len(pair)) < 0.5
            self._side = self._side ^ turning

    def unbound(self, cost: Floats, prices: Floats) -> Vertex | None:
        """The optimum over all pieces and what lies between them, with a price on each side of each pair."""
        pieces = self.pieces
        charged = np.bincount(pieces.place.ravel(), (prices * pieces.sign).ravel(), len(pieces.lower))
        cost = cost + charged[: len(cost)] + charged[len(cost) :] @ pieces.matrix
        return self.lp.solve(cost, self._lower, self._upper)

    def _optimum(self, cost: Floats, place: Ints, zero: Floats, sign: Floats) -> Vertex | None:
        lower, upper = self._lower.copy(), self._upper.copy()
        np.minimum.at(upper, place[sign > 0], zero[sign > 0])
        np.maximum.at(lower, place[sign < 0], zero[sign < 0])
        return self.lp.solve(cost, lower, np.where(lower - upper <= _ZERO, np.maximum(lower, upper), upper))
