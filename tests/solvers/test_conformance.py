"""Every back end answers the same programs in the same way."""

import importlib.util
from dataclasses import replace

import numpy as np
import pytest

import mpec
from mpec.algebra._rows import NO_PAIRS
from mpec.relaxations._indicator import with_indicators
from mpec.relaxations._sos1 import with_sos1
from mpec.solvers._base import Ending, Request, needs
from mpec.solvers._clock import Clock
from mpec.solvers._solve import SOLVERS, is_installed, solve
from tests.support.models import bidding, market_split


@pytest.fixture(params=[*SOLVERS, "cyipopt"])
def solver(request, monkeypatch):
    if request.param == "cyipopt":
        if not importlib.util.find_spec("cyipopt"):
            pytest.skip("cyipopt is not installed")
        monkeypatch.delenv("MPEC_NO_CYIPOPT")
    found = SOLVERS[request.param.removeprefix("cy")]
    if not is_installed(found):
        pytest.skip(f"{found.package} is not installed")
    return found


def program(objective, *rows, kind="continuous", ub=10):
    model = mpec.Model()
    x, y = model.variable("x", lb=0, ub=ub, kind=kind), model.variable("y", lb=0, ub=ub, kind=kind)
    model.minimize(objective(x, y))
    for row in rows:
        model.constraint(row(x, y))
    return model._standard(scale=False).game.joint()


def paired(treat):
    model = mpec.Model()
    x, y = model.variable("x", lb=0, ub=2), model.variable("y", lb=0, ub=3)
    model.complementarity(x, y)
    model.minimize(-2 * x - y)
    joint = model._standard().game.joint()
    return treat(replace(joint, pairs=NO_PAIRS), joint.pairs)


def indicated(program, pairs):
    columns, switches = program.columns.add("switch", len(pairs), 0, 1, integer=True)
    return with_indicators(replace(program, columns=columns), pairs, switches)


LINEAR = (lambda x, y: 7 - 3 * x - 2 * y, lambda x, y: 2 * x + y <= 5.5, lambda x, y: x + 2 * y <= 5)
PROGRAMS = {
    "linear": (lambda: program(*LINEAR), -2),
    "integer": (lambda: program(*LINEAR, kind="integer"), -1),
    "quadratic": (lambda: program(lambda x, y: (x - 3) ** 2 + (x - y) ** 2 + 1, lambda x, y: x + y == 1), 6),
    "integer quadratic": (lambda: program(lambda x, y: (x - 1.4) ** 2 + (y - 2.7) ** 2, kind="integer"), 0.25),
    "cone": (lambda: program(lambda x, y: -3 * x - 4 * y, lambda x, y: mpec.norm([x, y]) <= 2), -10),
    "product": (lambda: program(lambda x, y: -x * y, lambda x, y: x + 2 * y <= 4), -2),
    "nonlinear": (lambda: program(lambda x, y: mpec.exp(x) - 2 * x + y - mpec.log(y + 0.5)), 2.5 - 2 * np.log(2)),
    "cubic": (lambda: program(lambda x, y: x * x * x - 3 * x + (y - 1) ** 4 - mpec.sqrt(x + 3) + x / 4), -3.75),
    "sos1": (lambda: paired(with_sos1), -4),
    "indicator": (lambda: paired(indicated), -4),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_optimum_and_bound_or_a_refusal(solver, name, capfd):
    build, optimum = PROGRAMS[name]
    if not needs(build()) <= solver.accepts:
        with pytest.raises(mpec.UnsupportedError, match=f"'{solver.name}' cannot take.*'scip'"):
            solve(build(), Request(), solver)
        return

    reply = solve(build(), Request(gap=1e-6, absolute_gap=1e-6), solver)

    assert reply.solved
    assert build().objective.value(reply.points[0]) == pytest.approx(optimum, abs=1e-4)
    assert reply.bound == (pytest.approx(optimum, abs=1e-4) if solver.is_global else -np.inf)
    assert capfd.readouterr() == ("", "")


def test_duals_are_in_the_dual_cone(solver):
    if solver.name == "scip":
        pytest.skip("SCIP gives no duals")
    rows = lambda x, y: x + y >= 4, lambda x, y: x <= 3, lambda x, y: x - 2 * y <= 100
    assert solve(program(lambda x, y: x + 3 * y, *rows), Request(), solver).duals == pytest.approx([3, 2, 0], abs=1e-6)


def test_infeasible_and_unbounded_are_told_apart(solver):
    infeasible = program(lambda x, y: -x, lambda x, y: x - y >= 1, lambda x, y: y - x >= 1, ub=None)
    unbounded = program(lambda x, y: -x, lambda x, y: x - y <= 1, ub=None)
    endings = [solve(each, Request(), solver).ending for each in (infeasible, unbounded)]
    assert endings == ([Ending.INFEASIBLE, Ending.UNBOUNDED] if solver.is_global else [Ending.FAILED] * 2)


def test_an_unknown_option_is_named(solver):
    with pytest.raises(mpec.ModelError, match="no_such_option"):
        solve(program(*LINEAR), Request(options={"no_such_option": 1}), solver)


def test_verbose_shows_the_log(solver, capfd):
    solve(program(*LINEAR), Request(verbose=True), solver)
    assert capfd.readouterr().out


@pytest.mark.parametrize(
    ("name", "options"), [("scip", {"limits/nodes": 5}), ("highs", {"mip_max_nodes": 5}), ("gurobi", {"NodeLimit": 5})]
)
def test_a_limit_leaves_a_valid_bound(name, options):
    if not is_installed(SOLVERS[name]):
        pytest.skip("gurobipy is not installed")
    hard = market_split()._standard().game.joint()

    by_option = solve(hard, Request(options=options), SOLVERS[name])
    by_clock = solve(hard, Request(Clock(0.3)), SOLVERS[name])

    assert by_option.ending is by_clock.ending is Ending.STOPPED
    assert -1e-6 <= by_option.bound <= hard.objective.value(by_option.points[0])


def test_scip_survives_many_nonlinear_solves():
    curved = program(lambda x, y: mpec.exp(x) * (y + 1) - 2 * x)
    assert all(solve(curved, Request(gap=1e-3), SOLVERS["scip"]).solved for _ in range(70))


def test_auto_uses_gurobi_as_far_as_its_licence_goes(monkeypatch):
    gurobipy = pytest.importorskip("gurobipy")
    monkeypatch.delenv("MPEC_NO_GUROBI")
    assert bidding().model.solve().solver == "gurobi"

    def refuse(*_):
        raise gurobipy.GurobiError(10010, "Model too large for size-limited license")

    monkeypatch.setattr("mpec.solvers._gurobi._solved", refuse)
    result = bidding().model.solve()
    assert (result.status, result.solver) == ("optimal", "highs")
    with pytest.raises(mpec.UnsupportedError, match="licence"):
        bidding().model.solve(solver="gurobi")
