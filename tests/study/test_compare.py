import pytest

import mpec
from tests.support.models import pineda_morales


def test_a_row_for_each_method_and_solver():
    model = pineda_morales(divisor=100).model

    table = mpec.compare(model, ["sos1", mpec.BigM(primal=200, dual=50)], solvers=["scip", "highs"])

    assert table["method"].tolist() == ["sos1"] * 2 + ["big_m(primal=200, dual=50)"] * 2
    assert table["status"].tolist() == ["optimal", "refused", "feasible", "feasible"]
    assert "cannot take SOS1" in table["message"][1]
    assert table["distance"][[0, 2]].tolist() == pytest.approx([0, 101 / 102])


def test_a_method_that_breaks_is_a_row(monkeypatch):
    monkeypatch.setattr("mpec.algorithms._dispatch.solve_by_continuation", lambda *_: 1 / 0)

    table = mpec.compare(pineda_morales().model).set_index("method")

    assert table.loc["scholtes", "status"] == "failed"
    assert table.loc["auto", "objective"] == pytest.approx(102)


def test_a_mistake_of_the_caller_is_an_error():
    with pytest.raises(mpec.ModelError, match="no method 'simplex'"):
        mpec.compare(pineda_morales().model, ["simplex"])
