import os
import signal

import pytest

import mpec
from mpec._progress import Progress
from tests.support.models import market_split, two_levels


def test_an_infeasible_follower():
    model, x, follower, y = two_levels(lb=0)
    follower.constraint(y <= x - 11, "short")
    follower.constraint(y <= 50, "harmless")
    follower.minimize(y)

    result = model.solve()

    assert (result.status, result.objective, result.bound, result.certificate.ok) == ("infeasible", None, None, False)
    assert "Follower 'follower' is infeasible whatever the leader does: 'short' cannot" in result.message
    with pytest.raises(mpec.ModelError, match="infeasible"):
        result[y]


@pytest.mark.parametrize(
    ("least", "words"),
    [
        (20, "joint constraints of all levels have no solution: 'floor', 'cap'"),
        (1, "leader's constraint 'floor' excludes every optimum"),
    ],
)
def test_the_cause_of_infeasibility(least, words):
    model, x, follower, y = two_levels(lb=0)
    follower.constraint(y <= x, "cap")
    follower.minimize(y)
    model.constraint(y >= least, "floor")
    model.constraint(y <= 30, "ceiling")

    result = model.solve()

    assert result.status == "infeasible"
    assert words in result.message


def test_an_unbounded_follower_makes_the_model_infeasible():
    model, x, follower, y = two_levels()
    follower.constraint(y >= x)
    follower.maximize(y)

    result = model.solve()

    assert result.status == "infeasible"
    assert "'follower' has no optimum" in result.message


@pytest.mark.parametrize("method", ["auto", "sos1", "indicator", "strong_duality"])
@pytest.mark.parametrize(("sense", "status"), [(-1, "unbounded"), (1, "optimal")])
def test_an_unbounded_relaxation_is_not_an_unbounded_model(method, sense, status):
    model, x, follower, y = two_levels((0, None))
    follower.constraint(y <= x)
    follower.maximize(y)
    model.minimize(sense * y)

    assert model.solve(method).status == status


@pytest.mark.parametrize("objective", [lambda x, y: -x * y, lambda x, y: y - x**2])
def test_a_nonconvex_model_can_be_proved_unbounded(objective):
    model = mpec.Model()
    x, y = model.variable("x", lb=0), model.variable("y", lb=1)
    model.constraint(x == y)
    model.minimize(objective(x, y))

    assert model.solve(time_limit=10).status == "unbounded"


def test_an_integer_can_be_unbounded():
    model = mpec.Model()
    model.maximize(model.variable("n", kind="integer"))
    assert model.solve().status == "unbounded"


@pytest.mark.parametrize(
    ("objective", "lb", "ub"), [(lambda x: 1 / x, -1, 1), (mpec.log, 0, 1), (lambda x: -mpec.log(x), 1, None)]
)
def test_an_endless_descent_that_solvers_cut_short_has_no_bound(objective, lb, ub):
    model = mpec.Model()
    model.minimize(objective(model.variable("x", lb=lb, ub=ub)))

    result = model.solve(time_limit=10)

    assert result.status in ("feasible", "unknown")
    assert result.bound is None


@pytest.mark.parametrize("solver", ["scip", "highs"])
def test_a_time_limit_returns_the_best_point_and_bound(solver):
    result = market_split().solve("big_m", solver=solver, time_limit=2)

    assert (result.status, result.certificate.ok) == ("feasible", True)
    assert result.bound <= result.objective
    assert "time limit" in result.message
    assert result.history.iloc[-1].tolist()[1:] == pytest.approx([result.objective, result.bound])


def test_no_time_at_all():
    assert market_split().solve(time_limit=0).status == "unknown"


@pytest.mark.parametrize("solver", ["scip", "highs", "gurobi"])
def test_ctrl_c_returns_the_best_point(solver, monkeypatch):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    pressed = []

    def press_at_the_first_point(_, objective, bound):
        if objective < float("inf") and not pressed:
            pressed.append(os.kill(os.getpid(), signal.SIGINT))

    monkeypatch.setattr(Progress, "record", press_at_the_first_point)
    handler = signal.getsignal(signal.SIGINT)

    result = market_split().solve("big_m", solver=solver, time_limit=60)

    assert (result.status, result.certificate.ok) == ("feasible", True)
    assert "interrupt" in result.message
    assert signal.getsignal(signal.SIGINT) is handler
