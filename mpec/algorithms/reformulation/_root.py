"""Cheap steps before a linear program with pairs goes to a solver.

Once products are cancelled, a leader's objective often rewards a small duality gap, so most pairs hold in the
relaxation without being asked to. The program without them then gives a tight bound and nearly a point; and against a
good point, the relaxation's reduced costs settle most pairs.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from mpec.algebra._arrays import Floats
from mpec.algebra._program import Program
from mpec.algebra._rows import NO_PAIRS, Kind, Rows
from mpec.compiler._bounds import without_settled_pairs
from mpec.compiler._propagation import propagated
from mpec.compiler._vertices import VertexBounds
from mpec.presolve._screening import screened
from mpec.relaxations._reformulation import Compiled
from mpec.relaxations._sos1 import with_sos1
from mpec.search._proof import Prover
from mpec.search._search import Search
from mpec.solvers._base import Reply, Request
from mpec.solvers._branching import branch_and_bound
from mpec.solvers._scip import SCIP
from mpec.solvers._solve import solve

_MANY_PAIRS = 100
"""With fewer, a solver is done before these steps would be."""
_FEW_BROKEN = 0.05
_DIVE_NODES = 60
_PRICED = 1e-6


def shortened(search: Search, source: Compiled) -> Compiled:
    """Offer the search a bound and a point, and return the program cut down to what could still beat that point."""
    program = source.program
    if len(program.pairs) < _MANY_PAIRS or not program.is_linear or source.caveats:
        return source
    fewer = screened(program, source.system, search.clock)
    if len(fewer.pairs) < len(program.pairs):
        search.note(f"Screening settled {len(program.pairs) - len(fewer.pairs)} of {len(program.pairs)} pairs.")
        source, program = replace(source, program=fewer), fewer
    prover = Prover(search, program)
    proof = prover.solve(program.relaxed(), Request(search.clock), solve)
    if not (root := proof.reply).solved or proof.is_on_floor:
        return source
    search.solver = root.solver
    search.prove(proof.bound)
    point = root.points[0]
    if len(program.integers) and np.mean(np.minimum(*program.pairs.sides(point)) > _PRICED) <= _FEW_BROKEN:
        point = next(iter(_without_pairs(search, prover, program).points), point)
    _dive(search, program, point)
    if search.best is None or search.is_over:
        return source
    search.note("A short dive gave a point, against which reduced costs settle pairs.")
    ceiling = search.objective
    return replace(source, program=_below(ceiling, source, root), ceiling=ceiling)


def _without_pairs(search: Search, prover: Prover, program: Program) -> Reply:
    request = search.request(clock=search.clock.within(share=0.3), watch=None)
    run = partial(solve, solver=search.settings.solver or SCIP)
    proof = prover.solve(replace(program, pairs=NO_PAIRS), replace(request, gap=request.gap / 2), run)
    search.solver = proof.reply.solver
    search.prove(proof.bound)
    return proof.reply


def _dive(search: Search, program: Program, point: Floats) -> None:
    """Keep the integers that are whole at the point, and branch on whatever else is broken."""
    whole = program.integers[np.abs(point[program.integers] - np.round(point[program.integers])) <= _PRICED]
    held = program.columns.bounded(whole, np.round(point[whole]), np.round(point[whole]))
    sets = with_sos1(replace(program, columns=held, pairs=NO_PAIRS), program.pairs)
    request = Request(search.clock.within(share=0.2), gap=search.settings.gap / 10)
    search.offer(branch_and_bound(sets, request, _DIVE_NODES).points[:1] or [point], program)


def _below(ceiling: float, source: Compiled, root: Reply) -> Program:
    """A point below the ceiling cannot leave a bound or a row of the relaxation by more than its price allows."""
    program, columns, rows = source.program, source.program.columns, source.program.rows
    assert root.duals is not None
    assert root.reduced is not None
    room = 1.001 * (ceiling - root.bound) + _PRICED * max(1.0, abs(ceiling))
    rising, falling = root.reduced > _PRICED, root.reduced < -_PRICED
    reach = root.points[0] + room / np.where(rising | falling, root.reduced, 1.0)
    columns = columns.bounded(rising, ub=np.minimum(columns.ub, reach)[rising])
    columns = columns.bounded(falling, lb=np.maximum(columns.lb, reach)[falling])
    priced = (rows.kind == Kind.NONNEGATIVE) & (root.duals > _PRICED)
    caps = Rows.of(-rows.body.take(priced) + room / root.duals[priced])
    tightened = propagated(program.with_rows(caps, columns=columns), VertexBounds(source.system))
    return without_settled_pairs(replace(program, columns=tightened or columns))
