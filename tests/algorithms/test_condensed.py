import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import mpec

PENALTY = 2.0


def plant(curvature, *, absolute=False):
    """A follower that runs a hidden plant at the cost `curvature * (output - 3)**2`, and pays for missing a target."""
    model = mpec.Model()
    target = model.variable("target", lb=0, ub=8)
    follower = model.follower("plant")
    output, parts = follower.variable("output"), follower.variable("parts", 4)
    follower.constraint(output == 3 + parts.sum())
    if absolute:
        miss = abs(output - target)
    else:
        over, under = follower.variable("over", lb=0), follower.variable("under", lb=0)
        follower.constraint(over - under == output - target)
        miss = over + under
    follower.minimize(4 * curvature * (parts**2).sum() + PENALTY * miss)
    return model, target, output, miss, follower, parts


def response(curvature, target):
    def cost(output):
        return curvature * (output - 3) ** 2 + PENALTY * abs(output - target)

    return minimize_scalar(cost, bounds=(-5, 15), method="bounded", options={"xatol": 1e-10}).x


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("curvature", [0.5, 2.0])
def test_a_leader_that_pays_the_penalty_is_solved_in_the_condensed_game(curvature, absolute):
    model, target, _, miss, *_ = plant(curvature, absolute=absolute)
    model.maximize(target - 3 * miss)
    result = model.solve()
    assert "Condensed 1 part of 'plant'" in result.message
    assert result.status == "optimal"
    best = max(t - 3 * abs(response(curvature, t) - t) for t in np.linspace(0, 8, 33))
    assert result.objective == pytest.approx(best, rel=1e-4)


def test_a_loose_condensed_game_leaves_the_proof_to_the_whole_one():
    model, target, output, *_ = plant(0.5)
    model.maximize(output - 2 * target)
    result = model.solve()
    assert "Condensed" in result.message
    assert result.status == "optimal"
    assert result.objective == pytest.approx(response(0.5, 0), rel=1e-4)


def test_a_part_that_the_leader_looks_into_is_kept():
    model, target, _, miss, _, parts = plant(0.5)
    model.maximize(target - 3 * miss - 8 * parts[0])
    result = model.solve()
    assert "Condensed" not in result.message
    assert result.objective == pytest.approx(5, rel=1e-4)


def test_a_tie_at_the_penalty_goes_to_the_leader():
    model = mpec.Model()
    target = model.variable("target", lb=0, ub=8)
    follower = model.follower("plant")
    output, units = follower.variable("output"), follower.variable("units", 4, lb=0, ub=1)
    short = follower.variable("short", lb=0)
    spare = follower.variable("spare", lb=0)
    follower.constraint(output == units.sum())
    follower.constraint(short - spare == target - output)
    follower.minimize(np.array([1, PENALTY, PENALTY, 5]) @ units + PENALTY * (short + spare))
    model.maximize(target - 3 * short)
    result = model.solve()
    assert "Condensed" in result.message
    assert (result.status, result.objective) == ("optimal", pytest.approx(3, rel=1e-4))
