"""Forms of a chance constraint side by side, by the measures that two of the papers share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mpec.cases._figures import legend_above
from mpec.reproductions._paper import Finding

NAMES = {"sfla": "SFLA", "sla": "SLA", "la": "LA", "wcvar": "W-CVaR", "bonferroni": "Bonferroni", "exact": "Exact"}
_CLEARLY = 1.5
"""Times vary from run to run, so a form counts as faster only by this factor."""
_TIME, _FIRST_GOOD, _DIFFERENCE = "Time (s)", "First good point (s)", "Objective difference (%)"
_HEADINGS = {"epsilon": "Risk level", "theta_mw": "Radius (MW)", "hours": "Hours", "years": "Years"}
EXPLANATION = (
    "Times are wall-clock seconds of mpec's default method, not of the paper's formulation and solver. A good point is "
    "within the gap of the proposed form's final objective, or better. A solve that finds none, or that reaches its "
    "time limit, counts with its whole time."
)


def compared(runs: pd.DataFrame, proposed: str, instance: Sequence[str], gap: float, sense: int) -> pd.DataFrame:
    """A row a solve, with its measures against the `proposed` scheme on the same instance. `sense` is 1 to maximise."""
    keys = list(instance)
    ours = runs[runs["scheme"] == proposed].set_index(keys)["objective"].rename("target")
    runs = runs.join(ours, on=keys)

    def first_good(run: Any) -> float:
        reached = run.history.dropna(subset="objective")
        good = reached["seconds"][~(sense * (reached["objective"] - run.target) < -gap * abs(run.target))]
        return float(good.min()) if len(good) else run.seconds

    return runs[keys].assign(
        Form=runs["scheme"].map(NAMES),
        **{
            _TIME: runs["seconds"],
            _FIRST_GOOD: [first_good(run) for run in runs.itertuples()],
            "With a point (%)": 100.0 * runs["report"].notna(),
            "Optimal (%)": 100.0 * (runs["status"] == "optimal"),
            "Objective": runs["objective"],
            _DIFFERENCE: 100 * (runs["objective"] - runs["target"]) / runs["target"].abs(),
        },
    )


def averaged(measures: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    return measures.drop(columns="seed").groupby([*by, "Form"], sort=False).mean().rename_axis(index=_HEADINGS)


def difference(measures: pd.DataFrame, *forms: str) -> pd.Series:
    return measures.loc[measures["Form"].isin(forms), _DIFFERENCE]


def speed_finding(
    claim: str, measures: pd.DataFrame, proposed: str, rivals: Sequence[str], *, first: bool = False
) -> Finding:
    """Each form has a row for each instance, in the same order."""
    seconds = {form: rows[_FIRST_GOOD if first else _TIME].to_numpy() for form, rows in measures.groupby("Form")}
    ratios = {form: seconds[form] / np.maximum(seconds[proposed], 1e-3) for form in rivals}
    means = {form: float(np.exp(np.log(np.maximum(ratio, 1e-9)).mean())) for form, ratio in ratios.items()}
    evidence = " ".join(
        f"{form} takes {means[form]:.1f} times as long in the geometric mean, and up to {ratios[form].max():.1f}."
        for form in rivals
    )
    decided = bool(
        (measures.loc[measures["Form"] == proposed, "With a point (%)" if first else "Optimal (%)"] > 0).all()
    )
    return Finding(claim, min(means.values()) >= _CLEARLY, f"{evidence} Faster means by {_CLEARLY} or more.", decided)


def draw_measures(across: str, measures: pd.DataFrame, figure: Any) -> None:
    """Means over the instances, with bars from the least to the most."""
    panels = figure.subplots(2, 2, sharex=True).ravel()
    places, forms = pd.Index(measures[across].unique()), measures.groupby("Form", sort=False)
    for axes, measure in zip(panels, (_TIME, _FIRST_GOOD, "Optimal (%)", _DIFFERENCE), strict=True):
        for number, (form, rows) in enumerate(forms):
            spread = rows.groupby(across)[measure].agg(["mean", "min", "max"])
            at = places.get_indexer(spread.index) + 0.12 * (number - (len(forms) - 1) / 2)
            bars = np.abs(spread[["min", "max"]].sub(spread["mean"], axis=0)).T * (measure != "Optimal (%)")
            axes.errorbar(at, spread["mean"], bars, fmt="os^Dv"[number], capsize=2, clip_on=False, label=form)
        axes.set(ylabel=measure.replace(" difference", "\ndifference"), xlim=(-0.5, len(places) - 0.5))
        axes.set_xticks(range(len(places)), places.map(str))
        axes.grid(axis="y", alpha=0.3)
    for axes in panels[:2]:
        axes.set_ylim(bottom=0)
    low, high = panels[3].get_ylim()
    panels[2].set(ylim=(-5, 105), xlabel=across.capitalize())
    panels[3].set(ylim=(min(low, -0.2), max(high, 0.2)), xlabel=across.capitalize())
    legend_above(panels[0])
