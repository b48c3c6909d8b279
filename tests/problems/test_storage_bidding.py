import runpy

import numpy as np
import pandas as pd
import pytest

import mpec
from mpec.problems import load_case, storage_bidding


@pytest.mark.parametrize(
    ("scheme", "published"),
    [("sfla", 2510.174), ("sla", 2510.174), ("la", 2510.174), ("wcvar", 2510.174), ("bonferroni", 3972.223)],
)
def test_the_published_four_hour_optimum(shared, tmp_path, scheme, published):
    runpy.run_path(str(shared / "tools/storage_case.py"))["write_case"](tmp_path, 4, 0)
    result = load_case(tmp_path, scheme=scheme).model.solve(gap=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(published, abs=0.01))


def one_hour(**changes):
    """Cheap power falls 30 MW short of the load, and reserves cost nothing."""
    generators = {"generator": ["cheap", "dear"], "min_mw": 0, "max_mw": [100, 500], "reserve_mw": [100, 500]}
    store = {"energy_max_mwh": 100, "energy_initial_mwh": 100, "one_way_efficiency": 0.8, "charge_cost": 1}
    store |= {"charge_max_mw": 50, "discharge_max_mw": 50, "discharge_cost": 2}
    store |= {"reserve_max_charging_mw": 0, "reserve_max_discharging_mw": 0}
    return {
        "generators": pd.DataFrame(generators).assign(price=[10, 60], reserve_price=0),
        "hourly": pd.DataFrame({"hour": ["noon"], "load_mw": 150, "wind_forecast_mw": 20}),
        "storage": pd.DataFrame([store]),
        "errors": pd.DataFrame({"noon": [-4.0, 0, 1, 3]}),
        "theta_mw": 0.1,
    } | changes


@pytest.mark.parametrize(("cap", "mw", "price"), [(None, 30, 60), (40, 30, 40), (11, 50, 10)])
def test_the_store_withholds_to_keep_the_price_up_unless_it_is_capped(cap, mw, price):
    model, report = storage_bidding(**one_hour(price_cap=cap))
    result = model.solve()
    hour = report(result)["hours"].loc["noon"]
    assert (hour["discharge_mw"], hour["energy_price"]) == pytest.approx((mw, price))
    assert (result.objective, hour["stored_mwh"]) == pytest.approx((mw * (price - 2), 100 - mw / 0.8))


def test_two_units_share_the_sales_by_their_costs():
    units = pd.concat([one_hour()["storage"]] * 2).assign(unit=["a", "b"], discharge_max_mw=20, discharge_cost=[5, 2])
    model, report = storage_bidding(**one_hour(storage=units))
    assert report(model.solve())["storage"]["profit"].tolist() == pytest.approx([10 * 55, 20 * 58])


def test_the_report_adds_up():
    model, report = load_case("storage_4h")
    result = model.solve()
    found = report(result)
    hours, bids = found["hours"], found["bids"]
    revenue = hours.energy_price * (hours.discharge_mw - hours.charge_mw)
    revenue += hours.up_price * hours.up_mw + hours.down_price * hours.down_mw
    assert np.allclose(hours.profit, revenue - 2 * hours.charge_mw - 12 * hours.discharge_mw)
    assert found["profit"] == pytest.approx(result.objective)
    assert (bids.cleared_mw <= bids.bid_mw + 1e-6).all()
    assert np.allclose(bids.cleared_mw.xs("discharge", level="product"), hours.discharge_mw)
    assert 0.9 < found["reliability"] < 1


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"errors": pd.DataFrame({"noon": [1.0]})}, "errors.*too few samples"),
        ({"errors": pd.DataFrame({"night": [1.0, 2.0]})}, "errors.*night"),
        ({"storage": one_hour()["storage"].assign(energy_initial_mwh=101)}, "row 0, column 'energy_initial_mwh'"),
        ({"generators": one_hour()["generators"].assign(min_mw=200)}, "row 0, column 'min_mw'"),
        ({"theta_mw": 0}, "theta_mw"),
        ({"scheme": "exact"}, "scheme"),
    ],
)
def test_bad_input_is_named(change, named):
    with pytest.raises(mpec.ModelError, match=named):
        storage_bidding(**one_hour(**change))


def test_scholtes_runs_once_a_constraint_fixes_the_charging_modes():
    model = load_case("storage_4h").model
    best = model.solve()
    for mode in (model.variables["charging"], model.variables["discharging"]):
        model.constraint(mode == best[mode].round())

    local = model.solve("scholtes")

    assert local.status == "feasible"
    assert 0 < local.objective <= best.bound + 1e-6
