"""Interval arithmetic: the range of a polynomial or an atom over a box."""

from __future__ import annotations

from functools import reduce

import numpy as np

from mpec.algebra._arrays import Floats, sum_by
from mpec.algebra._atoms import Atom
from mpec.algebra._columns import Columns
from mpec.algebra._poly import Poly

Interval = tuple[Floats, Floats]


def product(a: Interval, b: Interval) -> Interval:
    with np.errstate(invalid="ignore", over="ignore"):
        corners = [x * y for x in a for y in b]
    for corner in corners:
        corner[np.isnan(corner)] = 0.0  # zero times an infinite bound
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def term_ranges(poly: Poly, box: Interval) -> Interval:
    lb, ub = box
    result = poly.coef, poly.coef
    factors = poly.factors
    if factors.shape[1] == 1 and poly.coef.all():
        at_lb, at_ub = poly.coef * lb[factors[:, 0]], poly.coef * ub[factors[:, 0]]
        return np.minimum(at_lb, at_ub), np.maximum(at_lb, at_ub)
    squared = np.zeros(len(factors), bool)
    for place in range(factors.shape[1]):
        column = factors[:, place]
        lo, hi = np.where(squared, 1.0, lb[column]), np.where(squared, 1.0, ub[column])
        if place + 1 < factors.shape[1]:
            squared = ~squared & (column == factors[:, place + 1])
            nearest, farthest = _absolute((lo, hi))
            lo, hi = np.where(squared, nearest**2, lo), np.where(squared, farthest**2, hi)
        result = product(result, (lo, hi))
    return result


def ranges_of(poly: Poly, box: Interval) -> Interval:
    """The least and the greatest value of each row."""
    if len(parts := poly.slices()) > 1:
        least, greatest = np.hstack([ranges_of(part, box) for part in parts])
        return least, greatest
    lo, hi = term_ranges(poly, box)
    row = poly.row
    with np.errstate(invalid="ignore"):
        least, greatest = sum_by(row, lo, len(poly)), sum_by(row, hi, len(poly))
    return np.where(np.isnan(least), -np.inf, least), np.where(np.isnan(greatest), np.inf, greatest)


def box_of(columns: Columns) -> Interval:
    """The columns' bounds, with the range of each atom."""
    lb, ub = columns.lb.copy(), columns.ub.copy()
    for column, atom in columns.atoms.items():
        lb[column], ub[column] = atom_range(atom, ranges_of(atom.argument, (lb, ub)))
    return lb, ub


def atom_range(atom: Atom, argument: Interval) -> tuple[float, float]:
    if atom.function in ("abs", "norm"):
        nearest, farthest = _absolute(argument)
        return float(np.linalg.norm(nearest)), float(np.linalg.norm(farthest))
    lo, hi = float(argument[0][0]), float(argument[1][0])
    with np.errstate(all="ignore"):
        if atom.function == "exp":
            return float(np.exp(lo)), float(np.exp(hi))
        if atom.function == "log":
            return float(np.log(max(lo, 0.0))), float(np.log(max(hi, 0.0)))
        return power_range(lo, hi, atom.exponent)


def power_range(lo: float, hi: float, exponent: float) -> tuple[float, float]:
    if exponent % 1:
        lo, hi = max(lo, 0.0), max(hi, 0.0)
    # The signed zeros send a negative power to the right infinity.
    ends = [lo or 0.0, hi or -0.0, *([-0.0, 0.0] if lo < 0 < hi else [])]
    with np.errstate(all="ignore"):
        values = np.power(ends, exponent)
    return float(values.min()), float(values.max())


def _absolute(interval: Interval) -> Interval:
    lo, hi = interval
    return np.maximum(np.maximum(lo, -hi), 0.0), np.maximum(-lo, hi)
