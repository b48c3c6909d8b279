"""What a level hands back: variables, parameters and constraints."""

from __future__ import annotations

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from mpec._errors import ModelError
from mpec.algebra._arrays import Floats
from mpec.algebra._poly import Poly
from mpec.modeling._axes import Layout, broadcast
from mpec.modeling._expression import Expression, Formula
from mpec.modeling._ledger import Entry, Ledger
from mpec.modeling._numbers import as_numbers


def fitted(value: Any, layout: Layout, what: str) -> Floats:
    """Data spread over a layout, as flat floats."""
    if isinstance(value, int | float):
        values = np.full(prod(layout.shape), float(value))
    else:
        try:
            values, given = as_numbers(value)
            common, grown, places = broadcast(layout, given)
            if grown is not None or common.shape != layout.shape:
                raise ModelError(f"The shape {given.shape} does not fit {layout.shape}.")
        except ModelError as error:
            raise ModelError(f"In {what}: {error}") from None
        values = values.copy() if places is None else values[places]
    if np.isnan(values).any():
        raise ModelError(f"There is a NaN in {what}. Give a number for every element.")
    return values


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Constraint:
    """A stated constraint. Keep it to use its dual, or to choose a treatment for it."""

    _ledger: Ledger
    _entry: Entry
    _layout: Layout
    _body: Poly
    """Non-negative, zero, or in cones."""
    _kind: Any
    _direction: Any
    """By row: +1 if a constant added to the right side is added to the body, else -1."""
    _is_bound: bool = False

    @property
    def name(self) -> str:
        return self._entry.run.name

    @property
    def dual(self) -> Expression:
        """The derivative of the level's optimal value by a constant added to the right side.

        For a cone it is a vector: first that derivative, then one for a constant added to each part of the norm.
        """
        return Formula(self._ledger, Poly.of(self._entry.columns), self._layout)

    def __repr__(self) -> str:
        return f"<constraint '{self.name}' of shape {self._layout.shape}>"


class Variable(Expression):
    """A decision of one level. `lower` and `upper` are its bounds as constraints, each with a `.dual`."""

    __slots__ = ("_bounds", "_entry")

    def __init__(self, ledger: Ledger, entry: Entry, layout: Layout) -> None:
        super().__init__(ledger, Poly.of(entry.columns), layout)
        self._entry = entry
        self._bounds: dict[str, Constraint] = {}

    @property
    def name(self) -> str:
        return self._entry.run.name

    @property
    def lower(self) -> Constraint:
        return self._bound("lower")

    @property
    def upper(self) -> Constraint:
        return self._bound("upper")

    def _bound(self, side: str) -> Constraint:
        if side not in self._bounds:
            raise ModelError(f"'{self.name}' has no {side} bound. Give it one with {side[0]}b=...")
        return self._bounds[side]

    def __repr__(self) -> str:
        return f"<variable '{self.name}' of shape {self.shape}>"


class Parameter(Expression):
    """Data that can be changed between solves through `value`."""

    __slots__ = ("_entry",)

    def __init__(self, ledger: Ledger, entry: Entry, layout: Layout) -> None:
        super().__init__(ledger, Poly.of(entry.columns), layout)
        self._entry = entry

    @property
    def name(self) -> str:
        return self._entry.run.name

    @property
    def value(self) -> Any:
        return self._layout.wrap(self._entry.value.copy())

    @value.setter
    def value(self, value: Any) -> None:
        self._entry.value = parameter_values(self.name, value, self._layout)

    def __repr__(self) -> str:
        return f"<parameter '{self.name}' of shape {self.shape}>"


def parameter_values(name: str, value: Any, layout: Layout) -> Floats:
    values = fitted(value, layout, f"the value of parameter '{name}'")
    if np.isinf(values).any():
        raise ModelError(f"The value of parameter '{name}' is infinite. Give finite numbers.")
    return values
