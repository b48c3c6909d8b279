"""The recursive solve by which the certificate checks a middle level."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algorithms._search import Search, Settings, SolveGame
from mpec.certificate._response import Nested
from mpec.compiler._game import Game
from mpec.solvers._base import Ending, Reply
from mpec.solvers._clock import Clock

_CLOSE_ENOUGH = 1e-6


def nested_solver(solve_game: SolveGame) -> Nested:
    def solve_inner(game: Game, clock: Clock) -> Reply:
        # The gap is relative, so a constant that the upper level's decision adds must not count.
        objective = game.leader.objective
        leader = replace(game.leader, objective=objective.where(objective.order() > 0))
        inner = Search(replace(game, players=(leader, *game.followers)), Settings(gap=0.0), clock, clock)
        inner.nested = solve_inner
        solve_game(inner)
        if inner.verdict == "unbounded":
            return Reply(Ending.UNBOUNDED)
        if not inner.best and (inner.is_closed or inner.verdict):
            return Reply(Ending.INFEASIBLE, bound=np.inf)
        points = (inner.best.point,) if inner.best else ()
        if not inner.gap <= _CLOSE_ENOUGH:
            return Reply(Ending.STOPPED if clock.expired else Ending.FAILED, points)
        bound = inner.objective if inner.is_closed else inner.bound
        return Reply(Ending.SOLVED, points, bound + objective.constants()[0], solver=inner.solver)

    return solve_inner
