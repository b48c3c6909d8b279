"""What was best in one block is tried in those that are written alike."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import mpec
from mpec.heuristics._local_search import imitate
from mpec.presolve._blocks import solve_apart
from mpec.search._search import Search, Settings
from mpec.solvers._bases import forget_bases
from mpec.solvers._clock import Clock
from mpec.solvers._warm import WarmLP


def day(sizes):
    """The price spikes only while the offer is at most a hundredth of the plant, and that is where it earns most."""
    model = mpec.Model()
    offer = model.variable("offer", len(sizes), lb=0, ub=sizes)
    market = model.follower("market")
    ours = market.variable("ours", len(sizes), lb=0, ub=offer)
    rival, shed = market.variable("rival", len(sizes), lb=0, ub=2 * sizes), market.variable("shed", len(sizes), lb=0)
    price = market.constraint(ours + rival + shed == 2.01 * sizes).dual
    market.minimize(10 * rival.sum() + 5000 * shed.sum())
    model.maximize(price @ ours)
    return model._standard()


def test_one_good_decision_leads_all_hours_to_their_optimum():
    sizes = np.array([100.0, 300.0, 30.0, 900.0])
    standard, given = day(sizes), []

    def solve(block):
        given.append(len(block.examples))
        if not block.examples:
            point = block.game.filled(np.ones(1))
            point[block.game.linking] = 0.01 * block.game.columns.ub[block.game.linking]
            block.offer([point])
        imitate(block)

    search = Search(standard.game, Settings(wants_points=True), Clock(), Clock())
    with np.errstate(invalid="ignore"):
        solve_apart(search, solve)
    assert given == [0, 1, 1, 1]
    assert abs(search.objective * standard.objective_unit) == pytest.approx(50 * sizes.sum())


def test_a_like_program_starts_from_the_last_basis_and_finds_its_own_optimum():
    random = np.random.default_rng(0)
    matrix, cost = sparse.csr_array(random.uniform(1, 2, (40, 80))), -random.uniform(1, 2, 80)
    lower, upper = np.repeat([0.0, -np.inf], [80, 40]), np.repeat([0.1, 5.0], [80, 40])
    forget_bases()
    first, second = WarmLP(matrix, Clock()), WarmLP(matrix * 1.001, Clock())
    first.solve(cost, lower, upper)
    exact = linprog(cost, matrix * 1.001, upper[80:], bounds=(0, 0.1))
    assert second.solve(cost, lower, upper).value == pytest.approx(exact.fun)
    assert second.pivots < first.pivots / 2
