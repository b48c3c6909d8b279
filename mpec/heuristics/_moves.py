"""The moves of the local search. Each takes a point to a candidate, at which the followers are optimal."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from mpec._errors import UnsupportedError
from mpec.algebra._arrays import NO_INTS, Floats, Ints, Mask, mask_of
from mpec.algebra._program import Program
from mpec.algebra._rows import Kind, Role, Rows
from mpec.compiler._cancellation import cancelled
from mpec.compiler._classify import nature
from mpec.compiler._kkt import System, kkt_system
from mpec.heuristics._blend import blended
from mpec.heuristics._decisions import Decisions
from mpec.heuristics._regions import Region, regions_of
from mpec.heuristics._restoration import offer_near
from mpec.heuristics._slip import slipped
from mpec.heuristics._walk import Pieces, Walk, pieces_of
from mpec.relaxations._products import with_discrete_products_linear
from mpec.search._evaluator import Evaluator
from mpec.search._search import Search
from mpec.solvers._base import Request
from mpec.solvers._solve import solve

Move = Callable[[Floats], Floats | None]

_FINE_BITS, _COARSE_BITS = 11.0, 5.0
"""A walk finds the last digits by itself, so the jump before it needs none."""
_SECONDS, _NODES = 2.0, 50
_JUMPS_A_SLIP = 30
_KEPT = (0.0, 0.3, 0.5, 0.7, 0.85)


class Moves:
    def __init__(self, search: Search, random: np.random.Generator) -> None:
        self._search, self._game, self.random = search, search.game, random
        self.decisions = Decisions(search.game, search.clock)
        self._evaluator = Evaluator(search.game, search.clock, search.nested)
        self._local: dict[Region, tuple[Evaluator, Walk]] = {}
        self._freed, self._polished, self._jumps = 2.0, set[bytes](), 0
        self._before: Floats | None = None
        self._last: Floats | None = None

    @classmethod
    def of(cls, search: Search, seed: int = 0) -> Moves:
        """The same for all who ask, so that programs are derived and loaded once."""
        if (cls, seed) not in search.tools:
            search.tools[cls, seed] = cls(search, np.random.default_rng(seed))
        return cast(Moves, search.tools[cls, seed])

    def table(self, *, by_time: bool) -> dict[Move, float]:
        """Those that suit the game, the cheapest first, each with its share of the time, or of the count."""
        can_step = bool(len(self.decisions.members))
        if self._pieces is None:
            dear = 1.0 if by_time else 0.05
            blend = {self.blend: 4 * dear} if self._joint else {}
            return {self.step: 3.0, **blend, self.polish: 1.0, self.resolve: dear} if can_step else {}
        if self._regions:
            return {self.jump_locally: 6.0, self.tilt_locally: 2.0, self.borrow: 2.0, self.walk: 1.0, self.jump: 0.5}
        if self._game.columns.integer[self.decisions.members].all():  # a tilt then only breaks ties
            return ({self.step: 2.0, self.jump: 2.0} if can_step else {}) | {self.tilt: 0.1}
        return {self.step: 2.0, self.jump: 2.0, self.slip: 3.0, self.tilt: 0.7}

    def is_due(self, move: Move) -> bool:
        """A slip costs as much as many jumps, so it waits until there has been time for those."""
        return move != self.slip or self._jumps >= _JUMPS_A_SLIP

    def answer(self, decision: Floats) -> Floats | None:
        """The followers' answer, and the best values of the leader's variables that they do not see."""
        game, private = self._game, self.decisions.private
        if (point := self._evaluator.answer(decision)) is None or not len(private):
            return point
        program = Program(game.columns, game.leader.objective, game.leader.rows_without_bounds)
        program = program.with_rows(Rows.of(game.pairs.zero_side(np.less_equal(*game.pairs.sides(point))), Kind.ZERO))
        program = program.fixed(np.setdiff1d(program.variables, private), point)
        request = Request(self._search.clock.within(_SECONDS), gap=1e-6, start=point)
        for found in solve(with_discrete_products_linear(program, spare_convex=True), request).points[:1]:
            point[private] = np.where(np.isnan(found[private]), point[private], found[private])
        return game.filled(point)

    def step(self, point: Floats) -> Floats | None:
        """A random step of the decision. One that has just paid is taken again, twice as far."""
        members, decision = self.decisions.members, None
        if self._last is not None and self._before is not None and (point[members] == self._last[members]).all():
            decision = self.decisions.with_values(point, members, 3 * point[members] - 2 * self._before[members])
        if decision is None or (decision[members] == point[members]).all():
            bits = _FINE_BITS if self._pieces is None else _COARSE_BITS + 2
            decision = self.decisions.step(point, self.random, members, bits)
        self._before, self._last = point, None if decision is None else self.answer(decision)
        if self._last is not None and (self._last[members] == point[members]).all():
            self._last = None
        return self._last

    def polish(self, point: Floats) -> Floats | None:
        """The best point of the same piece, with ties going the leader's way and the leader's rows restored."""
        if (key := point[self._game.linking].tobytes()) in self._polished:
            return None
        self._polished.add(key)
        trial = self._search.child(self._game)
        trial.overtime = self._search.clock
        if not trial.offer([point], self._conditions):
            offer_near(trial, point)
        return trial.best.point if trial.best else None

    def resolve(self, point: Floats) -> Floats | None:
        """An exact solve in a few decisions. Their number follows whether such solves end in time."""
        search, members = self._search, self.decisions.members
        if len(members) < 2:
            return None
        held = self.random.permutation(members)[min(int(self._freed), len(members) - 1) :]
        part = search.child(self._game.fixed(held, point), search.clock.within(_SECONDS), solver=None, options={})
        part.overtime, part.start = search.clock, point
        with suppress(UnsupportedError):
            part.solve()
        self._freed = min(self._freed * 1.5, len(members)) if part.is_closed else max(self._freed / 2, 1.0)
        return part.best.point if part.best else None

    def blend(self, point: Floats) -> Floats | None:
        """The answer to the best decision under a blend of all objectives, with some of the point's choices kept."""
        assert self._joint
        game, random, whole = self._game, self.random, self._joint.integers
        chosen = whole[point[whole] > game.columns.lb[whole] + 0.5]
        kept = chosen[random.random(len(chosen)) < random.choice(_KEPT)]
        program = replace(self._joint, objective=blended(game, 2 ** random.uniform(-2, 0.5))).fixed(kept, point)
        request = Request(self._search.clock.within(_SECONDS), gap=1e-3, options={"mip_max_nodes": _NODES})
        for found in solve(program, request).points[:1]:
            found = np.where(np.isnan(found), point, found)
            return self.answer(np.where(game.columns.integer, np.round(found), found))
        return None

    @property
    def can_walk(self) -> bool:
        return self._pieces is not None

    def walk(self, point: Floats) -> Floats | None:
        return self._walked(self._walk, point)

    def jump(self, point: Floats) -> Floats | None:
        self._jumps += 1
        return self._jumped(self._evaluator, self._walk, point, self.decisions.members)

    def jump_locally(self, point: Floats) -> Floats | None:
        region = self._regions[self.random.integers(len(self._regions))]
        return self._jumped(*self._tools(region), point, region.decisions)

    def borrow(self, point: Floats) -> Floats | None:
        """What is good in one hour is often good in another that is written alike."""
        to, source = (self._regions[k] for k in self.random.choice(len(self._regions), 2, replace=False))
        if len(to.decisions) != len(source.decisions):
            return None
        evaluator, walk = self._tools(to)
        decision = self.decisions.with_values(point, to.decisions, point[source.decisions])
        answered = None if decision is None else evaluator.answer(decision)
        return None if answered is None else self._walked(walk, answered, point)

    def slip(self, point: Floats) -> Floats | None:
        walk = self._walk

        def answer(activity: Floats) -> Floats | None:
            return self._evaluator.answer(self._placed(walk, activity, point))

        far = slipped(walk, answer, point, self.random, duals_matter=self._duals_matter)
        return None if far is None else self._walked(walk, far)

    def tilt(self, point: Floats) -> Floats | None:
        return self._tilted(self._walk, point)

    def tilt_locally(self, point: Floats) -> Floats | None:
        return self._tilted(self._tools(self._regions[self.random.integers(len(self._regions))])[1], point)

    def _jumped(self, evaluator: Evaluator, walk: Walk, point: Floats, members: Ints) -> Floats | None:
        decision = self.decisions.step(point, self.random, members, _COARSE_BITS)
        answered = None if decision is None else evaluator.answer(decision)
        return None if answered is None else self._walked(walk, answered, point)

    def _tilted(self, walk: Walk, point: Floats) -> Floats | None:
        """Walk some way under an objective that favours a few random columns, and then under the true one."""
        random, pieces = self.random, walk.pieces
        if not len(cared := np.flatnonzero(self._cared[pieces.members] & ~pieces.held)):
            return None
        chosen, cost = random.choice(cared, random.integers(1, 4)), pieces.cost.copy()
        size = np.abs(pieces.cost[pieces.members < len(point)]).max(initial=0.0) or 1.0
        cost[chosen] += random.normal(size=len(chosen)) * size * 10 ** random.uniform(-1, 1.5)
        walk.enter(point)
        walk.descend(random, cost, int(2 ** random.uniform(1, 4)))
        return self._descended(walk, point)

    def _walked(self, walk: Walk, start: Floats, rest: Floats | None = None) -> Floats | None:
        """From the piece of `start`. What a region's walk cannot move keeps its value in `rest`."""
        if rest is not None and walk.pieces is not self._pieces:
            moving = walk.pieces.members[~walk.pieces.held]
            start = np.where(mask_of(len(rest), moving[moving < len(rest)]), start, rest)
        walk.enter(start)
        return self._descended(walk, start)

    def _descended(self, walk: Walk, point: Floats) -> Floats | None:
        vertex = walk.descend(self.random)
        return None if vertex is None else self._placed(walk, vertex.activity, point)

    def _placed(self, walk: Walk, activity: Floats, point: Floats) -> Floats:
        point, members = point.copy(), walk.pieces.members
        inside = members < len(point)
        point[self._idle] = 0.0
        point[members[inside]] = activity[: len(members)][inside]
        return point

    def _tools(self, region: Region) -> tuple[Evaluator, Walk]:
        if region not in self._local:
            assert self._pieces
            clock, free = self._search.clock, np.pad(region.free, (0, self._pieces.members.max() + 1))
            evaluator = Evaluator(self._game, clock, players=region.players)
            self._local[region] = evaluator, Walk(self._pieces.around(free), clock)
        return self._local[region]

    @cached_property
    def _joint(self) -> Program | None:
        """All levels as one, if that is a mixed-integer linear program."""
        game, joint = self._game, self._game.joint()
        is_linear = joint.is_linear and all(player.objective.degree <= 1 for player in game.followers)
        return joint if is_linear and len(joint.integers) and not len(joint.pairs) and not game.watched.any() else None

    @cached_property
    def _duals_matter(self) -> bool:
        game, decided = self._game, self._game.columns.mask(self._game.linking)
        costs = (player.objective.where(player.objective.order(game.theirs) > 0) for player in game.followers)
        return bool(game.watched.any()) or any(cost.touches(decided)[0] for cost in costs)

    @cached_property
    def _system(self) -> System | None:
        game = self._game
        return kkt_system(game) if all(nature(game, player).is_convex for player in game.followers) else None

    @cached_property
    def _conditions(self) -> Program | None:
        return cancelled(self._system.complementarity_program(), self._system)[0] if self._system else None

    @cached_property
    def _pieces(self) -> Pieces | None:
        game, program = self._game, self._conditions
        if program is None or not program.is_linear or not len(program.pairs):
            return None
        rows = program.rows
        is_leaders = game.columns.mask(game.leader.duals)[rows.tag] & (rows.role == Role.STATED)
        return pieces_of(program, is_leaders & rows.body.touches(game.theirs))

    @cached_property
    def _walk(self) -> Walk:
        assert self._pieces
        return Walk(self._pieces, self._search.clock)

    @cached_property
    def _regions(self) -> list[Region]:
        return regions_of(self._game, self._system) if self._system and self._game.followers else []

    @cached_property
    def _idle(self) -> Ints:
        """The duals that the conditions do without."""
        assert self._pieces
        return np.setdiff1d(np.concatenate([NO_INTS, *(p.duals for p in self._game.followers)]), self._pieces.members)

    @cached_property
    def _cared(self) -> Mask:
        assert self._pieces
        size = max(len(self._game.columns), self._pieces.members.max() + 1)
        return mask_of(size, np.union1d(self._game.leader.objective.used(), self._game.linking))
