from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import mpec
from tests.support.models import bidding, two_levels


@pytest.fixture
def m():
    model, x, follower, y = two_levels(lb=0)
    row = follower.constraint(y <= x, name="row")
    labelled, three = model.variable("labelled", index=["a", "b"]), model.variable("three", 3)
    other = mpec.Model("other").variable("stranger")
    return SimpleNamespace(**locals())


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda m: np.nan * m.x, "'x'.*NaN"),
        (lambda m: m.three @ [1, np.inf, 1], r"'three'.*infinite value at \[1\]"),
        (lambda m: sparse.csr_array([[np.nan, 1, 1]]) @ m.three, "'three'.*NaN"),
        (lambda m: m.labelled <= pd.Series({"a": 1, "b": np.nan}), r"'labelled'.*NaN at \[b\]"),
        (lambda m: m.x / 0, "'x' is divided by zero"),
        (lambda m: m.model.constraint(1e200 * m.x * 1e200 <= 1, "huge"), "'huge'.*infinite"),
        (lambda m: m.model.constraint(m.x <= 1e30, "huge"), "'huge'.*infinite"),
        (lambda m: m.three + np.ones(2), r"'three'.*\(3,\) and \(2,\)"),
        (lambda m: np.ones((2, 2)) @ m.three, r"'three'.*\(2, 2\) and \(3,\)"),
        (lambda m: m.labelled + pd.Series({"a": 1, "c": 2}), "'labelled'.*'b', 'c' only on one side"),
        (lambda m: pd.Series({"a": 1, "c": 2}) @ m.labelled, "'labelled'.*only on one side"),
        (lambda m: m.labelled["z"], "'labelled'.*no label 'z'"),
        (lambda m: m.three[5], r"'three'.*shape \(3,\)"),
        (lambda m: m.x + "1", "not a real number"),
        (lambda m: m.x + m.other, "'stranger' to another model"),
        (lambda m: m.model.constraint(m.other <= 1), "'stranger', which belongs to another model"),
        (lambda m: (m.model.minimize(m.x), m.model.maximize(m.x)), "'model' already has an objective"),
        (lambda m: m.model.minimize(m.three), r"shape \(3,\).*sum"),
        (lambda m: m.model.constraint(0 <= m.x <= 1), "'x'.*two constraints"),
        (lambda m: m.x < 1, "takes <=, >= or =="),
        (lambda m: m.model.constraint(True, "truth"), "'truth'.*not a comparison"),
        (lambda m: m.follower.minimize(m.row.dual * m.y), "dual of 'row'.*own duals"),
        (lambda m: m.follower.constraint(mpec.exp(m.y.lower.dual) <= 1), "dual of 'y.lower'"),
        (lambda m: m.follower.minimize(m.model.constraint(m.x <= 3, "top").dual), "dual of 'top'"),
        (lambda m: m.model.variable("z", lb=2, ub=1), "'z' has lb=2 and ub=1"),
        (lambda m: m.model.variable("z", lb=0.2, ub=0.8, kind="integer"), "no value fits"),
        (lambda m: m.model.variable("z", lb=np.nan), "NaN in the lower bound of 'z'"),
        (lambda m: m.model.variable("z", 2, ub=[1, 2, 3]), "upper bound of 'z'"),
        (lambda m: m.model.variable("z", kind="real"), "'z' has kind 'real'"),
        (lambda m: m.model.variable("z", index=["a", "a"]), "'z' repeats 'a'"),
        (lambda m: m.model.parameter("p", np.inf), "'p' is infinite"),
        (lambda m: setattr(m.model.parameter("p", [1, 2]), "value", [1, 2, 3]), "parameter 'p'"),
        (lambda m: m.model.follower("follower"), "already has a follower called 'follower'"),
        (lambda m: m.model.solve(), "'follower' has no objective"),
        (lambda m: m.model.solve("bigm"), "no method 'bigm'. Did you mean 'big_m'"),
        (lambda m: m.model.solve(solver="cplex"), "no solver 'cplex'"),
        (lambda m: m.model.solve(time_limit=-1), "time_limit"),
        (lambda m: m.model.solve(gap=np.nan), "gap"),
        (lambda m: m.model.solve(options={"threads": 1}), "Name it too"),
        (lambda m: mpec.BigM(dual=-1), "dual must be"),
        (lambda m: mpec.Scholtes(shrink=2), "shrink must be"),
        (lambda m: mpec.Mixed({m.row: "scholtes"}), "among sos1"),
    ],
)
def test_a_mistake_is_named(m, mistake, words):
    with pytest.raises(mpec.ModelError, match=words), np.errstate(over="ignore"):
        mistake(m)


def test_a_parameter_that_makes_a_coefficient_infinite():
    model = mpec.Model()
    model.constraint(model.variable("x") / model.parameter("p", 0) <= 1, "ratio")
    with pytest.raises(mpec.ModelError, match=r"'ratio'.*infinite"):
        model.solve()


def test_a_result_is_immutable_and_knows_its_model():
    case = bidding()
    result = case.model.solve()
    with pytest.raises(AttributeError):
        result.objective = 0
    with pytest.raises(mpec.ModelError, match="another model"):
        result[bidding().offer]
    with pytest.raises(mpec.ModelError, match="'late' was added"):
        result[case.model.variable("late")]


@pytest.mark.parametrize("method", ["sos1", "indicator", "big_m", "strong_duality", "mccormick", "scholtes"])
@pytest.mark.parametrize(
    ("kind", "sign", "words"), [("integer", 1, "integer variable 'y'"), ("continuous", -1, "convex")]
)
def test_integer_and_nonconvex_followers_get_no_kkt_conditions(method, kind, sign, words):
    model, x, follower, y = two_levels(lb=-1, ub=2, kind=kind)
    follower.minimize(sign * (y - x) ** 2)
    with pytest.raises(mpec.UnsupportedError, match=f"'follower'.*{words}"):
        model.solve(method)


def test_an_integer_follower_has_no_dual():
    model, x, follower, y = two_levels(lb=0, kind="integer")
    row = follower.constraint(y <= x, "row")
    follower.maximize(y)
    model.maximize(row.dual)
    with pytest.raises(mpec.UnsupportedError, match="dual of 'row'"):
        model.solve()
