"""Seeded linear bilevel problems, solved by mpec and by PAO's big-M method, each on HiGHS and on its default solver.

python benchmarks/against_pao.py PAO_PYTHON

PAO needs an environment of its own, whose interpreter is the argument:
pip install pao==1.0.2 pyomo==6.11.0 PyUtilib==6.0.0 numpy==1.26.4 scipy==1.11.4 highspy
"""

import json
import subprocess
import sys
import time
from typing import Any

import numpy as np

SIZES, SEEDS = (20, 40, 60, 80, 100), {"dense": range(3), "sparse": range(1)}
GAP, TIME_LIMIT, SHIFT, TOP = 1e-4, 20.0, 1.0, 10.0


def instance(family: str, size: int, seed: int) -> dict[str, Any]:
    """min c @ x + d @ y, where y solves min f @ y subject to A @ x + B @ y <= b; all variables lie in [0, TOP]."""
    random, rows = np.random.RandomState(1000 * size + seed), size // 2  # the same stream in every NumPy
    if family == "dense":  # both levels draw on the same resources
        a, b = random.randint(0, 11, (2, rows, size))
        limit = random.randint(30, 131, rows)
    else:  # about twelve terms of either sign in a row
        a, b = (random.randint(-9, 10, (rows, size)) * (random.rand(rows, size) < 6 / size) for _ in range(2))
        inside = random.uniform(0, TOP, (2, size))
        limit = np.ceil(a @ inside[0] + b @ inside[1]) + random.randint(0, 10, rows)
    costs = {name: random.randint(-20, 21, size) * 1.0 for name in "cdf"}
    return {"A": a * 1.0, "B": b * 1.0, "b": limit * 1.0, **costs}


def with_mpec(data: dict[str, Any], solver: str | None) -> dict[str, Any]:
    import mpec

    started, model = time.perf_counter(), mpec.Model()
    follower = model.follower("follower")
    x, y = (level.variable("v", len(data["c"]), lb=0, ub=TOP) for level in (model, follower))
    follower.constraint(data["A"] @ x + data["B"] @ y <= data["b"])
    follower.minimize(data["f"] @ y)
    model.minimize(data["c"] @ x + data["d"] @ y)
    result = model.solve(solver=solver, gap=GAP, time_limit=TIME_LIMIT)
    return {
        "optimal": result.status == "optimal",
        "objective": result.objective,
        "seconds": time.perf_counter() - started,
    }


def with_pao(data: dict[str, Any], solver: str) -> dict[str, Any]:
    import pao.mpr
    import pyomo.environ
    from scipy.sparse import coo_matrix

    mip = pyomo.environ.SolverFactory(solver)
    mip.options.update(
        {"sec": TIME_LIMIT, "ratio": GAP} if solver == "cbc" else {"time_limit": TIME_LIMIT, "mip_rel_gap": GAP}
    )
    started, size, model = time.perf_counter(), len(data["c"]), pao.mpr.LinearMultilevelProblem()
    upper = model.add_upper(nxR=size)
    lower = upper.add_lower(nxR=size)
    for level in (upper, lower):
        level.x.lower_bounds, level.x.upper_bounds = [0.0] * size, [TOP] * size
    upper.c[upper], upper.c[lower], lower.c[lower] = data["c"], data["d"], data["f"]
    lower.A[upper], lower.A[lower], lower.b = coo_matrix(data["A"]), coo_matrix(data["B"]), data["b"]
    try:
        ending = pao.Solver("pao.mpr.FA").solve(model, mip_solver=mip).solver.termination_condition
        x, y = np.array(upper.x.values, float), np.array(lower.x.values, float)
    except (RuntimeError, ValueError, TypeError):  # how it reports that the solver found no point
        return {"optimal": False, "objective": None, "seconds": time.perf_counter() - started}
    seconds = time.perf_counter() - started
    objective = float(data["c"] @ x + data["d"] @ y) if is_answer(data, x, y) else None
    return {"optimal": "optimal" in str(ending), "objective": objective, "seconds": seconds}


def is_answer(data: dict[str, Any], x: np.ndarray, y: np.ndarray) -> bool:
    """At its time limit, a solver may hand back a point at which the follower is not optimal."""
    from scipy.optimize import linprog

    room, used = data["b"] - data["A"] @ x, data["B"] @ y
    best = linprog(data["f"], data["B"], np.maximum(room, used), bounds=(0, TOP))
    return bool(best.success and (used <= room + GAP).all() and data["f"] @ y <= best.fun + GAP * (1 + abs(best.fun)))


def main(pao_python: str) -> None:
    import pandas as pd

    with_mpec(instance("dense", 6, 0), None)  # imports are not part of the first run
    rows = []
    for key in ((family, size, seed) for family, seeds in SEEDS.items() for size in SIZES for seed in seeds):
        runs = {f"mpec, {solver or 'auto'}": with_mpec(instance(*key), solver) for solver in (None, "highs")}
        for solver in ("appsi_highs", "cbc"):
            reply = subprocess.run(
                [pao_python, __file__, solver, *map(str, key)], capture_output=True, text=True, check=True
            )
            runs[f"PAO, {solver}"] = json.loads(reply.stdout.splitlines()[-1])
        # mpec's points are certified and its bounds valid, so a proved value decides who is wrong.
        truth = next(
            (run["objective"] for name, run in runs.items() if name.startswith("mpec") and run["optimal"]), None
        )
        for name, run in runs.items():
            is_off = truth is not None and abs((run["objective"] or np.inf) - truth) > 3 * GAP * abs(truth)
            wrong = run["optimal"] and is_off
            rows.append({"family": key[0], "who": name, **run, "wrong": wrong})
        print(*key, {name: (run["objective"], round(run["seconds"], 2)) for name, run in runs.items()}, flush=True)
    table = pd.DataFrame(rows).groupby(["family", "who"])
    mean = table["seconds"].agg(lambda seconds: np.exp(np.log(seconds + SHIFT).mean()) - SHIFT)
    print(table[["optimal", "wrong"]].sum().assign(shifted_geometric_mean=mean.round(2)).to_string())


if __name__ == "__main__":
    if len(sys.argv) == 5:
        print(json.dumps(with_pao(instance(sys.argv[2], int(sys.argv[3]), int(sys.argv[4])), sys.argv[1])))
    else:
        main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
