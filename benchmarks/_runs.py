"""Solve a case in a process of its own, so that its time and peak memory are its own."""

from __future__ import annotations

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from mpec.problems import load_case

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"
"""The reference cases. Their rows are left out where this folder is absent."""


class Run(NamedTuple):
    case: str | Path
    keys: dict[str, Any]
    seconds: float
    """The target, and the time limit."""
    objective: float | None = None
    gap: float = 1e-4

    @property
    def name(self) -> str:
        case = f"reference {self.case.name}" if isinstance(self.case, Path) else self.case
        return " ".join([case, *(f"{key}={value}" for key, value in self.keys.items())])


class Outcome(NamedTuple):
    status: str
    objective: float | None
    gap: float | None
    solver: str
    seconds: float
    gigabytes: float

    def meets(self, run: Run, gigabytes: float) -> bool:
        is_right = not run.objective or abs((self.objective or 0) / run.objective - 1) <= run.gap
        return self.status == "optimal" and is_right and self.seconds <= run.seconds and self.gigabytes <= gigabytes

    def cells(self) -> list[str]:
        objective = "" if self.objective is None else f"{self.objective:,.2f}"
        gap = "" if self.gap is None else f"{self.gap:.1e}"
        return [self.status, objective, gap, f"{self.seconds:.1f}", f"{self.gigabytes:.2f}"]


COLUMNS = ["Status", "Objective", "Gap", "Seconds", "Peak GB"]


def measured(run: Run, method: str = "auto", solver: str | None = None) -> Outcome:
    """The time includes reading the case, building the model and the certificate."""
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(_solved, run, method, solver).result()


def _solved(run: Run, method: str, solver: str | None) -> Outcome:
    load_case("tariff_two_node", scheme="CS").model.solve()  # imports are not part of it
    began = time.perf_counter()
    result = load_case(run.case, **run.keys).model.solve(method, solver=solver, time_limit=run.seconds, gap=run.gap)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return Outcome(result.status, result.objective, result.gap, result.solver, time.perf_counter() - began, gigabytes)


def print_header(*names: str) -> None:
    print_row(*names)
    print_row(*["---"] * len(names))


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
