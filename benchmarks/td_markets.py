"""Cases A to D of td_markets over 24 hours, by a global method and by Scholtes' relaxation.

Usage: python benchmarks/td_markets.py [--seasons summer winter] [--cases A B] [--methods auto scholtes]
"""

from __future__ import annotations

import argparse
import itertools
import time

from mpec.problems import load_case

TARGET_SECONDS = 60


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seasons", nargs="+", default=["winter", "spring", "summer", "autumn"])
    parser.add_argument("--cases", nargs="+", default=list("ABCD"))
    parser.add_argument("--methods", nargs="+", default=["auto", "scholtes"])
    parser.add_argument("--time-limit", type=float, default=2 * TARGET_SECONDS)
    given = parser.parse_args()
    print("| Season | Case | Method | Status | Objective | Local MWh | Seconds | CPU seconds |")
    print("| --- " * 8 + "|")
    missed = False
    for season, case, method in itertools.product(given.seasons, given.cases, given.methods):
        model, report = load_case(f"td_{season}", case=case)
        began = time.process_time()
        result = model.solve(method, time_limit=given.time_limit)
        spent = time.process_time() - began
        found = "|" if result.objective is None else f"{result.objective:.0f} | {report(result)['local_mwh']:.0f}"
        row = season, case, method, result.status, found, f"{result.seconds:.1f}", f"{spent:.1f}"
        print(f"| {' | '.join(row)} |", flush=True)
        wanted = "feasible" if method == "scholtes" else "optimal"
        missed |= result.status != wanted or result.seconds > TARGET_SECONDS
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
