"""Turn a decision that a relaxation suggests into one at which the leader's rows hold."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._arrays import Floats, Mask
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import Rows
from mpec.algorithms._search import Search
from mpec.certificate._response import with_responses
from mpec.compiler._game import Game
from mpec.relaxations._optimality import tightened
from mpec.relaxations._products import with_discrete_products_linear
from mpec.solvers._base import Request
from mpec.solvers._clock import Clock
from mpec.solvers._solve import solve

_STEPS = 8
_OVERSHOOT = 1.001
_SLOWEST = 0.9
_ARRIVED = 1e-9
_SECONDS = 2.0


def own_program(game: Game) -> Program:
    """The leader's rows that hold nothing of a follower's, without an objective."""
    rows = game.leader.rows_without_bounds
    return Program(game.columns, Poly.zeros(1), rows.take(~rows.whole(rows.body.touches(_theirs(game)))))


def offer_near(search: Search, point: Floats) -> None:
    """Let the followers answer, move the leader the least that would satisfy its rows if they stood still, and repeat.

    So a tariff rises until it covers a cost. The steps shrink at a steady rate, which tells where they will end.
    """
    game, linking = search.game, search.game.linking
    point = game.filled(
        np.where(game.columns.integer, np.round(game.columns.padded(point)), game.columns.padded(point))
    )
    last = np.inf
    for _ in range(_STEPS if len(linking) and game.leader.rows.body.touches(_theirs(game)).any() else 0):
        answered = with_responses(game, point, search.clock)
        target = None if answered is None else _nearest_allowed(game, answered, search.clock)
        if target is None:
            break
        step = target[linking] - point[linking]
        length = float(np.abs(step).sum())
        point = target
        if length <= _ARRIVED:
            break
        if last < np.inf and length < _SLOWEST * last and not np.abs(step[game.columns.integer[linking]]).any():
            further = point[linking] + step * (_OVERSHOOT / (1 - length / last) - 1)
            point[linking], last = np.clip(further, game.columns.lb[linking], game.columns.ub[linking]), np.inf
        else:
            last = length
    search.offer([point])


def _theirs(game: Game) -> Mask:
    return game.columns.reach(game.watched | game.columns.mask(np.setdiff1d(game.variables, game.leader.variables)))


def _nearest_allowed(game: Game, point: Floats, clock: Clock) -> Floats | None:
    if np.isnan(point[game.watched]).any():
        return None
    linking, own = game.linking, game.leader.variables
    program = Program(game.columns, Poly.zeros(1), game.leader.rows_without_bounds, game.pairs)
    program = program.with_pattern(np.less_equal(*game.pairs.sides(point)))
    program = tightened(program.fixed(_theirs(game) & ~game.columns.mask(list(game.columns.atoms)), point))
    columns, distance = program.columns.add("_distance", len(linking), 0.0)
    moved = Poly.of(linking) - point[linking]
    rows = Rows.of(Poly.stack([Poly.of(distance) - moved, Poly.of(distance) + moved]))
    # Whole decisions are dear to change, since they are what the relaxation is good at.
    objective = (Poly.of(distance) * np.where(columns.integer[linking], 1e3, 1.0)).sum()
    program = replace(program.with_rows(rows, columns=columns), objective=objective)
    request = Request(clock.within(_SECONDS), gap=1e-6, tolerance=1e-9)
    reply = solve(with_discrete_products_linear(program, spare_convex=True), request)
    if not reply.points:
        return None
    found = np.where(np.isnan(reply.points[0][own]), point[own], reply.points[0][own])
    result = point.copy()
    result[own] = np.where(columns.integer[own], np.round(found), found)
    return result
