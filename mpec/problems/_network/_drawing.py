"""A picture of a network and of what a plan adds to it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph

_WIDEST = 9.0
_MOST_NAMES = 40
_SWEEPS = 200


def draw_network(axes: Any, lines: pd.DataFrame, rating: pd.Series, added: pd.Series) -> None:
    """Lines as wide as their `rating` in MW, of which `added` is new."""
    place = _places(lines)
    buses = place.index
    scale = _WIDEST / max(rating.max(), 1e-9)
    for start, end, total, new in zip(lines["from_bus"], lines["to_bus"], rating, added, strict=True):
        ends = place.loc[[start, end]]
        if total <= 0:
            axes.plot(ends["x"], ends["y"], ":", color="silver", linewidth=1)
        if new > 1e-6:
            axes.plot(ends["x"], ends["y"], color="tab:orange", linewidth=total * scale, solid_capstyle="butt")
            box = {"facecolor": "white", "edgecolor": "tab:orange", "boxstyle": "round"}
            axes.text(*([0.5, 0.5] @ ends), f"+{new:.4g} MW", ha="center", va="center", bbox=box, zorder=4)
        axes.plot(ends["x"], ends["y"], color="grey", linewidth=max(total - new, 0) * scale, solid_capstyle="butt")
    is_small = len(buses) <= _MOST_NAMES
    axes.scatter(place["x"], place["y"], s=450 if is_small else 10, color="white", edgecolors="black", zorder=3)
    for bus in buses if is_small else ():
        axes.text(*place.loc[bus], str(bus), ha="center", va="center", zorder=4)
    axes.set(title="Existing lines (grey) and additions (orange)", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal")
    axes.set_axis_off()


def _places(lines: pd.DataFrame) -> pd.DataFrame:
    """Buses about as far apart as the number of lines between them, by stress majorisation from a circle."""
    ends, buses = pd.factorize(lines[["from_bus", "to_bus"]].to_numpy().ravel())
    graph = coo_array((np.ones(len(lines)), tuple(ends.reshape(-1, 2).T)), shape=(len(buses), len(buses)))
    hops = csgraph.shortest_path(graph.tocsr(), directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    point = np.exp(2j * np.pi * np.arange(len(buses)) / len(buses))
    for _ in range(_SWEEPS):
        apart = point[:, None] - point
        point = (hops * apart / np.maximum(np.abs(apart), 1e-9)).mean(axis=1)
    point /= np.abs(point).max()
    return pd.DataFrame({"x": point.real, "y": point.imag}, buses)
