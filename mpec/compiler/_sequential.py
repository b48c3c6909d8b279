"""Three levels in which the middle does not anticipate the bottom."""

from __future__ import annotations

from mpec.compiler._game import Game
from mpec.solvers._clock import Clock


def stacked_levels(game: Game, clock: Clock) -> Game | None:
    """The same game with sequential levels as siblings, or `None` if it has none."""
    return None
