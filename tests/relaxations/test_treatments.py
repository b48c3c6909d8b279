import numpy as np
import pytest

import mpec
from tests.support.models import bidding, pineda_morales, two_levels


@pytest.mark.parametrize("method", ["auto", "sos1", "indicator", "big_m", "strong_duality", "mccormick"])
def test_each_exact_method_proves_the_same_optimum(method):
    case = bidding()

    result = case.model.solve(method)

    assert (result.status, result.objective) == ("optimal", pytest.approx(20000))
    assert result[case.balance.dual] == pytest.approx(1000)
    assert result[case.output].to_dict() == pytest.approx({"ours": 20, "coal": 40, "gas": 40, "shed": 0})


def test_an_m_that_is_too_small_is_not_called_optimal():
    """No M is active at the wrong answer, so that check would not have caught it."""
    model = pineda_morales(divisor=100).model

    wrong, right = model.solve(mpec.BigM(primal=200, dual=50)), model.solve()

    assert (wrong.status, wrong.objective, wrong.bound) == ("feasible", pytest.approx(1), None)
    assert "given" in wrong.message
    assert (right.status, right.objective) == ("optimal", pytest.approx(102))


def test_a_given_m_above_the_derived_one_keeps_the_proof():
    result = pineda_morales().model.solve(mpec.BigM(primal=1e4, dual=1e4))
    assert (result.status, result.objective) == ("optimal", pytest.approx(102))


def test_an_m_that_excludes_everything_proves_no_infeasibility():
    result = bidding().model.solve(mpec.BigM(primal=0.1, dual=0.1))
    assert (result.status, result.objective, result.bound) == ("unknown", None, None)


def test_a_guessed_m_proves_nothing_but_auto_on_highs_does():
    model, x, follower, y = two_levels((0, None), lb=0)
    follower.constraint(y >= x - 2)
    follower.minimize(y)
    model.minimize(2 * y - x)

    guessed, branched = model.solve("big_m"), model.solve(solver="highs")

    assert (guessed.status, guessed.objective, guessed.bound) == ("feasible", pytest.approx(-2), None)
    assert "guessed" in guessed.message
    assert (branched.status, branched.objective, branched.solver) == ("optimal", pytest.approx(-2), "highs")


def test_a_treatment_for_each_part():
    case = bidding()
    mixed = mpec.Mixed({case.capacity: "indicator", case.market: "big_m", case.offered: "sos1"})
    tight = mpec.Mixed({case.capacity: mpec.BigM(dual=60)})

    assert "1 SOS1 sets and 4 indicators" in case.model.compile(mixed).explain()
    assert (
        case.model.solve(mixed).status
        == case.model.solve(mpec.Mixed({case.market: "strong_duality"})).status
        == "optimal"
    )
    assert "2 of 4 values of M are given" in (limited := case.model.solve(tight)).message
    assert (limited.status, limited.bound) == ("feasible", None)
    with pytest.raises(mpec.ModelError, match="this model"):
        case.model.solve(mpec.Mixed({bidding().market: "sos1"}))


def discount(kind):
    """The follower buys 10 - x; the leader's income is x * (10 - x) plus x / 2."""
    model = mpec.Model()
    x = model.variable("x", lb=0, ub=9, kind=kind)
    follower = model.follower("follower")
    y = follower.variable("y", lb=0)
    follower.constraint(y <= 10 - x)
    follower.maximize(y)
    model.maximize(x * y + x / 2)
    return model, x


def test_a_product_with_an_integer_is_linear():
    result = discount("integer")[0].solve("big_m", solver="highs")
    assert (result.status, result.objective) == ("optimal", pytest.approx(27.5))


def test_a_grid_makes_a_product_linear_but_proves_nothing():
    model, x = discount("continuous")

    result = model.solve(mpec.BigM(grid={x: 18}), solver="highs")

    assert (result.status, result.bound) == ("feasible", None)
    assert 27.5 - 1e-6 <= result.objective <= 5.25**2 + 1e-6


def test_mccormick_gives_a_bound_and_a_point_and_pieces_tighten_it():
    model = discount("continuous")[0]

    coarse, fine = model.solve("mccormick"), model.solve(mpec.McCormick(pieces=16), solver="highs")

    assert coarse.status == "feasible"
    assert coarse.certificate.ok
    assert fine.objective - 1e-6 <= 5.25**2 <= fine.bound < coarse.bound
    assert fine.gap < 0.05


def test_a_leader_in_the_followers_matrix():
    model = mpec.Model()
    built = model.variable("built", 2, kind="binary")
    follower = model.follower("follower")
    y = follower.variable("y", 2, lb=0, ub=4)
    follower.constraint((1 + built) @ y <= 6)
    follower.maximize([3, 2] @ y)
    model.minimize([1, 2] @ y + [0.5, 0.25] @ built)

    results = [model.solve(method) for method in ("sos1", "strong_duality")]

    # By plan: (4, 2) costs 8; (4, 1) 6.25; (1, 4) 9.5; (3, 0) 3.75.
    assert [(result.status, result.objective) for result in results] == [("optimal", pytest.approx(3.75))] * 2


def test_rival_followers_play_a_nash_game():
    """Siddiqui and Gabriel (2013): a Stackelberg leader before two Cournot firms."""
    model = mpec.Model()
    lead = model.variable("lead", lb=0)
    firms = [model.follower(name) for name in "ab"]
    made = [firm.variable("made", lb=0) for firm in firms]
    margin = 12 - lead - sum(made)
    for firm, own in zip(firms, made, strict=True):
        firm.maximize(margin * own)
    model.maximize(margin * lead)

    result = model.solve()

    assert result.objective == pytest.approx(12, rel=1e-4)
    assert result[np.stack(made)] == pytest.approx([2, 2], abs=0.05)


@pytest.mark.parametrize("method", ["auto", "sos1", "indicator"])
def test_a_pair_whose_slack_has_a_variable_bound(method):
    """From Colson (2002). The follower answers y = (15 - x) / 2. SCIP's strengthened set cuts remove the optimum."""
    model = mpec.Model()
    x = model.variable("x", lb=0, ub=15)
    follower = model.follower("follower")
    y = follower.variable("y", lb=0, ub=20)
    follower.constraint(x + y <= 20)
    follower.minimize((x + 2 * y - 15) ** 4)
    model.constraint(y <= x)
    model.minimize((10 - x) ** 3 + (10 - y) ** 3)

    result = model.solve(method)

    grid = np.linspace(5, 15, 10001)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(((10 - grid) ** 3 + (2.5 + grid / 2) ** 3).min(), rel=1e-3)
