"""A program as CasADi expressions, from which come exact sparse first and second derivatives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from mpec.algebra._arrays import Floats
from mpec.algebra._atoms import Atom
from mpec.algebra._intervals import box_of, ranges_of
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import Kind
from mpec.solvers._base import Packed

_APEX_ROUNDING = 1e-8
"""A norm has no derivative at zero, so it is rounded there by this much."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """IPOPT's view of a point: the objective's gradient plus the multipliers times their gradients is zero."""

    x: Floats
    row_multipliers: Floats
    bound_multipliers: Floats
    converged: bool = False
    status: str = ""


@dataclass(frozen=True, eq=False)
class Limits:
    x_lower: Floats
    x_upper: Floats
    g_lower: Floats
    g_upper: Floats


class Nlp:
    """Minimise `f` over `x` subject to `0 <= g <= upper`, with one entry of `g` for each scalar row or cone."""

    def __init__(self, program: Program) -> None:
        self.packed = packed = Packed(program)
        self.x = casadi.SX.sym("x", packed.size)
        self._leaves = casadi.vertcat(1, self.x, casadi.SX.zeros(len(packed.atoms)))
        for column, atom in packed.atoms.items():
            self._leaves[int(packed.slot[column])] = self._atom(atom)
        rows = program.rows
        self.f = casadi.densify(self._vector(program.objective))
        self.heads = np.flatnonzero(rows.kind != Kind.CONE_TAIL)
        self.upper = np.where(rows.kind[self.heads] == Kind.ZERO, 0.0, np.inf)
        self.g = casadi.densify(self._vector(rows.body))
        if rows.conic.any():
            self.g = self._margins(program, self.g)

    def _margins(self, program: Program, entries: Any) -> Any:
        """A cone that cannot reach its apex has a smooth form, `t - |x|^2 / t`; the others need a rounded norm."""
        rows = program.rows
        tail = np.flatnonzero(rows.kind == Kind.CONE_TAIL)
        gather = sparse.csr_array((np.ones(len(tail)), (rows.head[tail], tail)), shape=(len(rows), len(rows)))
        squares = casadi.mtimes(_sparse(gather), entries**2)
        apart = ranges_of(rows.body, box_of(program.columns))[0] > 0
        margins = [
            entries[row]
            if rows.kind[row] != Kind.CONE_HEAD
            else (entries[row] - squares[row] / entries[row]) / 2
            if apart[row]
            else entries[row] - casadi.sqrt(squares[row] + _APEX_ROUNDING**2) + _APEX_ROUNDING
            for row in self.heads.tolist()
        ]
        return casadi.vertcat(*margins)

    def _vector(self, poly: Poly) -> Any:
        if not len(poly.coef):
            return casadi.SX.zeros(len(poly), 1)
        monomials, which = np.unique(self.packed.slot[poly.factors], axis=0, return_inverse=True)
        values = casadi.SX.ones(len(monomials))
        for slots in monomials.T:
            values = values * self._leaves[slots.tolist(), 0]
        weights = sparse.csr_array((poly.coef, (poly.row, which.ravel())), shape=(len(poly), len(monomials)))
        return casadi.mtimes(_sparse(weights), values)

    def _atom(self, atom: Atom) -> Any:
        inner = casadi.densify(self._vector(atom.argument))
        if atom.function in ("abs", "norm"):
            return casadi.sqrt(casadi.sumsqr(inner) + _APEX_ROUNDING**2)
        return inner**atom.exponent if atom.function == "power" else getattr(casadi, atom.function)(inner)


def _sparse(matrix: Any) -> Any:
    matrix = sparse.csc_array(matrix)
    matrix.sum_duplicates()
    return casadi.DM(casadi.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist()), matrix.data)
