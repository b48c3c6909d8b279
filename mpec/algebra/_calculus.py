"""Derivatives. Polynomial terms are differentiated on their arrays; SymPy differentiates the atoms' functions."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from mpec.algebra._arrays import Ints, Mask
from mpec.algebra._atoms import Atom, Function, atoms_in
from mpec.algebra._columns import Columns
from mpec.algebra._poly import ONE, Poly


def gradient(columns: Columns, scalar: Poly, variables: Ints) -> tuple[Columns, Poly]:
    """The derivative of one row by each variable, and a table with the atoms that it needs."""
    reach = columns.reach(variables)
    _, by, summands = scalar.partials(reach)
    nested = [column for column in atoms_in([scalar], columns.atoms) if reach[column]]
    outer = [_outer_derivative(columns.atoms[column]) for column in nested]
    columns, derivatives = columns.add_atoms([atom for _, atom in outer])
    reach = columns.reach(variables)
    found = [(by, summands)]
    # The chain rule, from the outermost atom inwards.
    for column, (factor, _), derivative in reversed(list(zip(nested, outer, derivatives, strict=True))):
        weight = Poly.stack([part.take(where == column) for where, part in found]).sum()
        _, by, summands = columns.atoms[column].argument.partials(reach)
        found.append((by, summands * (weight * Poly.of(derivative) * factor).take(np.zeros(len(by)))))
    place = np.full(len(columns), len(variables))
    place[variables] = np.arange(len(variables))
    total = Poly.stack([part for _, part in found]).sum_by(
        place[np.concatenate([by for by, _ in found])], len(variables) + 1
    )
    return columns, total.take(np.arange(len(variables))).merged()


def _outer_derivative(atom: Atom) -> tuple[float, Atom]:
    factor, function, exponent = _derivative_of(atom.function, atom.exponent)
    return factor, Atom(function, atom.argument, exponent)


@cache
def _derivative_of(function: Function, exponent: float) -> tuple[float, Function, float]:
    """The derivative of a smooth atom's function is a multiple of another such function."""
    import sympy

    u = sympy.Symbol("u")
    factor, rest = sympy.diff(_applied(function, [u], exponent), u).as_coeff_Mul()
    if rest.func is sympy.exp:
        return float(factor), "exp", 1.0
    return float(factor), "power", float(rest.as_base_exp()[1])


def is_smooth(columns: Columns, polys: list[Poly], reach: Mask) -> bool:
    """Whether no absolute value or norm depends on the marked columns."""
    atoms = atoms_in(polys, columns.atoms)
    return not any(reach[column] and atom.function in ("abs", "norm") for column, atom in atoms.items())


def symbolic(row: Poly, columns: Columns) -> Any:
    """One row as a SymPy expression, in which column `j` is the symbol named `j`."""
    import sympy

    def leaf(column: int) -> Any:
        if column not in columns.atoms:
            return sympy.Symbol(str(column), real=True)
        atom = columns.atoms[column]
        parts = [symbolic(atom.argument.take([k]), columns) for k in range(len(atom.argument))]
        return _applied(atom.function, parts, atom.exponent)

    terms = zip(row.coef.tolist(), row.factors.tolist(), strict=True)
    return sympy.Add(*(sympy.Mul(sympy.Rational(c), *(leaf(j) for j in factors if j != ONE)) for c, factors in terms))


def _applied(function: Function, parts: list[Any], exponent: float) -> Any:
    import sympy

    if function in ("abs", "norm"):
        return sympy.sqrt(sum(part**2 for part in parts))
    return parts[0] ** sympy.Rational(exponent) if function == "power" else getattr(sympy, function)(parts[0])
