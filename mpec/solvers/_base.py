"""What every solver is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np
from scipy import sparse

from mpec._errors import ModelError
from mpec.algebra._arrays import Floats, Ints, sum_by
from mpec.algebra._atoms import completed
from mpec.algebra._poly import ONE, Poly
from mpec.algebra._program import Program
from mpec.algebra._quadratics import is_convex
from mpec.solvers._clock import Clock


class Need(Enum):
    """What a program asks of a solver, beyond linear rows."""

    INTEGER = "integer variables"
    SOS1 = "SOS1 sets"
    INDICATOR = "indicator constraints"
    CONVEX_OBJECTIVE = "a quadratic objective"
    INTEGER_OBJECTIVE = "a quadratic objective together with integer variables"
    CONE = "second-order cones"
    PRODUCT = "products of variables"
    NONLINEAR = "nonlinear terms"


def needs(program: Program) -> set[Need]:
    degree = program.objective.degree
    convex = degree == 2 and is_convex(program.objective)
    present = {
        Need.INTEGER: len(program.integers),
        Need.SOS1: len(program.sos1),
        Need.INDICATOR: len(program.indicators),
        Need.CONVEX_OBJECTIVE: convex,
        Need.INTEGER_OBJECTIVE: convex and len(program.integers),
        Need.CONE: program.rows.conic.any(),
        Need.PRODUCT: program.rows.body.degree >= 2 or (degree >= 2 and not convex),
        Need.NONLINEAR: program.has_atoms or max(degree, program.rows.body.degree) > 2,
    }
    return {need for need, count in present.items() if count}


class Ending(Enum):
    SOLVED = "solved"
    """To the requested gap; or, without a point, nothing beats the cutoff. A local solver found a local optimum."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NO_OPTIMUM = "infeasible or unbounded"
    STOPPED = "stopped by a limit"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class Request:
    clock: Clock = field(default_factory=Clock)
    gap: float = 0.0
    absolute_gap: float = 1e-9
    tolerance: float | None = None
    """For feasibility and integrality; `None` is the solver's default."""
    start: Floats | None = None
    """By column. NaN is no value."""
    cutoff: float = np.inf
    """Only points below it are of interest."""
    verbose: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    watch: Callable[[float, float], None] | None = None
    """Called with the solver's best value and bound as they improve."""


@dataclass(frozen=True, eq=False)
class Reply:
    ending: Ending
    points: tuple[Floats, ...] = ()
    """Best first, by column. A column that is not part of the program is NaN."""
    bound: float = -np.inf
    duals: Floats | None = None
    """By row, in the dual cone: the objective's gradient is these times the rows' gradients, plus `reduced`."""
    reduced: Floats | None = None
    """The duals of the columns' bounds."""
    detail: str = ""
    solver: str = ""

    @property
    def solved(self) -> bool:
        return self.ending is Ending.SOLVED and bool(self.points)


@dataclass(frozen=True)
class Solver:
    name: str
    package: str
    accepts: frozenset[Need]
    run: Callable[[Program, Request], Reply]
    is_global: bool = True


def accepted_by(solver: Solver | None) -> frozenset[Need]:
    """Where the user names no solver, one is found for whatever the program needs."""
    return solver.accepts if solver else frozenset(Need)


class Packed:
    """A program's variables numbered from zero, as solvers want them."""

    def __init__(self, program: Program) -> None:
        self.columns, self.variables = program.columns, program.variables
        self.size = len(self.variables)
        self.lb, self.ub = self.columns.lb[self.variables], self.columns.ub[self.variables]
        self.integer = self.columns.integer[self.variables]
        self.atoms = {
            column: self.columns.atoms[column] for column in program.used[self.columns.is_atom[program.used]].tolist()
        }
        self.slot: Ints = np.zeros(len(self.columns), np.int64)
        """Each column's place in the vector of 1, the variables, the atoms."""
        self.slot[np.concatenate([self.variables, list(self.atoms)]).astype(int)] = np.arange(len(program.used)) + 1

    def matrix(self, poly: Poly) -> sparse.csr_array:
        """The coefficients of terms that are one variable."""
        part = poly.where((poly.order() == 1) & (self.slot[poly.factors[:, 0]] <= self.size)).merged()
        return sparse.csr_array((part.coef, self.slot[part.factors[:, 0]] - 1, part.ptr), shape=(len(poly), self.size))

    def cost(self, objective: Poly) -> Floats:
        part = objective.where(objective.order() == 1)
        return sum_by(self.slot[part.factors[:, 0]] - 1, part.coef, self.size)

    def hessian(self, poly: Poly) -> sparse.csr_array:
        return poly.renumbered(self.slot).hessian(self.size + 1)[1:, 1:]

    def spread(self, values: Any, missing: float = 0.0) -> Floats:
        result = np.full(len(self.columns), missing)
        result[self.variables] = np.ravel(values)
        return result

    def point(self, values: Any) -> Floats:
        point = self.spread(values, np.nan)
        point[ONE] = 1.0
        return completed(point, self.atoms)

    def start(self, request: Request) -> Floats:
        return (
            np.full(self.size, np.nan) if request.start is None else self.columns.padded(request.start)[self.variables]
        )


def bad_option(solver: str, name: str, value: Any) -> ModelError:
    return ModelError(f"{solver} does not take the option {name}={value!r}. See its manual for names and values.")
