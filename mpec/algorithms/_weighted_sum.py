"""The weighted-sum approximation of three sequential levels."""

from __future__ import annotations

from mpec._errors import UnsupportedError
from mpec._methods import WeightedSum
from mpec.algorithms._search import Search, SolveGame
from mpec.compiler._game import Game


def solve_by_weighted_sum(search: Search, nested: Game, method: WeightedSum, solve_game: SolveGame) -> None:
    raise UnsupportedError("Method 'weighted_sum' is not built yet. Use method='auto'.")
