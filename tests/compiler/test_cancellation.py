import pytest

import mpec
from mpec.compiler._cancellation import cancelled
from mpec.compiler._kkt import kkt_system


def two_buses(slope=0.0):
    """A planner sizes a line and sets a tariff; the market trades over it."""
    model = mpec.Model()
    size, tariff = model.variable("size", lb=0, ub=50), model.variable("tariff", lb=0, ub=5)
    market = model.follower("market")
    made = market.variable("made", 2, lb=0, ub=[60, 80])
    flow = market.variable("flow", lb=-size, ub=size)
    price = market.constraint(made + [-1, 1] * flow == [20, 70]).dual
    market.minimize([10, 30] @ made + slope * (made**2).sum() + tariff * made.sum())
    return model, size, tariff, made, (price[1] - price[0]) * flow, price


def products_left(model):
    system = kkt_system(model._standard().game)
    program, report = cancelled(system.complementarity_program(), system)
    return program, [done.after for done in report]


def test_congestion_rent_with_tariff_income_is_linear():
    model, size, tariff, made, rent, _ = two_buses()
    model.maximize(rent + tariff * made.sum() - 4 * size)

    result = model.solve()

    assert products_left(model)[1] == [0]
    assert (result.status, result.objective) == ("optimal", pytest.approx(20 * 40 + 5 * 90 - 4 * 40))


def test_sloped_bids_leave_a_convex_row():
    model, size, tariff, made, rent, _ = two_buses(slope=0.1)
    model.constraint(rent + tariff * made.sum() >= 25 * size)
    model.maximize(size)

    program, left = products_left(model)

    squares = program.rows.body.where(program.rows.body.order() == 2)
    assert left == [2]
    assert (squares.factors[:, 0] == squares.factors[:, 1]).all()
    assert (squares.coef < 0).all()
    # The flow stops at the cheap unit's 40 MW to spare, where the prices differ by up to 14.
    assert model.solve().objective == pytest.approx(40, rel=1e-4)


def test_what_cannot_cancel_stays_and_is_still_solved():
    model, _, _, made, _, price = two_buses()
    model.maximize(price[0] * made[1])

    result = model.solve()

    assert products_left(model)[1] == [1]
    # With the line at 40 MW the cheap unit is full, so its bus may take the price of 35.
    assert (result.status, result.objective) == ("optimal", pytest.approx(max(15 * 70, 35 * 30)))
    assert "1 could not be cancelled" in model.compile().explain()
