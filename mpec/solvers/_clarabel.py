"""Clarabel: convex quadratic and cone programs, with accurate duals."""

from __future__ import annotations

import clarabel
import numpy as np
from scipy import sparse

from mpec.algebra._program import Program
from mpec.algebra._rows import Kind
from mpec.solvers._base import Ending, Need, Packed, Reply, Request, Solver, bad_option

_ENDINGS = {
    "Solved": Ending.SOLVED,
    "AlmostSolved": Ending.SOLVED,
    "PrimalInfeasible": Ending.INFEASIBLE,
    "DualInfeasible": Ending.NO_OPTIMUM,
    **dict.fromkeys(["MaxTime", "CallbackTerminated"], Ending.STOPPED),
}

# It aims far beyond the default accuracy, and "almost" is still as good as the default.
_ACCURACY = {
    **dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-11),
    **dict.fromkeys(["reduced_tol_gap_abs", "reduced_tol_gap_rel", "reduced_tol_feas"], 2e-8),
}


def _run(program: Program, request: Request) -> Reply:
    packed, rows = Packed(program), program.rows
    fixed = packed.lb == packed.ub
    identity = sparse.eye_array(packed.size, format="csr")
    low, high = np.isfinite(packed.lb) & ~fixed, np.isfinite(packed.ub) & ~fixed
    bounds = sparse.vstack([identity[fixed], identity[low], -identity[high]], format="csr")
    matrix = sparse.vstack([packed.matrix(rows.body), bounds], format="csr")
    constant = np.concatenate([rows.body.constants(), -packed.lb[fixed], -packed.lb[low], packed.ub[high]])
    kind = np.concatenate(
        [rows.kind, np.full(fixed.sum(), Kind.ZERO), np.full(low.sum() + high.sum(), Kind.NONNEGATIVE)]
    )
    order = np.argsort(np.minimum(kind, Kind.CONE_HEAD), kind="stable")
    cones = [
        clarabel.NonnegativeConeT(int((kind == Kind.NONNEGATIVE).sum())),
        clarabel.ZeroConeT(int((kind == Kind.ZERO).sum())),
        *(clarabel.SecondOrderConeT(len(cone)) for cone in rows.cones()),
    ]
    hessian, cost = sparse.triu(packed.hessian(program.objective)), packed.cost(program.objective)
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix(hessian), cost, sparse.csc_matrix(-matrix[order]), constant[order], cones, _settings(request)
    )
    solver.set_termination_callback(lambda _: request.clock.expired)
    solution = solver.solve()
    ending = _ENDINGS.get(str(solution.status), Ending.FAILED)
    if ending is not Ending.SOLVED:
        return Reply(ending, detail=str(solution.status))
    duals = np.empty(len(order))
    duals[order] = solution.z
    bound = min(solution.obj_val, solution.obj_val_dual) + program.objective.constants()[0]
    return Reply(
        ending, (packed.point(solution.x),), bound, duals[: len(rows)], packed.spread(bounds.T @ duals[len(rows) :])
    )


def _settings(request: Request) -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    for name, value in {"verbose": request.verbose, "max_threads": 1, **_ACCURACY, **request.options}.items():
        try:
            setattr(settings, name, value)
        except (AttributeError, TypeError):
            raise bad_option("Clarabel", name, value) from None
    return settings


CLARABEL = Solver("clarabel", "clarabel", frozenset({Need.CONVEX_OBJECTIVE, Need.CONE}), _run)
