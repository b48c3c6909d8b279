import numpy as np
import pytest

import mpec
from mpec.solvers._solve import SOLVERS, is_installed
from tests.support.random_models import RUNS, bounded, build, draw, optimum, verdict, written


@pytest.mark.parametrize("seed", range(60))
def test_auto_proves_the_optimum(seed):
    model, sign, best = written(seed)
    assert verdict(model.solve(gap=1e-6), sign, best) == "proved"


@pytest.mark.parametrize("seed", range(100, 112))
def test_no_method_or_solver_says_anything_false(seed):
    model, sign, best = written(seed)
    for method, solver in RUNS:
        if solver is None or is_installed(SOLVERS[solver]):
            try:
                result = model.solve(method, solver=solver, gap=1e-6, time_limit=20)
            except mpec.UnsupportedError:
                continue
            assert verdict(result, sign, best) in ("proved", "honest"), (method, solver)


@pytest.mark.parametrize("seed", range(200, 215))
def test_the_way_of_writing_does_not_move_the_optimum(seed):
    instance = bounded(draw(seed))
    scale = 10 ** np.random.default_rng(seed).uniform(-3, 3, len(instance.limit))
    best = optimum(instance)
    for style in ({"row_scale": scale}, {"flip": True}, {"bounds_as_rows": False}, {"loose": 1e6}, {"loose": 1e10}):
        model, sign = build(instance, **style)
        assert verdict(model.solve(gap=1e-6), sign, best) == "proved", style


@pytest.mark.parametrize("seed", range(6))
def test_price_times_quantity_with_many_pairs(seed):
    """Large enough for the shortcuts. In each hour the best offer leaves some rival just about to run."""
    random = np.random.default_rng(seed)
    cost, size = np.sort(random.uniform(10, 90, 12)), random.uniform(5, 15, 12)
    load = random.uniform(0.3, 0.8, 8) * size.sum()
    model = mpec.Model()
    offer, on = model.variable("offer", 8, lb=0), model.variable("on", 8, kind="binary")
    model.constraint(offer <= 25 * on)
    model.constraint(on.sum() <= 3)
    market = model.follower("market")
    ours, theirs = market.variable("ours", 8, lb=0, ub=offer), market.variable("theirs", (8, 12), lb=0, ub=size)
    price = market.constraint(ours + theirs.sum(axis=1) == load).dual
    market.minimize((theirs @ cost).sum())
    model.maximize(price @ ours)

    result = model.solve(gap=1e-6)

    room = load[:, None] - (size.cumsum() - size)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(np.sort((np.clip(room, 0, 25) * cost).max(axis=1))[-3:].sum())


@pytest.mark.parametrize("loose", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("seed", [9, 19, 29])
def test_a_loose_bound_does_not_trouble_a_quadratic_follower(seed, loose):
    instance = bounded(draw(seed))
    model, sign = build(instance, loose=loose)
    assert verdict(model.solve(gap=1e-6), sign, optimum(instance)) == "proved"


@pytest.mark.parametrize(
    ("seed", "method"),
    [
        (263, "strong_duality"),
        (278, "indicator"),
        (429, "strong_duality"),
        (444, "scholtes"),
        (468, "strong_duality"),
        (1632, "sos1"),
        (2273, "strong_duality"),
        (4678, "strong_duality"),
    ],
)
def test_models_on_which_a_solver_leans_on_its_tolerance_or_cuts_too_deep(seed, method):
    model, sign, best = written(seed)
    for solver in (solver for name, solver in RUNS if name == method and solver != "highs"):
        if is_installed(SOLVERS[solver]):
            assert verdict(model.solve(method, solver=solver, gap=1e-6, time_limit=5), sign, best) in (
                "proved",
                "honest",
            )


@pytest.mark.parametrize("seed", [3169, 4079])
def test_where_scip_gives_up_plain_branching_takes_over(seed):
    model, sign, best = written(seed)
    assert verdict(model.solve("decomposition", gap=1e-6), sign, best) == "proved"
