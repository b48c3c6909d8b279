"""Defend a power grid against attacks on its lines.

The defender hardens two lines. The attacker sees which, and cuts two others. The operator then sheds as little load as
the DC power flow allows. Hardening the lines of the worst attack, the obvious plan, only sends the attacker elsewhere.
"""

import numpy as np
import pandas as pd

import mpec

buses = pd.DataFrame(
    {"capacity": [180, 0, 0, 180, 0, 0], "load": [0, 60, 70, 0, 90, 80]}, index=pd.Index(list("ABCDEF"), name="bus")
)
lines = pd.DataFrame(
    {"limit": [110, 100, 50, 70, 90, 60, 50, 60], "susceptance": [500, 400, 300, 400, 500, 300, 250, 300]},
    index=pd.Index(["AB", "AC", "BC", "BE", "DE", "CF", "EF", "CD"], name="line"),
)
leaves = pd.DataFrame({line: {line[0]: 1, line[1]: -1} for line in lines.index}).reindex(buses.index).fillna(0)
WIDEST_ANGLE = 0.6


def defence(hardened_lines: int, cut_lines: int, plan: pd.Series | None = None) -> mpec.Model:
    model = mpec.Model("grid defence")
    hardened = model.variable("hardened", index=lines.index, kind="binary")
    model.constraint(hardened.sum() <= hardened_lines if plan is None else hardened == plan)

    attacker = model.follower("attacker")
    cut = attacker.variable("cut", index=lines.index, kind="binary")
    attacker.constraint(cut.sum() <= cut_lines)
    attacker.constraint(cut <= 1 - hardened)

    operator = attacker.follower("operator")
    output = operator.variable("output", index=buses.index, lb=0, ub=buses.capacity)
    shed = operator.variable("shed", index=buses.index, lb=0, ub=buses.load)
    angle = operator.variable("angle", index=buses.index, lb=-WIDEST_ANGLE, ub=WIDEST_ANGLE)
    flow = operator.variable("flow", index=lines.index, lb=-lines.limit, ub=lines.limit)
    operator.constraint(flow == (1 - cut) * lines.susceptance * (leaves.T @ angle), name="ohm")
    operator.constraint(output + shed - buses.load == leaves @ flow, name="balance")

    operator.minimize(shed.sum())
    attacker.maximize(shed.sum())
    model.minimize(shed.sum())
    return model


def report(title: str, model: mpec.Model) -> tuple[float, pd.Series]:
    result = model.solve()
    assert result.status == "optimal" and result.objective is not None
    hardened, cut = (result[model.variables[name]].round() for name in ("hardened", "cut"))
    names = [", ".join(lines.index[chosen > 0]) or "none" for chosen in (hardened, cut)]
    print(f"{title:14} hardened {names[0]:8} cut {names[1]:8} shed {result.objective:5.1f} MW")
    return result.objective, cut


undefended, worst_attack = report("No defence", defence(0, 2))
obvious, _ = report("Obvious plan", defence(2, 2, worst_attack))
best, _ = report("Best plan", defence(2, 2))
assert np.allclose([undefended, obvious, best], [150, 120, 100], atol=0.02)
