"""The best point and the bound over time: kept for the result, and shown on a terminal during a long solve."""

from __future__ import annotations

import math
import os
import threading
from typing import Any

from mpec.solvers._clock import Clock

_QUIET_SECONDS = 2.0
_REFRESH_SECONDS = 0.5


class Progress:
    """Values come in as the game's, which is minimised, and go out times `unit`."""

    def __init__(self, clock: Clock, unit: float, *, show: bool) -> None:
        self._clock, self._unit = clock, unit
        self._records = [(0.0, math.inf, -math.inf)]
        self._done = threading.Event()
        self._show = show and os.isatty(2)
        self._printer: threading.Thread | None = None

    def __enter__(self) -> Progress:
        if self._show:
            # A descriptor of its own keeps the line visible while a solver's messages are hidden.
            self._printer = threading.Thread(target=self._print, args=(os.dup(2),), daemon=True)
            self._printer.start()
        return self

    def __exit__(self, *_: Any) -> None:
        self._done.set()
        if self._printer:
            self._printer.join()

    def record(self, objective: float, bound: float) -> None:
        then, old_objective, old_bound = self._records[-1]
        now, objective, bound = self._clock.elapsed, min(objective, old_objective), max(bound, old_bound)
        if objective < old_objective or (bound > old_bound and now > 1.01 * then):
            self._records.append((now, objective, bound))

    def history(self, objective: float, bound: float) -> tuple[tuple[float, float, float], ...]:
        """It ends at the certified values, and no earlier row claims more than they do."""
        rows = [(t, max(value, objective), min(limit, bound)) for t, value, limit in self._records[1:]]
        rows.append((self._clock.elapsed, objective, bound))
        return tuple((t, self._shown(value), self._shown(limit)) for t, value, limit in rows)

    def _shown(self, value: float) -> float:
        return value * self._unit if math.isfinite(value) else math.nan

    def _print(self, descriptor: int) -> None:
        width = 0
        with open(descriptor, "w") as terminal:
            while not self._done.wait(_REFRESH_SECONDS if width else _QUIET_SECONDS):
                line = self._line()
                print("\r" + line.ljust(width), end="", file=terminal, flush=True)
                width = len(line)
            if width:
                print("\r" + " " * width + "\r", end="", file=terminal)

    def _line(self) -> str:
        objective, bound = map(self._shown, self._records[-1][1:])
        gap = abs(objective - bound) / max(abs(objective), 1.0)
        parts = [f"best {objective:.8g}", f"bound {bound:.8g}", f"gap {gap:.3%}", f"{self._clock.elapsed:.0f} s"]
        return "   ".join(parts).replace("nan%", "-").replace("nan", "-")
