import re

import pytest

import mpec


def chain(bottom_unit=1.0):
    """The middle level copies x and the bottom copies y, but the bottom would like y to be small."""
    model = mpec.Model()
    x = model.variable("x", lb=0, ub=10)
    middle = model.follower("middle")
    y = middle.variable("y")
    middle.minimize((y - x) ** 2)
    bottom = middle.follower("bottom")
    z = bottom.variable("z")
    copy = bottom.constraint(z >= y)
    bottom.minimize(2 * bottom_unit * z)
    return model, x, z, copy


def claim(message):
    return float(re.search(r"claims ([-+.e\d]*\d)", message)[1])


@pytest.mark.parametrize(("weight", "unit"), [(0.5, 1.0), (0.9, 1.0), (0.999, 1000.0), (0.01, 0.01)])
def test_the_claim_and_the_true_worth_of_the_decision(weight, unit):
    model, x, z, copy = chain(unit)
    model.maximize(100 * copy.dual / unit - (z - 4) ** 2)
    result = model.solve(mpec.WeightedSum(weight=weight), gap=1e-7)
    pull = (1 - weight) / weight * unit  # the merged level puts y this far below x
    assert (result.status, result.bound, result.certificate.ok) == ("feasible", None, True)
    assert result[x] == pytest.approx(4 + pull, abs=1e-2)
    assert result.objective == pytest.approx(200 - pull**2, abs=2e-2)
    assert claim(result.message) == pytest.approx(200, abs=1e-3)


def test_compare_shows_the_error_fall_with_the_weight():
    model, _, z, _ = chain()
    model.minimize((z - 4) ** 2)
    table = mpec.compare(model, ["auto", mpec.WeightedSum(weight=0.5), mpec.WeightedSum(weight=0.8)])
    assert table["status"].tolist() == ["optimal", "feasible", "feasible"]
    assert table["distance"].tolist() == pytest.approx([0, 1, 1 / 16], abs=1e-2)


def test_two_levels_are_refused():
    model = mpec.Model()
    follower = model.follower("only")
    follower.minimize(follower.variable("y", lb=0))
    with pytest.raises(mpec.UnsupportedError, match="three levels"):
        model.solve("weighted_sum")


def test_a_middle_level_that_anticipates_is_refused():
    model = mpec.Model()
    middle = model.follower("middle")
    bottom = middle.follower("bottom")
    y, z = middle.variable("y", lb=0, ub=1), bottom.variable("z", lb=0, ub=1)
    bottom.minimize((z - y) ** 2)
    middle.maximize(z)
    with pytest.raises(mpec.UnsupportedError, match="not established for 'middle'"):
        model.solve("weighted_sum")
