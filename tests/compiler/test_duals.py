"""A dual is the derivative of its level's optimal value by a constant added to the right side."""

import numpy as np
import pytest

import mpec
from tests.support.models import two_levels

STEP = 1e-4


def slopes(model, shift, value):
    """Central differences of a follower's value by each element of a parameter."""
    found = []
    for direction in np.eye(shift.size):
        ends = []
        for sign in (1, -1):
            shift.value = (sign * STEP * direction).reshape(shift.shape)
            ends.append(model.solve("scholtes")[value])
        found.append((ends[0] - ends[1]) / (2 * STEP))
    shift.value = 0
    return found


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(
    ("relation", "dual"),
    [
        (lambda y, x, p: y >= 5, 3),
        (lambda y, x, p: 5 <= y, 3),  # noqa: SIM300
        (lambda y, x, p: 5 == y, 3),  # noqa: SIM300
        (lambda y, x, p: np.float64(5) == y, 3),
        (lambda y, x, p: p <= y, 3),
        (lambda y, x, p: p == y, 3),
        (lambda y, x, p: -y <= -5, -3),
        (lambda y, x, p: 1000 * y == 5000, 0.003),
        (lambda y, x, p: y + 0 >= x, 3),
        (lambda y, x, p: x + 0 <= y, -3),
        (lambda y, x, p: x <= y + 0, -3),
        (lambda y, x, p: x * 1 == y, -3),
    ],
)
def test_sign(relation, dual, sense):
    model, x, follower, y = two_levels((5, 5))
    row = follower.constraint(relation(y, x, model.parameter("p", 5)))
    (follower.minimize if sense > 0 else follower.maximize)(sense * 3 * y)
    model.minimize(row.dual)

    result = model.solve()

    assert result[row.dual] == result.objective == pytest.approx(sense * dual)


def test_bounds_have_duals():
    model = mpec.Model()
    follower = model.follower("follower")
    y = follower.variable("y", 3, lb=[1, None, 1], ub=[None, 4, 9])
    follower.maximize([-2, 5, 1] @ y)

    result = model.solve()

    assert result[y.lower.dual] == pytest.approx([-2, 0, 0])
    assert result[y.upper.dual] == pytest.approx([0, 5, 1])


def test_a_single_level_has_duals():
    model = mpec.Model()
    x = model.variable("x", 2, lb=0, ub=4)
    row = model.constraint(x.sum() <= 6)
    model.maximize([3, 2] @ x)

    result = model.solve()

    assert (result[row.dual], *result[x.upper.dual]) == pytest.approx((2, 1, 0))


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("seed", range(3))
def test_cone_duals_match_finite_differences(seed, sense):
    random = np.random.default_rng(seed)
    model = mpec.Model()
    follower = model.follower("follower")
    y, shift = follower.variable("y", 2), model.parameter("shift", np.zeros(4))
    parts = random.normal(size=(3, 2)) @ y + 0.3 * random.normal(size=3) + shift[1:]
    cone = follower.constraint(mpec.norm(parts) <= 2 + 0.05 * y[0] + shift[0])
    value = random.normal(size=2) @ y
    (follower.minimize if sense > 0 else follower.maximize)(value)

    dual = model.solve()[cone.dual]

    assert dual == pytest.approx(slopes(model, shift, value), abs=1e-4)
    assert -sense * dual[0] == pytest.approx(np.linalg.norm(dual[1:]))


@pytest.mark.parametrize(
    "relation",
    [
        lambda y, shift: (y[0] - 1) ** 2 + 2 * y[1] ** 2 + y[0] * y[1] <= 3 + shift,
        lambda y, shift: y[0] ** 2 <= y[1] + 1 + shift,
        lambda y, shift: y[0] ** 2 + 1 <= y[1] * y[2] + shift - 0.5,
        lambda y, shift: abs(y[0] - 1) + abs(y[1]) <= 2 + shift,
        lambda y, shift: mpec.exp(y[0]) + y[1] ** 4 <= 5 + shift,
    ],
)
def test_curved_rows_keep_a_scalar_dual(relation):
    model = mpec.Model()
    follower = model.follower("follower")
    y, shift = follower.variable("y", 3, lb=[-5, 0, 0], ub=5), model.parameter("shift", 0)
    row = follower.constraint(relation(y, shift))
    value = [3, -0.7, -0.2] @ y
    follower.maximize(value)

    dual = model.solve()[row.dual]

    assert dual > 0.01
    assert [dual] == pytest.approx(slopes(model, shift, value), abs=1e-4)
