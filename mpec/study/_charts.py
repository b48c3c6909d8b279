"""The charts of the tables that `mpec` makes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mpec._errors import ModelError
from mpec.formats._spelling import shown, suggestion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {"optimal": "tab:green", "feasible": "tab:orange"}
_MARKERS = "os^Dv<>"


def progress(history: pd.DataFrame, figure: Figure) -> None:
    axes = figure.subplots()
    for column, label, style in (("objective", "best point", "o-"), ("bound", "bound", ".--")):
        axes.plot(history["seconds"], history[column].astype(float), style, drawstyle="steps-post", label=label)
    values = history[["objective", "bound"]].to_numpy(float)
    final = values[-1][np.isfinite(values[-1])]
    if len(final):  # an early bound may be so far off that it would flatten the rest
        near = values[np.abs(values - final[0]) <= max(3 * np.abs(final).max(), 1.0, np.ptp(final))]
        margin = 0.05 * (np.ptp(near) or max(abs(final[0]), 1.0))
        axes.set_ylim(near.min() - margin, near.max() + margin)
    else:
        axes.text(0.5, 0.5, "There is no point and no bound.", ha="center", transform=axes.transAxes)
    axes.set_xlim(0, 1.05 * history["seconds"].max() or None)
    _finish(axes, "Best point and bound", "seconds", "objective")


def path(steps: pd.DataFrame, figure: Figure) -> None:
    above, below = figure.subplots(2, sharex=True)
    blocks = steps.get("block", 0 * steps["start"])
    for _, rows in steps.groupby([blocks, steps["start"]]):
        start, is_named = rows["start"].iloc[0], blocks[rows.index[0]] == blocks.min()
        style = {"marker": "o", "color": f"C{start}"}
        above.plot(rows["relaxation"], rows["objective"], **style, label=f"start {start}" if is_named else None)
        below.plot(rows["relaxation"], rows["complementarity"].where(rows["complementarity"] > 0), **style)
    if len(failed := steps[~steps["converged"].astype(bool)]):
        above.plot(failed["relaxation"], failed["objective"], "kx", markersize=10, label="not converged")
    below.set(xscale="log", yscale="log")
    below.invert_xaxis()
    _hide_noise(steps[["objective"]], above.set_ylim)
    _finish(above, "The Scholtes path", "", "objective of each block" if blocks.any() else "objective")
    _finish(below, "", "relaxation", "violation of complementarity")


def comparison(table: pd.DataFrame, figure: Figure) -> None:
    figure.set_figheight(1.6 + 0.35 * len(table))
    times, values = figure.subplots(1, 2, sharey=True)
    places, pairs = np.arange(len(table)), zip(table["method"], table["solver"].fillna(""), strict=True)
    seconds = table["seconds"].where(table["status"] != "refused", 0.0)
    bars = times.barh(places, seconds, color=[_COLOURS.get(status, "lightgrey") for status in table["status"]])
    times.bar_label(bars, table["status"].tolist(), padding=3)
    times.set_yticks(places, [f"{method} on {solver}" if solver else method for method, solver in pairs])
    times.set(xlabel="seconds", xlim=(0, 1.35 * (seconds.max() or 1.0)))
    times.invert_yaxis()
    values.hlines(places, table["objective"], table["bound"], color="grey")
    values.plot(table["objective"], places, "o", label="certified point")
    values.plot(table["bound"], places, "|", markersize=14, markeredgewidth=2, label="bound")
    values.locator_params(axis="x", nbins=4)
    _hide_noise(table[["objective", "bound"]], values.set_xlim)
    _finish(values, "", "objective", "", legend=False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)


BY_COLUMNS = {
    ("relaxation", "complementarity", "objective", "start", "converged"): path,
    ("method", "solver", "status", "objective", "bound", "seconds"): comparison,
    ("seconds", "objective", "bound"): progress,
}


@dataclass(frozen=True)
class Curves:
    """A column of a sweep against a swept key, with a line for each value of the keys in `by`."""

    table: pd.DataFrame
    x: str
    y: str
    by: list[str]

    @staticmethod
    def of(table: pd.DataFrame, x: str | None, y: str | None) -> Curves:
        swept = [key for key in table.attrs.get("swept", ()) if key in table]
        if x is None and not swept:
            raise ModelError("This is not a table that mpec made. Name the columns to draw with x= and y=.")
        x = x or max(swept, key=lambda key: (key != "seed", table[key].dtype.kind in "if", table[key].nunique()))
        likely = ["reliability"] * (x == "epsilon") + ["profit", "result_objective", "objective"]
        y = y or next((name for name in likely if name in table and name not in swept), "objective")
        for name in (x, y):
            if name not in table:
                raise ModelError(f"The table has no column {shown(name)}. {suggestion(name, table.columns)}")
        if table[y].dtype.kind not in "bif":
            raise ModelError(f"The column '{y}' does not hold numbers. Name another as y.")
        return Curves(table, x, y, [k for k in swept if k not in (x, "seed") and table[k].nunique(dropna=False) > 1])

    def draw(self, figure: Figure) -> None:
        axes, is_ordered = figure.subplots(), self.table[self.x].dtype.kind in "if"
        groups = self.table.groupby(self.by, sort=False, dropna=False) if self.by else [((), self.table)]
        for number, (values, rows) in enumerate(groups):
            across = rows[self.x] if is_ordered else rows[self.x].map(str)
            spread = rows[self.y].astype(float).groupby(across, sort=is_ordered).agg(["mean", "min", "max"])
            label = ", ".join(f"{key} = {value}" for key, value in zip(self.by, values, strict=True))
            style = _MARKERS[number % len(_MARKERS)] + "-" * is_ordered
            (line,) = axes.plot(spread.index, spread["mean"], style, fillstyle="none", label=label or None)
            band = axes.fill_between if is_ordered else axes.vlines
            band(spread.index, spread["min"], spread["max"], color=line.get_color(), alpha=0.15)
        if (self.x, self.y) == ("epsilon", "reliability") and is_ordered:
            risks = np.sort(self.table.dropna(subset=self.y)[self.x].unique())
            axes.plot(risks, 1 - risks, ":", color="black", label="required: 1 - epsilon")
        else:
            _hide_noise(self.table[[self.y]], axes.set_ylim)
        _finish(axes, f"{self.y} against {self.x}", self.x, self.y)


def _hide_noise(table: pd.DataFrame, set_limits: Any) -> None:
    """Values that agree to within a solver's gap should look equal."""
    values = table.to_numpy(float)
    if len(values := values[np.isfinite(values)]) and np.ptp(values) < (margin := 1e-3 * np.abs(values).max()):
        set_limits(values.min() - 5 * margin, values.max() + 5 * margin)


def _finish(axes: Any, title: str, x: str, y: str, *, legend: bool = True) -> None:
    axes.set(title=title, xlabel=x, ylabel=y)
    axes.grid(alpha=0.3)
    if legend and axes.get_legend_handles_labels()[0]:
        axes.legend()
