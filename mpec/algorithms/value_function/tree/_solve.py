"""Recognise the class, prepare its relaxation, and run the tree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mpec.algebra._arrays import Floats
from mpec.algebra._columns import Columns
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algorithms.value_function._hard import Hard
from mpec.algorithms.value_function.tree._follower import Follower
from mpec.algorithms.value_function.tree._interdiction import Interdiction, is_interdicted
from mpec.algorithms.value_function.tree._oracle import Disjunctions
from mpec.algorithms.value_function.tree._screening import screened
from mpec.compiler._propagation import propagated
from mpec.heuristics._blend import blended
from mpec.search._proof import Prover
from mpec.search._search import Search
from mpec.solvers._base import Request
from mpec.solvers._lazy import Oracle, is_dense, solve_lazily
from mpec.solvers._scip import SCIP
from mpec.solvers._solve import solve

_WIDEST_RATIO = 1e6
"""Between a follower's costs. Beyond it, SCIP's tolerance on a cut would hide the smaller ones."""
_FIRST_SHARE, _FIRST_NODES, _FIRST_WEIGHT = 0.25, 200, 0.8


def solve_in_one_tree(search: Search, hard: list[Hard], columns: Columns) -> None:
    game, follower = search.game, hard[0]
    if len(game.followers) > 1 or len(game.pairs) or search.settings.solver not in (None, SCIP):
        return
    program = replace(game.joint(), columns=columns)
    if not (program.is_linear and follower.is_linear and follower.are_whole(follower.seen)):
        return
    free = columns.lb < columns.ub
    costs = np.abs(follower.cost.coef[free[follower.cost.factors[:, 0]]])
    if costs.max(initial=0) > _WIDEST_RATIO * costs.min(initial=np.inf) or not _is_bounded(program, follower):
        return
    search.note("The cuts are made within one search tree.")
    if is_interdicted(follower):
        interdiction = Interdiction(search, follower, columns)
        _search(search, interdiction.program, interdiction)
    if not search.is_over:
        program, least = screened(program, search.clock)
        oracle = Disjunctions(search, follower, Follower(columns, follower.player, least))
        if search.settings.wants_points or not search.best:
            for point in _first_points(search, program, follower.cost):
                oracle.answer(point)
        _search(search, program, oracle)


def _search(search: Search, program: Program, oracle: Oracle) -> None:
    prover = Prover(search, program, is_lazy=True)
    if prover.floor > -np.inf:
        return
    search.solver, search.details["size"] = SCIP.name, program.size
    request = search.request(cutoff=search.objective, watch=search.watch)
    proof = prover.solve(request=request, run=partial(solve_lazily, oracle=oracle))
    search.prove(proof.bound)
    if not search.is_over:
        search.offer(point[: len(search.game.columns)] for point in proof.reply.points[:1])


def _is_bounded(program: Program, follower: Hard) -> bool:
    """Whether the leader has finitely many decisions, and every variable that matters is in the relaxation."""
    box, matter = propagated(program), np.union1d(follower.seen, follower.cost.used())
    absent = np.setdiff1d(matter, program.variables)
    if box is None or (program.columns.lb[absent] < program.columns.ub[absent]).any():
        return False
    return bool(np.isfinite(box.ub - box.lb)[follower.seen].all())


def _first_points(search: Search, program: Program, cost: Poly) -> Iterator[Floats]:
    """What each level likes best under all rows, and a blend. The follower's favourite is its own answer, so feasible.

    The tree's own heuristics are timid, for they cannot see all that they must keep. On dense rows nodes come sooner.
    """
    filled = replace(search.game, columns=program.columns).filled

    def best(objective: Poly, gap: float) -> Iterator[Floats]:
        request = Request(search.clock.within(share=_FIRST_SHARE), gap, options={"mip_max_nodes": _FIRST_NODES})
        for point in map(filled, solve(replace(program, objective=objective), request).points[:2]):
            yield np.nan_to_num(np.where(program.columns.integer, np.round(point), point))

    if not is_dense(program):
        yield from best(program.objective, 1e-4)
        yield from best(blended(search.game, _FIRST_WEIGHT), 1e-3)
    if is_dense(program) or not search.best:
        yield from best(cost, 0.1)
