"""Value-function cuts for followers that KKT conditions cannot describe."""

from __future__ import annotations

from mpec._errors import UnsupportedError
from mpec.algorithms._search import Search, SolveGame


def solve_by_value_function(search: Search, solve_game: SolveGame) -> None:
    raise UnsupportedError(f"{' '.join(search.notes)} That method is not built yet.")
