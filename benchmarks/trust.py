"""Run seeded random models through every method and solver that applies, against enumeration.

Usage: python benchmarks/trust.py [FIRST_SEED [COUNT]]. Exits 1 on any false status, value or bound.
"""

import sys
from collections import Counter
from pathlib import Path

import pandas as pd

import mpec

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.support.random_models import RUNS, verdict, written


def main(first: int = 0, count: int = 5000) -> bool:
    tally: Counter[tuple[str, str, str]] = Counter()
    for seed in range(first, first + count):
        model, sign, best = written(seed)
        for method, solver in RUNS:
            try:
                result = model.solve(method, solver=solver, gap=1e-6, time_limit=10)
                found = verdict(result, sign, best)
            except mpec.UnsupportedError:
                found = "refused"
            tally[method, solver or "default", found] += 1
            if found.startswith("false") or (found == "honest" and solver is None):
                print(f"seed {seed}, {method} on {solver}: {found}; expected {sign * best}, got {result}", flush=True)
    print(pd.Series(tally).unstack(fill_value=0).to_string())
    return any(found.startswith("false") for _, _, found in tally)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
