"""Among the followers' optima and optimal duals, find those that the leader likes best."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._arrays import NO_INTS, Floats, Ints
from mpec.algebra._atoms import reachable
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import Kind, Rows
from mpec.compiler._cancellation import cancelled
from mpec.compiler._classify import Form, nature
from mpec.compiler._game import Game, Player
from mpec.compiler._kkt import kkt_system
from mpec.solvers._base import Request
from mpec.solvers._clock import Clock
from mpec.solvers._solve import solve

_NONZERO = 1e-7
_SECONDS = 20.0


def best_for_leader(game: Game, point: Floats, clock: Clock) -> Floats | None:
    """`point` holds an optimum of each follower. Only what no follower sees may change, so they all stay optimal."""
    held = np.zeros(len(game.columns), bool)
    for player in game.followers:
        others = game.mentioned([player])
        others[player.variables] = False
        held |= others
    if np.isnan(point[game.watched]).any() or any(game.below(player) for player in game.followers):
        return None
    program = optimal_faces(game.fixed(game.linking, point), point)
    held = np.concatenate(
        [np.flatnonzero(held), *(_curved_variables(game, player, point) for player in game.followers)]
    )
    slack, dual = program.pairs.sides(point)
    program = program.with_pattern(slack <= dual).fixed(held, point)
    reply = solve(program, Request(clock.within(_SECONDS), gap=1e-9, start=point))
    if not reply.points:
        return None
    result = point.copy()
    moved = program.variables[program.variables < len(point)]
    if game.watched.any():  # a multiplier that the conditions leave out is zero
        result[((program.columns.lb == 0) & (program.columns.ub == 0))[: len(point)]] = 0
    result[moved] = reply.points[0][moved]
    return game.filled(result)


def optimal_faces(game: Game, point: Floats) -> Program:
    """A point is optimal if it is complementary to any one optimal dual, and likewise the other way round."""
    faces = [_primal_face(game, player, point) for player in game.followers]
    if not game.watched.any():
        return game.joint().with_rows(*faces)
    priced = [p for p in game.followers if nature(game, p).is_convex and game.watched[p.duals].any()]
    system = replace(kkt_system(replace(game, players=(game.leader, *priced))), game=game)
    for player in priced:
        rows, slack = player.rows, player.rows.slack(point)
        inactive = rows.whole(slack > _NONZERO)
        on_boundary = rows.conic & ~inactive & rows.whole(np.abs(rows.body.evaluate(point)) > _NONZERO)
        faces.append(Rows.of(Poly.of(player.duals[inactive]), Kind.ZERO))
        faces.append(Rows.of(Poly.of(player.duals[on_boundary]) - point[player.duals[on_boundary]], Kind.ZERO))
    return cancelled(system.dual_program(), system)[0].with_rows(*faces)


def _primal_face(game: Game, player: Player, point: Floats) -> Rows:
    kind, rows, objective = nature(game, player), player.rows, player.objective
    if not kind.is_convex or np.isnan(point[player.duals]).any():
        return Rows.of(-objective + objective.value(point))
    priced = rows.whole(np.abs(point[player.duals]) > _NONZERO) & (rows.kind != Kind.ZERO)
    level = np.where(rows.conic, rows.body.evaluate(point), 0.0)
    steady = (rows.body - level).take(priced)
    if kind.form in (Form.QUADRATIC, Form.CONIC):  # the gradient is the same at all optima
        own = game.columns.mask(player.variables)
        _, by, summands = objective.where(objective.order(own) == 2).partials(own)
        slope = summands.sum_by(np.unique(by, return_inverse=True)[1], len(np.unique(by)))
        steady = Poly.stack([steady, slope - slope.evaluate(point)])
    return Rows.of(steady, Kind.ZERO)


def _curved_variables(game: Game, player: Player, point: Floats) -> Ints:
    """The continuous variables in nonlinear terms that matter. A tolerance would let them drift, so they stay."""
    if nature(game, player).form in (Form.LINEAR, Form.QUADRATIC, Form.CONIC):
        return NO_INTS
    continuous = player.variables[~game.columns.integer[player.variables]]
    own = game.columns.reach(continuous)
    body = Poly.stack([player.objective, player.rows.body.take(~(np.abs(point[player.duals]) <= _NONZERO))])
    in_atom = body.order(own & game.columns.is_atom) > 0
    return np.intersect1d(reachable([body.where((body.order(own) > 1) | in_atom)], game.columns.atoms), continuous)
