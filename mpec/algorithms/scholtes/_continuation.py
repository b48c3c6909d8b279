"""Scholtes' method: follow the solutions of ever tighter relaxations with IPOPT."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from mpec._errors import UnsupportedError
from mpec._methods import Scholtes
from mpec.algebra._arrays import Floats
from mpec.algebra._program import Program
from mpec.algebra._rows import NO_PAIRS
from mpec.algorithms._fit import Fit
from mpec.algorithms.scholtes._paths import Paths
from mpec.algorithms.scholtes._routes import routes
from mpec.algorithms.scholtes._starts import starts
from mpec.compiler._bounds import outer_program, without_settled_pairs
from mpec.compiler._cancellation import cancelled
from mpec.compiler._classify import require_convex
from mpec.compiler._kkt import System, kkt_system
from mpec.compiler._propagation import propagated
from mpec.compiler._vertices import VertexBounds
from mpec.presolve._blocks import solve_apart
from mpec.relaxations._sos1 import with_sos1
from mpec.search._search import Search
from mpec.solvers._base import Ending, Request
from mpec.solvers._ipopt import IPOPT
from mpec.solvers._solve import solve

_NO_SOLUTION = "The linear rows of the conditions have no solution; a global method will say why."
_EQUILIBRIUM_SECONDS = 2.0
_STATIONARY = {"strong": "strongly stationary", "M": "M-stationary", "C": "C-stationary", "weak": "weakly stationary"}


def fit(search: Search) -> Fit | None:
    solver = search.settings.solver
    if solver is None or solver.is_global:
        return None
    return Fit(Scholtes.name, f"{solver.name} is a local solver", lambda part: solve_by_continuation(part, Scholtes()))


def solve_by_continuation(search: Search, method: Scholtes, *, by_gaps: bool = False) -> None:
    """With `by_gaps`, each block's duality gap is what shrinks, not the pairs' products."""
    game, solver = search.game, search.settings.solver
    if solver and solver is not IPOPT:
        raise UnsupportedError(f"Method 'scholtes' runs on solver='ipopt', not on '{solver.name}'.")
    require_convex(game, search.method)
    solve_block = partial(_solve_block, method=method, by_gaps=by_gaps)
    if not (blocks := solve_apart(search, solve_block, is_portable=True)):
        solve_block(search)
    elif parts := [block.details for block in blocks if "steps" in block.details]:
        search.details["steps"] = [step | {"block": k} for k, part in enumerate(parts) for step in part["steps"]]
        search.details["stationarity"] = max(
            (part.get("stationarity") for part in parts), key=[*_STATIONARY, None].index
        )
        search.details["b_stationary"] = all(part.get("b_stationary") for part in parts)
    search.note("A local method proves no bound.")
    if search.best and not search.clock.expired:
        weakest = search.details.get("stationarity")
        search.note(f"The point is {_STATIONARY[weakest]}." if weakest else "The point was not shown to be stationary.")
        if search.details.get("b_stationary"):
            search.note("It is B-stationary: no piece descends from it.")


def _solve_block(search: Search, method: Scholtes, by_gaps: bool) -> None:
    system = kkt_system(search.game)
    conditions = _with_integers_fixed(search, cancelled(system.complementarity_program(), system)[0])
    followed = None
    if by_gaps:
        followed = _with_integers_fixed(search, cancelled(system.dual_program(), system)[0].with_rows(system.gaps))
    search.solver = IPOPT.name
    paths = Paths(search, _tightened(conditions, system) if system.conditions else conditions, followed)
    search.details["steps"] = _followed(search, paths, method)
    if search.best and not search.clock.expired:
        judge = Paths(search, conditions) if system.conditions else paths  # derived bounds would flatter the point
        search.details["stationarity"], search.details["b_stationary"] = judge.stationarity(search.best.point)


def _tightened(conditions: Program, system: System) -> Program:
    """Bounds on the duals keep IPOPT's iterates from running off, and settle some pairs."""
    columns = propagated(conditions, VertexBounds(system))
    return without_settled_pairs(replace(conditions, columns=columns)) if columns else conditions


def _with_integers_fixed(search: Search, program: Program) -> Program:
    if not len(whole := program.integers):
        return program
    columns = propagated(search.game.own_program()) or program.columns  # the leader's rows may fix them too
    is_fixed = columns.lb == columns.ub
    values = columns.padded(np.ones(1) if search.start is None else search.start)
    values = np.where(is_fixed, columns.lb, np.round(values))
    if len(open_ones := whole[np.isnan(values[whole])]):
        raise UnsupportedError(
            f"Method 'scholtes' cannot search over integers, and '{columns.names.column(open_ones[0])}' has no fixed "
            "value. Give each integer variable a start, or fix it by a constraint; or use method='auto'."
        )
    if not is_fixed[whole].all():
        search.note("The integer variables were held at their start values.")
    return program.fixed(whole, np.clip(values, columns.lb, columns.ub))


def follow_paths(search: Search, conditions: Program, method: Scholtes) -> list[dict[str, Any]]:
    """Offer each path's end to the search, and return the steps taken."""
    return _followed(search, Paths(search, conditions), method)


def _followed(search: Search, paths: Paths, method: Scholtes) -> list[dict[str, Any]]:
    conditions = paths.conditions
    if paths.columns is None:
        search.note(_NO_SOLUTION)
        return []
    if not len(conditions.variables):
        search.offer([conditions.columns.padded(np.ones(1))])
        return []
    search.details.setdefault("size", paths.pairs.program.size | {"discrete": 0})
    if search.examples and search.game.followers:
        paths.imitate(search.examples[0])
    for start in starts(search, paths.columns, method):
        for route in takewhile(lambda _: not search.clock.expired, routes(search, method, paths)):
            paths.follow(start, route, method)
            if not search.best and paths.count == 1 and _has_no_solution(search, conditions):
                search.note(_NO_SOLUTION)
                return paths.steps
    for point in paths.uncertified:
        if not search.best and len(search.game.followers) > 1:
            _offer_equilibrium(search, conditions, point)
    return paths.steps


def _has_no_solution(search: Search, conditions: Program) -> bool:
    return solve(outer_program(conditions).relaxed(), Request(search.clock)).ending is Ending.INFEASIBLE


def _offer_equilibrium(search: Search, conditions: Program, point: Floats) -> None:
    """Followers that use each other's answers cannot be solved in turn, so a short search finds their equilibrium."""
    held = conditions.fixed(search.game.linking, point)
    program = with_sos1(replace(held, pairs=NO_PAIRS), held.pairs)
    reply = solve(program, Request(search.clock.within(_EQUILIBRIUM_SECONDS), gap=search.settings.gap))
    search.offer([replace(search.game, columns=held.columns).filled(found) for found in reply.points], conditions)
