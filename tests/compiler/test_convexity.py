import numpy as np
import pytest

import mpec
from mpec import exp, log, norm, sqrt
from mpec.compiler._classify import Form, nature
from tests.support.models import two_levels


def form_of(objective, row=None, lb=0.5):
    model, x, follower, y = two_levels((1, 2), lb=lb, ub=3, shape=2)
    follower.minimize(objective(x, *y))
    if row:
        follower.constraint(row(x, *y))
    game = model._standard().game
    return nature(game, game.followers[0]).form


@pytest.mark.parametrize(
    ("objective", "form"),
    [
        (lambda x, a, b: exp(x) * a - x**3 * b, Form.LINEAR),
        (lambda x, a, b: abs(a - x) + x * abs(b), Form.LINEAR),
        (lambda x, a, b: (a - b) ** 2 + x * a**2, Form.QUADRATIC),
        (lambda x, a, b: norm([a, b - x]) ** 2, Form.QUADRATIC),
        (lambda x, a, b: norm([a, b - x]), Form.CONIC),
        (lambda x, a, b: exp(a**2 + b) - log(a + b) - sqrt(b) + 1 / a + a**3, Form.SMOOTH),
        (lambda x, a, b: a * log(a), Form.SMOOTH),
        (lambda x, a, b: a**2 / b, Form.SMOOTH),
        (lambda x, a, b: log(exp(a) + exp(-b)), Form.SMOOTH),
        (lambda x, a, b: a * b, Form.NONCONVEX),
        (lambda x, a, b: 1e6 * a**2 - 1e-6 * b**2, Form.NONCONVEX),
        (lambda x, a, b: (x - 1.5) * a**2, Form.NONCONVEX),
        (lambda x, a, b: (a - 1) ** 3, Form.NONCONVEX),
        (lambda x, a, b: (a**2 - 4) ** 4, Form.NONCONVEX),
        (lambda x, a, b: log(a), Form.NONCONVEX),
        (lambda x, a, b: exp(-(a**2)), Form.NONCONVEX),
        (lambda x, a, b: -abs(a - 1), Form.NONCONVEX),
        (lambda x, a, b: 1 / (a - 1), Form.NONCONVEX),
    ],
)
def test_objectives(objective, form):
    assert form_of(objective) is form


@pytest.mark.parametrize(
    ("row", "lb", "form"),
    [
        (lambda x, a, b: a**2 + b**2 <= x, 0, Form.CONIC),
        (lambda x, a, b: a * b >= 1, 0, Form.CONIC),
        (lambda x, a, b: a * b >= 1, -3, Form.NONCONVEX),
        (lambda x, a, b: a**2 + b**2 >= x, 0, Form.NONCONVEX),
        (lambda x, a, b: a**2 == b, 0, Form.NONCONVEX),
        (lambda x, a, b: norm([a, b]) >= 1, 0, Form.NONCONVEX),
    ],
)
def test_rows(row, lb, form):
    assert form_of(lambda x, a, b: a, row, lb) is form


def test_an_assertion_of_convexity_shows_in_the_result():
    """The second derivative is at least 0.2, but interval arithmetic over these bounds does not see it."""
    model, x, follower, y = two_levels((0, 1), lb=-4, ub=4, assume_convex=True)
    follower.minimize(exp(y) + exp(-y) - 0.9 * y**2 - x * y)
    model.minimize(x + y)

    result = model.solve("sos1")

    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-4))
    assert "convexity of 'follower' is assumed" in result.message


def test_an_optimum_without_multipliers_is_not_cut_off():
    """Dempe (1992): at x = 0 the follower has one point and no multipliers. KKT conditions alone give 31.25."""
    model, x, follower, y = two_levels((-5, 5))
    follower.constraint(y**2 <= x)
    follower.minimize((y - 3) ** 2)
    model.minimize((x - 3.5) ** 2 + (y + 4) ** 2)

    result = model.solve("sos1")

    assert result.bound <= 28.25 + 1e-6
    assert result.objective == pytest.approx(28.25, abs=1e-2)
    assert model.solve("strong_duality", time_limit=1).bound is None


def test_a_flat_optimum_gives_the_leader_no_room():
    model, x, follower, y = two_levels((0, 1))
    follower.minimize((y - x) ** 4)
    model.minimize(1000 * (y - x) + x)

    assert model.solve(time_limit=3).objective == pytest.approx(0, abs=0.1)


def test_a_lasso_follower():
    """The weight is max(3 - x / 2, 0), and the leader wants it at 1."""
    model, x, follower, y = two_levels((0, 10))
    follower.minimize((y - 3) ** 2 + x * abs(y))
    model.minimize(abs(y - 1))

    result = model.solve()

    assert (result.status, result[x]) == ("optimal", pytest.approx(4, abs=1e-3))


@pytest.mark.parametrize("method", ["auto", "sos1", "strong_duality", "scholtes"])
def test_a_cone_in_each_level(method):
    """The follower projects x onto the unit disc; the leader, within a disc of radius 3, wants it along (3, 4)."""
    model = mpec.Model()
    x = model.variable("x", 2, start=1)
    model.constraint(norm(x) <= 3)
    follower = model.follower("follower")
    y = follower.variable("y", 2)
    follower.constraint(norm(y) <= 1)
    follower.minimize(((y - x) ** 2).sum())
    model.maximize([3, 4] @ (x + y))

    result = model.solve(method, gap=1e-3, time_limit=20)

    assert result.objective == pytest.approx(20, rel=1e-3)
    assert result[y] == pytest.approx(result[x] / np.linalg.norm(result[x]), abs=1e-6)
