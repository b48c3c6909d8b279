"""Time and memory to build and compile a large follower, and how both grow with its size.

Each figure is the median of three fresh processes. Usage: python benchmarks/compiling.py
"""

import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import mpec

UNITS, RUNS = 100, 3


def in_arrays(size: int) -> mpec.Model:
    """A producer withholds capacity from a dispatch with ramping limits."""
    random, hours = np.random.default_rng(0), size // UNITS
    model = mpec.Model()
    offer = model.variable("offer", hours, lb=0, ub=100)
    market = model.follower("market")
    demand = market.parameter("demand", random.uniform(0.4, 0.6, hours) * 100 * UNITS)
    output = market.variable("output", (UNITS, hours), lb=0, ub=100)
    market.constraint(output[0] <= offer)
    market.constraint(output[1:, 1:] - output[1:, :-1] <= 30)
    market.constraint(output[1:, :-1] - output[1:, 1:] <= 30)
    balance = market.constraint(output.sum(axis=0) == demand)
    market.minimize((random.uniform(10, 90, UNITS) @ output).sum())
    model.maximize(balance.dual @ output[0])
    return model


def in_loops(size: int) -> mpec.Model:
    """The same kind of model, one scalar at a time."""
    hours = size // UNITS
    model = mpec.Model()
    offer = model.variable("offer", lb=0, ub=100)
    market = model.follower("market")
    output = [[market.variable(f"output_{g}_{t}", lb=0, ub=100) for t in range(hours)] for g in range(UNITS)]
    prices = [market.constraint(sum(unit[t] for unit in output) == 50 * UNITS).dual for t in range(hours)]
    for t in range(hours):
        market.constraint(output[0][t] <= offer)
    market.minimize(sum((10 + g) * mw for g, unit in enumerate(output) for mw in unit))
    model.maximize(sum(price * mw for price, mw in zip(prices, output[0], strict=True)))
    return model


def measured(build: Callable[[int], mpec.Model], size: int) -> tuple[float, float]:
    build(2 * UNITS).compile()  # imports are not part of it
    started = time.perf_counter()
    build(size).compile("sos1")
    return time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    print("| Written in | Follower's variables | Seconds | Peak MB |\n| --- | --- | --- | --- |")
    for name, build, sizes in (("arrays", in_arrays, (10**5, 10**6)), ("scalar loops", in_loops, (3000, 30000))):
        for size in sizes:
            with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
                seconds, megabytes = np.median([*fresh.map(measured, [build] * RUNS, [size] * RUNS)], axis=0)
            print(f"| {name} | {size:,} | {seconds:.2f} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
