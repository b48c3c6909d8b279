"""Decomposition over the leader's discrete decisions."""

from __future__ import annotations

from mpec._errors import UnsupportedError
from mpec.algorithms._search import Search, SolveGame
from mpec.compiler._game import Game


def why_decompose(game: Game) -> str:
    """Why the game suits decomposition, or nothing if it does not."""
    return ""


def solve_by_decomposition(search: Search, solve_as_one: SolveGame) -> None:
    raise UnsupportedError("Method 'decomposition' is not built yet. Use method='sos1'.")
