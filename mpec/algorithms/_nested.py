"""The recursive solve by which the certificate checks a middle level."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._poly import Poly
from mpec.algorithms._search import Search, Settings, SolveGame
from mpec.certificate._global import resolution
from mpec.certificate._response import Nested
from mpec.compiler._game import Game
from mpec.solvers._base import Ending, Reply
from mpec.solvers._clock import Clock

_CLOSE_ENOUGH = 1e-6
_COUNTABLE = 1e5


def nested_solver(solve_game: SolveGame) -> Nested:
    def solved(game: Game, objective: Poly, clock: Clock) -> Search:
        game = replace(game, players=(replace(game.leader, objective=objective.merged()), *game.followers))
        inner = Search(game, Settings(gap=0.0), clock, clock, nested=solve_inner)
        solve_game(inner)
        return inner

    def solve_inner(game: Game, clock: Clock) -> Reply:
        objective = game.leader.objective
        terms = objective.where(objective.order() > 0)
        is_whole = game.columns.integer[terms.used()].all()
        unit, offset = resolution(terms) if is_whole else 1.0, 0.0
        inner = solved(game, terms * (1 / unit), clock)
        if is_whole and inner.best and inner.is_closed and inner.scale > _COUNTABLE:
            # A search's gap is relative, so it tells single steps apart only near zero.
            offset = inner.objective
            inner = solved(game, terms * (1 / unit) - offset, clock)
        if inner.verdict == "unbounded":
            return Reply(Ending.UNBOUNDED)
        if not inner.best and (inner.is_closed or inner.verdict):
            return Reply(Ending.INFEASIBLE, bound=np.inf)
        points = (inner.best.point,) if inner.best else ()
        if not inner.gap <= _CLOSE_ENOUGH:
            return Reply(Ending.STOPPED if clock.expired else Ending.FAILED, points)
        bound = inner.objective if inner.is_closed else inner.bound
        return Reply(Ending.SOLVED, points, (bound + offset) * unit + objective.constants()[0], solver=inner.solver)

    return solve_inner
