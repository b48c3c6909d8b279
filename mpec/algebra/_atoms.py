"""Atoms: columns that stand for a function which is not a polynomial."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from mpec.algebra._arrays import NO_INTS, Floats, Ints, Mask, distinct
from mpec.algebra._poly import Poly

Function = Literal["exp", "log", "power", "abs", "norm"]

_DOMAIN_SLIP = 1e-8
"""A solver's point may leave the domain of a root by this much."""


@dataclass(frozen=True, eq=False)
class Atom:
    """`function(argument)`. The argument has one row, or several for a norm, and holds earlier columns only."""

    function: Function
    argument: Poly
    exponent: float = 1.0

    @cached_property
    def key(self) -> tuple[object, ...]:
        """The same for equal atoms."""
        inner = self.argument
        return self.function, self.exponent, inner.ptr.tobytes(), inner.factors.tobytes(), inner.coef.tobytes()

    def with_argument(self, argument: Poly) -> Atom:
        return replace(self, argument=argument)

    def evaluate(self, values: Floats) -> float:
        inner = self.argument.evaluate(values)
        if self.function in ("abs", "norm"):
            return float(np.linalg.norm(inner))
        with np.errstate(all="ignore"):
            if self.function == "power":
                slipped = self.exponent % 1 and -_DOMAIN_SLIP < inner[0] < 0
                return float(np.power(0.0 if slipped else inner[0], self.exponent))
            return float(np.exp(inner[0]) if self.function == "exp" else np.log(inner[0]))


Atoms = Mapping[int, Atom]
"""By column, in increasing order."""


def completed(values: Floats, atoms: Atoms) -> Floats:
    """A copy of `values` in which each atom has the value that the other columns imply."""
    values = values.copy()
    for column, atom in atoms.items():
        values[column] = atom.evaluate(values)
    return values


def dependents(columns: Mask, atoms: Atoms) -> Mask:
    """The marked columns, and the atoms that contain one of them."""
    result = columns.copy()
    for column, atom in atoms.items():
        result[column] = result[atom.argument.factors].any()
    return result


def reachable(polys: Iterable[Poly], atoms: Atoms) -> Ints:
    """The columns that occur in the polynomials, or in the atoms that do."""
    found = distinct(np.concatenate([NO_INTS, *(poly.factors.ravel() for poly in polys)]))
    if not atoms:
        return found
    seen = set(found.tolist())
    pending = [column for column in seen if column in atoms]
    while pending:
        fresh = set(atoms[pending.pop()].argument.used().tolist()) - seen
        seen |= fresh
        pending += [column for column in fresh if column in atoms]
    return np.array(sorted(seen), np.int64)


def atoms_in(polys: Iterable[Poly], atoms: Atoms) -> dict[int, Atom]:
    """The atoms that the polynomials need."""
    return {column: atoms[column] for column in reachable(polys, atoms).tolist() if column in atoms} if atoms else {}
