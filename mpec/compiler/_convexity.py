"""Establish that a function is convex in some columns: by rule, or from its Hessian over the bounds."""

from __future__ import annotations

from typing import Any

import numpy as np

from mpec.algebra._arrays import Mask, components, groups, sum_by
from mpec.algebra._atoms import Atom, reachable
from mpec.algebra._calculus import symbolic
from mpec.algebra._columns import Columns
from mpec.algebra._intervals import Interval, power_range, product, ranges_of, term_ranges
from mpec.algebra._poly import ONE, Poly
from mpec.algebra._quadratics import is_convex, is_semidefinite

_LARGEST_HESSIAN = 40
"""SymPy takes too long over more variables than this in one connected term."""


class Curvature:
    """Answers for the `own` columns (atoms that contain them included), with every column inside `box`."""

    def __init__(self, columns: Columns, own: Mask, box: Interval) -> None:
        self._columns, self._own, self._box = columns, own, box
        self.curved_atoms = own & columns.is_atom

    def affine_rows(self, poly: Poly) -> Mask:
        return (poly.degrees(self._own) <= 1) & ~poly.touches(self.curved_atoms)

    def is_convex(self, row: Poly) -> bool:
        """True only if established."""
        row = row.where((row.order(self._own) > 1) | (row.order(self.curved_atoms) > 0))
        if not row.touches(self.curved_atoms)[0] and row.degree <= 2:
            return is_convex(row)
        open_terms = row.where(~self._convex_terms(row))
        return not len(open_terms.coef) or self._by_hessian(open_terms) or self._by_hessian(row)

    def _convex_terms(self, row: Poly) -> Mask:
        """Terms that are a square or an atom, times a weight whose sign makes them convex."""
        mine = self._own[row.factors]
        lo, hi = term_ranges(Poly(row.ptr, np.where(mine, ONE, row.factors), row.coef), self._box)
        first, last = (
            np.where(mine, row.factors, 0).max(axis=1),
            np.where(mine, row.factors, len(self._own)).min(axis=1),
        )
        order = mine.sum(axis=1)
        result = (order == 2) & (first == last) & ~self.curved_atoms[first] & (lo >= 0)
        for term in np.flatnonzero((order == 1) & ((lo >= 0) | (hi <= 0))):
            result[term] = self._atom_bends(self._columns.atoms[first[term]], 1 if lo[term] >= 0 else -1)
        return result

    def _atom_bends(self, atom: Atom, direction: int) -> bool:
        """Whether `direction` times the atom is convex, by the rule for compositions."""
        if atom.function in ("abs", "norm"):
            return direction > 0 and bool(self.affine_rows(atom.argument).all())
        if direction > 0 and self._is_log_sum_exp(atom):
            return True
        lo, hi = (float(end[0]) for end in ranges_of(atom.argument, self._box))
        bend, slope = _shape(atom, lo, hi)
        if bend != direction:
            return False
        return bool(self.affine_rows(atom.argument)[0]) or (
            slope != 0 and self.is_convex(atom.argument * (bend * slope))
        )

    def _is_log_sum_exp(self, atom: Atom) -> bool:
        inner = atom.argument
        if atom.function != "log" or inner.degree != 1 or (inner.coef < 0).any():
            return False
        parts = [self._columns.atoms.get(column) for column in inner.used().tolist()]
        return all(part and part.function == "exp" and self.is_convex(part.argument) for part in parts)

    def _by_hessian(self, row: Poly) -> bool:
        atoms, terms = self._columns.atoms, row.terms()
        members = [reachable([terms.take([k])], atoms) for k in range(len(terms))]
        members = [found[self._own[found] & ~self.curved_atoms[found]] for found in members]
        label = components(
            len(self._own), np.concatenate(members), np.repeat([m[0] for m in members], list(map(len, members)))
        )
        return all(
            self._has_semidefinite_hessian(
                terms.take(block).sum(), np.unique(np.concatenate([members[k] for k in block]))
            )
            for block in groups(label[[found[0] for found in members]])
        )

    def _has_semidefinite_hessian(self, row: Poly, variables: Any) -> bool:
        import sympy

        if len(variables) > _LARGEST_HESSIAN:
            return False
        symbols = [sympy.Symbol(str(column), real=True) for column in variables]
        hessian = sympy.hessian(symbolic(row, self._columns), symbols)
        lo, hi = np.array([self._range(entry) for entry in hessian]).T.reshape(2, len(symbols), -1)
        if len(symbols) == 2 and min(lo[0, 0], lo[1, 1]) >= 0 and self._range(sympy.simplify(hessian.det()))[0] >= 0:
            return True
        # Every matrix between lo and hi is this one plus a diagonally dominant one.
        off = ~np.eye(len(symbols), dtype=bool)
        if not (np.isfinite(lo).all() and np.isfinite(hi[off]).all()):
            return False
        least = np.where(off, (lo + np.where(off, hi, 0)) / 2, lo)
        spread = sum_by(np.nonzero(off)[0], (hi[off] - lo[off]) / 2, len(symbols))
        return is_semidefinite(least - np.diag(spread))

    def _range(self, expression: Any) -> tuple[float, float]:
        """Interval arithmetic depends on the form, so the factored one gets a try too."""
        lo, hi = _interval(expression, self._box)
        if lo < 0 and not expression.is_number:
            factored = _interval(expression.factor(), self._box)
            return max(lo, factored[0]), min(hi, factored[1])
        return lo, hi


def _shape(atom: Atom, lo: float, hi: float) -> tuple[int, int]:
    """The signs of the second and the first derivative of an atom's function on an interval; 0 if they change."""
    if atom.function != "power":
        return (1 if atom.function == "exp" else -1), 1
    p = atom.exponent
    bend, slope = int(np.sign(p * (p - 1))), int(np.sign(p))
    if lo >= 0 or p % 1:
        return bend, slope if lo >= 0 or p < 1 else 0
    if hi <= 0:
        return (bend, -slope) if p % 2 == 0 else (-bend, slope)
    return int(p > 0 and p % 2 == 0), 0


def _interval(expression: Any, box: Interval) -> tuple[float, float]:
    if expression.is_number:
        return (float(expression),) * 2 if expression.is_finite and expression.is_real else (-np.inf, np.inf)
    if expression.is_Symbol:
        return box[0][int(expression.name)], box[1][int(expression.name)]
    parts = [_interval(part, box) for part in expression.args]
    if expression.is_Add:
        return sum(lo for lo, _ in parts), sum(hi for _, hi in parts)
    if expression.is_Mul:
        result: Any = np.ones(1), np.ones(1)
        for part in parts:
            result = product(result, (np.array(part[:1]), np.array(part[1:])))
        return result[0][0], result[1][0]
    if expression.is_Pow and expression.exp.is_number:
        return power_range(*parts[0], float(expression.exp))
    with np.errstate(all="ignore"):
        if expression.func.__name__ == "exp":
            return np.exp(parts[0][0]), np.exp(parts[0][1])
        if expression.func.__name__ == "log":
            return np.log(max(parts[0][0], 0.0)), np.log(max(parts[0][1], 0.0))
    return -np.inf, np.inf
