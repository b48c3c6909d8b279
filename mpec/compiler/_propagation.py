"""Tighten bounds by passing them through the rows and the pairs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mpec.algebra._arrays import Floats, Mask, max_by, sum_by
from mpec.algebra._columns import Columns
from mpec.algebra._intervals import Interval, box_of, ranges_of, term_ranges
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import Kind, Rows

CLEARLY_POSITIVE = 1e-6
_HUGE = 1e9
_ROUNDS = 20
_WORTHWHILE = 1e-3


def propagated(program: Program, also: Callable[[Interval], Interval] | None = None) -> Columns | None:
    """The columns with bounds that the rows imply, or `None` if these cross. `also` is another rule to apply."""
    columns = program.columns
    rows, pairs = inequalities(program.rows), program.pairs
    for _ in range(_ROUNDS):
        box = box_of(columns)
        positive = [ranges_of(side, box)[0] > CLEARLY_POSITIVE for side in (pairs.slack, pairs.dual)]
        zero = Poly.stack([pairs.dual.take(positive[0]), pairs.slack.take(positive[1])])
        lb, ub = implied(Poly.stack([rows, -zero]), box)
        if also:
            lb, ub = also((lb, ub))
        whole = columns.integer
        lb[whole], ub[whole] = np.ceil(lb[whole] - CLEARLY_POSITIVE), np.floor(ub[whole] + CLEARLY_POSITIVE)
        if (lb - ub > CLEARLY_POSITIVE * np.maximum(1, np.minimum(np.abs(lb), np.abs(ub)))).any():
            return None
        # A step too small to matter is not taken, so bounds that were exact stay exact.
        raised, lowered = _gains(lb, box[0], box[1]), _gains(-ub, -box[1], -box[0])
        raised[columns.is_atom] = lowered[columns.is_atom] = False
        if not (raised.any() or lowered.any()):
            break
        ub = np.where(lowered, np.maximum(ub, columns.lb), columns.ub)
        columns = replace(columns, lb=np.where(raised, np.minimum(lb, ub), columns.lb), ub=ub)
    return columns


def _gains(new: Floats, old: Floats, other: Floats) -> Mask:
    with np.errstate(invalid="ignore"):
        scale = np.minimum(other - old, np.maximum(1, np.abs(new)))
        return (np.abs(new) < _HUGE) & (new > old + _WORTHWHILE * scale + 1e-9)


def inequalities(rows: Rows) -> Poly:
    """Rows that are non-negative whenever `rows` hold: both sides of an equation, and a box around each cone."""
    tail = rows.kind == Kind.CONE_TAIL
    heads, tails = rows.body.take(rows.head[tail]), rows.body.take(tail)
    around = Poly.stack([heads + tails, heads - tails]).merged()
    return Poly.stack([rows.body.take(~tail), -rows.body.take(rows.kind == Kind.ZERO), around])


def implied_by_term(rows: Poly, box: Interval) -> Floats:
    """For each term of rows that are non-negative, the least value that the other terms leave it."""
    if len(parts := rows.slices()) > 1:
        return np.concatenate([implied_by_term(part, box) for part in parts])
    row, most = rows.row, term_ranges(rows, box)[1]
    open_ended = ~(most < _HUGE)
    finite = np.where(open_ended, 0.0, most)
    # Taking the largest term back out of a sum would lose the digits of the others, so it is summed apart.
    largest = np.abs(finite) == max_by(row, np.abs(finite), len(rows))[row]
    big, small = np.where(largest, finite, 0.0), np.where(largest, 0.0, finite)
    others = (sum_by(row, big, len(rows))[row] - big) + (sum_by(row, small, len(rows))[row] - small)
    return np.where(sum_by(row, open_ended, len(rows))[row] > open_ended, -np.inf, -others)


def implied(rows: Poly, box: Interval) -> Interval:
    """One round over rows that are non-negative."""
    lb, ub = box[0].copy(), box[1].copy()
    for part in rows.slices():
        linear = part.order() == 1
        least = implied_by_term(part, box)[linear]
        column, coef = part.factors[linear, 0], part.coef[linear]
        np.maximum.at(lb, column[coef > 0], (least / coef)[coef > 0])
        np.minimum.at(ub, column[coef < 0], (least / coef)[coef < 0])
    return lb, ub
