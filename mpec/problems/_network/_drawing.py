"""A picture of a network and of what a plan adds to it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

_WIDEST = 9.0
_MOST_NAMES = 40


def draw_network(axes: Any, lines: pd.DataFrame, rating: pd.Series, added: pd.Series) -> None:
    """Buses on a circle, and lines as wide as their `rating` in MW, of which `added` is new."""
    buses = pd.unique(lines[["from_bus", "to_bus"]].to_numpy().ravel())
    angle = np.pi - 2 * np.pi * np.arange(len(buses)) / len(buses)
    place = pd.DataFrame({"x": np.cos(angle), "y": np.sin(angle)}, buses)
    scale = _WIDEST / max(rating.max(), 1e-9)
    for start, end, total, new in zip(lines["from_bus"], lines["to_bus"], rating, added, strict=True):
        ends = place.loc[[start, end]]
        if total <= 0:
            axes.plot(ends["x"], ends["y"], ":", color="silver", linewidth=1)
        if new > 1e-6:
            axes.plot(ends["x"], ends["y"], color="tab:orange", linewidth=total * scale, solid_capstyle="butt")
            box = {"facecolor": "white", "edgecolor": "tab:orange", "boxstyle": "round"}
            axes.text(*([0.6, 0.4] @ ends), f"+{new:.4g} MW", ha="center", va="center", bbox=box, zorder=4)
        axes.plot(ends["x"], ends["y"], color="grey", linewidth=max(total - new, 0) * scale, solid_capstyle="butt")
    is_small = len(buses) <= _MOST_NAMES
    axes.scatter(place["x"], place["y"], s=450 if is_small else 10, color="white", edgecolors="black", zorder=3)
    for bus in buses if is_small else ():
        axes.text(*place.loc[bus], str(bus), ha="center", va="center", zorder=4)
    axes.set(title="Existing lines (grey) and additions (orange)", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal")
    axes.set_axis_off()
