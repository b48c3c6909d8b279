"""Unit commitment with 100 units and 100 samples, to a gap of 0.1%.

Usage: python benchmarks/unit_commitment.py [--hours 8] [--seeds 5] [--schemes sfla exact] [--solver NAME]
It solves the built-in case, and the instances of Zhou, Xia, Yang and Morstyn if their data is in ../shared/data.
"""

from __future__ import annotations

import argparse
import time
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import interpolate, special

from mpec.problems import Case, load_case, unit_commitment

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
TARGET_SECONDS = 120
_LARGEST_OUTPUT = 1.872777  # Among the authors' 60,000 samples; they scale by it.


@cache
def wind_per_unit(farms: int) -> tuple[np.ndarray, np.ndarray]:
    """The authors' forecast by hour, and their first 2,000 scenarios of errors by farm and hour."""
    forecast = pd.read_csv(DATA / "sfla_wind/forecast.csv")["forecast_pu"].to_numpy()
    marginal = pd.read_csv(DATA / "sfla_wind/marginal_cdf.csv")
    normal = np.random.RandomState(0).randn(2000 * farms, 48) @ pd.read_csv(DATA / "sfla_wind/mixing_matrix.csv")
    inverse = interpolate.make_interp_spline(marginal["cumulative_probability"], marginal["error_pu"])
    errors = np.maximum(inverse(special.ndtr(normal.to_numpy())), -forecast)
    return forecast / _LARGEST_OUTPUT, errors.reshape(-1, farms, 48) / _LARGEST_OUTPUT


def published(hours: int, seed: int, **keys: Any) -> Case:
    """One of the authors' instances, from a replay of their random draws."""
    tables = ("buses", "lines", "generators", "wind_farms", "load_shape")
    buses, lines, units, farms, shape = (pd.read_csv(DATA / f"sfla_uc/{name}.csv") for name in tables)
    rng, size = np.random.RandomState(seed), units["p_max_mw"]
    window = rng.randint(0, 48 - hours) + np.arange(hours)
    ranges = (23.13, 57.03), (0.002, 0.008), (0, 600), (20, 150), (2, 15)
    price, quadratic, fixed, startup, shutdown = (rng.uniform(*ends, len(units)) for ends in ranges)
    generators = units.set_axis(["generator", "bus", "min_mw", "max_mw", "ramp_mw", "reserve_mw"], axis=1)
    generators = generators.assign(price=price, reserve_price=price / 2, quadratic_cost=quadratic, min_up_hours=2)
    forecast, errors = wind_per_unit(len(farms))
    errors = (errors[:, :, window] * farms["capacity_mw"].to_numpy()[:, None]).reshape(len(errors), -1)
    errors = pd.DataFrame(errors, columns=[f"{farm}:{hour}" for farm in farms["farm"] for hour in window])
    hourly = pd.DataFrame({"hour": window, "load": shape["load_factor_pu"].to_numpy()[window % 24]})
    hourly["wind"] = forecast[window]
    loads, forecasts = hourly.merge(buses, how="cross"), hourly.merge(farms, how="cross")
    return unit_commitment(
        lines=lines[["from_bus", "to_bus"]].assign(
            line=lines.index + 1, x_pu=lines["x_pu"] * lines["tap_ratio"], capacity_mw=lines["limit_mw"]
        ),
        generators=generators.assign(
            fixed_cost=fixed * size / 400, startup_cost=startup * size, shutdown_cost=shutdown * size
        ),
        loads=loads[["hour", "bus"]].assign(load_mw=loads["load"] * loads["net_load_mw"]),
        wind=farms[["farm", "bus"]],
        forecasts=forecasts[["hour", "farm"]].assign(forecast_mw=forecasts["wind"] * forecasts["capacity_mw"]),
        errors=errors.iloc[rng.choice(1000, 100, replace=False)],
        test_errors=errors.iloc[1000:],
        reference_bus=buses.loc[buses["is_reference"] == 1, "bus"].item(),
        **keys,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=8)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--schemes", nargs="+", default=["sfla", "exact"])
    parser.add_argument("--solver")
    given = parser.parse_args()
    seeds = [None, *range(0, 10000 * given.seeds * (DATA / "sfla_uc").is_dir(), 10000)]
    print("| Instance | Scheme | Status | Cost | Gap | Reliability | Solver | Seconds | CPU seconds |")
    print("| --- " * 9 + "|")
    missed = False
    for seed in seeds:
        for scheme in given.schemes:
            if seed is None:
                name, (model, report) = "commitment_100", load_case("commitment_100", hours=given.hours, scheme=scheme)
            else:
                name, (model, report) = f"published, seed {seed}", published(given.hours, seed, scheme=scheme)
            began = time.process_time()
            result = model.solve(solver=given.solver, gap=1e-3, time_limit=TARGET_SECONDS)
            spent, found = time.process_time() - began, "| |"
            if result.objective is not None:
                gap = np.inf if result.gap is None else result.gap
                found = f"{result.objective:.0f} | {gap:.3%} | {report(result)['reliability']:.1%}"
            row = name, scheme, result.status, found, result.solver, f"{result.seconds:.1f}", f"{spent:.1f}"
            print(f"| {' | '.join(row)} |", flush=True)
            missed |= scheme == "sfla" and result.status != "optimal"
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
