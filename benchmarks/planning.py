"""Both transmission planning models.

python benchmarks/planning.py speed    against their targets, each beside its paper's reformulation on the same solver
python benchmarks/planning.py values   the reference values at a tight gap, and the four schemes; needs ../shared
"""

import sys

from _runs import CASES, COLUMNS, Run, measured, print_header, print_row

MOST_GB = 2
TWO_NODE, TARIFF, CHANCE = (
    CASES / name if CASES.is_dir() else name for name in ("tariff_two_node", "tariff_garver", "chance_garver")
)
TARGETS = [Run(TWO_NODE, {}, 2), Run(TARIFF, {}, 60), Run(CHANCE, {"years": 2}, 30), Run(CHANCE, {}, 90)]
LEVELS = [0.0, 0.02, 0.04, 0.1, 0.2, 0.36, 0.5, 1.0]
VALUES = [
    (TWO_NODE, {"scheme": "CS"}, 3125),
    (TWO_NODE, {"scheme": "CSR"}, 3100),
    (TWO_NODE, {"scheme": "CSR-L"}, 3076),
    (TWO_NODE, {}, 3108.904),
    (TWO_NODE, {"tariff_cap": 10}, 3121.731),
    (TARIFF, {}, 21205.85),
    (CHANCE, {}, 280_889_774),
    *((CHANCE, {"years": 2, "scheme": scheme}, 87_918_233) for scheme in ("sla", "sfla", "la", "wcvar")),
    (CHANCE, {"years": 3, "epsilon": 0.025}, 179_255_393),
    (CHANCE, {"years": 2, "hours_per_year": 6000}, 27_130_143),
]


def speed() -> bool:
    """Both papers state strong duality in one program, the first with discrete tariffs. Its products need SCIP."""
    print_header("Case", "Method", "Solver", *COLUMNS, "Target seconds")
    met = True
    for run in TARGETS:
        ours = measured(run)
        print_row(run.name, "auto", ours.solver, *ours.cells(), run.seconds)
        met &= ours.meets(run, MOST_GB)
        keys = run.keys if run.case == CHANCE else {"tariff_levels": LEVELS}
        limited = run._replace(seconds=max(run.seconds, 30))
        for method, each in (("auto", limited), ("strong_duality", limited._replace(keys=keys))):
            print_row("", method, "scip", *measured(each, method, "scip").cells(), "")
    return met


def values() -> bool:
    print_header("Case", *COLUMNS, "Reference", "Met")
    met = True
    for case, keys, objective in VALUES:
        run = Run(case, keys, 300, objective, gap=2e-5 if case == TARIFF else 1e-5)
        outcome = measured(run)
        print_row(run.name, *outcome.cells(), f"{objective:,}", "yes" if outcome.meets(run, MOST_GB) else "no")
        met &= outcome.meets(run, MOST_GB)
    return met


if __name__ == "__main__":
    if sys.argv[1:] != ["speed"] and (sys.argv[1:] != ["values"] or not CASES.is_dir()):
        sys.exit(__doc__)
    sys.exit(not (speed() if sys.argv[1] == "speed" else values()))
