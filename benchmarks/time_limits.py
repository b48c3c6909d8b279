"""Every method on the large built-in cases, under a short limit. Usage: python benchmarks/time_limits.py"""

from _runs import print_header, print_row

import mpec
from mpec.problems import load_case

LIMIT = 2.0
CASES = ["storage_24h", "tariff_garver", "chance_garver", "local_t6d33", "local_t118d33", "td_summer", "commitment_100"]


def main() -> int:
    late = False
    print_header("Case", "Slowest method", "Seconds")
    for case in CASES:
        table = mpec.compare(load_case(case).model, time_limit=LIMIT)
        slowest = table.loc[table["seconds"].idxmax()]
        print_row(case, slowest["method"], f"{slowest['seconds']:.1f}")
        late |= slowest["seconds"] > 1.1 * LIMIT + 2 or (table["status"] == "failed").any()
    return int(late)


if __name__ == "__main__":
    raise SystemExit(main())
