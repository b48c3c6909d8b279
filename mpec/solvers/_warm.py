"""A linear program as plain arrays, which HiGHS keeps loaded while its numbers change."""

from __future__ import annotations

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from mpec.algebra._arrays import Floats, Ints
from mpec.solvers._base import Ending
from mpec.solvers._bases import pattern_of, recall, remember
from mpec.solvers._clock import Clock
from mpec.solvers._highs import ENDINGS, Highs, spare_presolve


@dataclass(frozen=True, eq=False)
class Vertex:
    """Each array has the columns first, and then the rows."""

    activity: Floats
    marginal: Floats
    value: float


class WarmLP:
    """Minimise `cost @ x` with `lower <= (x, matrix @ x) <= upper`. Each solve starts from the last basis."""

    def __init__(self, matrix: sparse.csr_array, clock: Clock) -> None:
        self.clock, self.ending, self.pivots = clock, Ending.FAILED, 0
        rows, self._width = matrix.shape
        self._cost, self._lower, self._upper = np.zeros(self._width), *np.zeros((2, self._width + rows))
        self._pattern, self._is_new = pattern_of(matrix), True
        self._highs = highs = Highs()
        for name, value in {
            "output_flag": False,
            "threads": 1,
            "simplex_strategy": 0,
            "simplex_dual_edge_weight_strategy": 1,  # exact weights cost a solve for each row, after every presolve
            "small_matrix_value": 1e-12,
        }.items():
            highs.setOptionValue(name, value)
        spare_presolve(highs, self._width, rows)
        highs.passModel(
            *(self._width, rows, matrix.nnz, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(self._cost, self._cost, self._cost, np.zeros(rows), np.zeros(rows)),
            *(matrix.indptr, matrix.indices, matrix.data, np.zeros(self._width, np.int32)),
        )

    def change(self, rows: Ints, columns: Ints, values: Floats) -> None:
        for entry in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            self._highs.changeCoeff(*entry)

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Vertex | None:
        """Without an optimum, `ending` says why."""
        highs = self._highs
        if (lower > upper).any() or self.clock.expired:
            self.ending = Ending.STOPPED if self.clock.expired else Ending.INFEASIBLE
            return None
        self._load(cost, lower, upper)
        if self._is_new and (basis := recall(self._pattern)):
            highs.setBasis(basis)
        self._is_new = False
        for _ in range(2):
            highs.setOptionValue("time_limit", highs.getRunTime() + self.clock.remaining)  # it counts all runs
            highs.run()
            self.pivots += max(highs.getInfoValue("simplex_iteration_count")[1], 0)
            self.ending = ENDINGS.get(highs.getModelStatus().name, Ending.FAILED)
            if self.ending is not Ending.FAILED:
                break
            highs.clearSolver()  # it can stumble from a poor basis
        if self.ending is not Ending.SOLVED:
            return None
        remember(self._pattern, highs.getBasis())
        found = highs.getSolution()
        activity = np.array(found.col_value + found.row_value)
        return Vertex(activity, np.array(found.col_dual + found.row_dual), float(cost @ activity[: self._width]))

    def _load(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        highs, width = self._highs, self._width
        if len(changed := np.flatnonzero(cost != self._cost)):
            highs.changeColsCost(len(changed), changed, cost[changed])
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        columns, rows = np.split(changed, [changed.searchsorted(width)])
        highs.changeColsBounds(len(columns), columns, lower[columns], upper[columns])
        for row in zip((rows - width).tolist(), lower[rows].tolist(), upper[rows].tolist(), strict=True):
            highs.changeRowBounds(*row)
        self._cost, self._lower, self._upper = cost.copy(), lower.copy(), upper.copy()
