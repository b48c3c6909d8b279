"""HiGHS: linear, mixed-integer linear and convex quadratic programs."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from mpec.algebra._arrays import Floats
from mpec.algebra._program import Program
from mpec.algebra._rows import Kind
from mpec.solvers._base import Ending, Need, Packed, Reply, Request, Solver, bad_option

_ENDINGS = {
    "kOptimal": Ending.SOLVED,
    "kInfeasible": Ending.INFEASIBLE,
    "kUnbounded": Ending.UNBOUNDED,
    "kUnboundedOrInfeasible": Ending.NO_OPTIMUM,
    **dict.fromkeys(
        ["kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt", "kMemoryLimit", "kObjectiveTarget"],
        Ending.STOPPED,
    ),
}


def _run(program: Program, request: Request) -> Reply:
    packed = Packed(program)
    highs = _loaded(program, packed, request)
    is_mip = packed.integer.any()
    if is_mip:
        _prepare_search(highs, packed, request)
    highs.run()
    if not is_mip and highs.getModelStatus().name not in ("kOptimal", "kTimeLimit", "kInterrupt"):
        # Presolve can call an unbounded program infeasible, so such a claim is confirmed without it.
        highs.setOptionValue("presolve", "off")
        highs.clearSolver()
        highs.run()
    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    ending = _ENDINGS.get(status.name, Ending.FAILED)
    has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible or ending is Ending.SOLVED
    points = (packed.point(solution.col_value),) if has_point else ()
    detail = highs.modelStatusToString(status)
    if is_mip:
        earlier = [packed.point(saved.col_value) for saved in highs.getSavedMipSolutions()[-2:-6:-1]]
        bound = info.mip_dual_bound if ending in (Ending.SOLVED, Ending.STOPPED) else -np.inf
        return Reply(ending, (*points, *earlier), bound, detail=detail)
    if ending is not Ending.SOLVED:
        return Reply(ending, points, detail=detail)
    return Reply(
        ending, points, info.objective_function_value, np.array(solution.row_dual), packed.spread(solution.col_dual)
    )


def _loaded(program: Program, packed: Packed, request: Request) -> Any:
    highs = highspy.Highs()
    options: dict[str, Any] = {
        "output_flag": request.verbose,
        "time_limit": request.clock.remaining,
        "mip_rel_gap": request.gap,
        "mip_abs_gap": request.absolute_gap,
        "mip_improving_solution_save": True,
        "small_matrix_value": 1e-12,
        "qp_regularization_value": 0.0,
    }
    if request.tolerance:
        options |= dict.fromkeys(["primal_feasibility_tolerance", "mip_feasibility_tolerance"], request.tolerance)
    for name, value in (options | dict(request.options)).items():
        if not _is_set(highs, name, value) and name in request.options:
            raise bad_option("HiGHS", name, value)
    matrix, lower = packed.matrix(program.rows.body), -program.rows.body.constants()
    upper = np.where(program.rows.kind == Kind.ZERO, lower, np.inf)
    highs.passModel(
        *(packed.size, len(lower), matrix.nnz, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)),
        *(program.objective.constants()[0], packed.cost(program.objective), packed.lb, packed.ub, lower, upper),
        *(matrix.indptr, matrix.indices, matrix.data, packed.integer.astype(np.int32)),
    )
    if program.objective.degree == 2:
        half = sparse.tril(packed.hessian(program.objective), format="csc")
        highs.passHessian(
            packed.size, half.nnz, int(highspy.HessianFormat.kTriangular), half.indptr, half.indices, half.data
        )
    interrupts = [highs.cbMipInterrupt] if packed.integer.any() else [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
    for callback in interrupts:
        callback.subscribe(lambda event: event.interrupt(request.clock.expired))
    return highs


def _is_set(highs: Any, name: str, value: Any) -> bool:
    try:
        return highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
    except TypeError:
        return False


def _prepare_search(highs: Any, packed: Packed, request: Request) -> None:
    start = packed.start(request)
    known = np.flatnonzero(np.isfinite(start))
    if len(known):
        highs.setSolution(len(known), known, np.clip(start, packed.lb, packed.ub)[known])
    if watch := request.watch:
        highs.cbMipInterrupt.subscribe(
            lambda event: watch(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        )


class WarmProgram:
    """A linear program's rows, kept loaded so that each new objective starts from the last basis."""

    def __init__(self, program: Program, request: Request) -> None:
        self._packed = Packed(program)
        self._highs = _loaded(program, self._packed, request)
        self._highs.changeObjectiveOffset(0.0)
        self._highs.setOptionValue("simplex_strategy", 4)  # primal: the basis stays feasible

    def minimum(self, cost: Floats) -> float:
        """The least value of `cost @ point`, or -inf if none is established."""
        self._highs.changeColsCost(self._packed.size, np.arange(self._packed.size), cost[self._packed.variables])
        self._highs.run()
        solved = self._highs.getModelStatus().name == "kOptimal"
        return self._highs.getInfo().objective_function_value if solved else -np.inf


HIGHS = Solver("highs", "highspy", frozenset({Need.INTEGER, Need.CONVEX_OBJECTIVE}), _run)
