"""The expressions that the model hands to its report."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from mpec import Expression

PRODUCTS = {
    "charge": ("energy", -1),
    "discharge": ("energy", 1),
    "charge_up": ("up", 1),
    "charge_down": ("down", 1),
    "discharge_up": ("up", 1),
    "discharge_down": ("down", 1),
}
"""What a store bids for: the price that each is settled at, and whether the store sells (1) or buys (-1)."""

Products = dict[str, Expression]


class Bids(NamedTuple):
    """By product, hour and unit."""

    mw: Products
    price: Products
    energy: Callable[[Expression, Expression], Expression]
    """What is in store after each hour, given what is charged and discharged."""


class Clearing(NamedTuple):
    prices: Products
    """Of energy and of each reserve, by hour."""
    storage: Products
    generators: Products
    curtailed: Expression
    supply: Products
    """The total of energy and of each reserve, by hour."""
