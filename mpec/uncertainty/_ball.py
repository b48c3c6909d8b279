"""The Wasserstein ball around the samples, and the numbers that the schemes derive from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor

import numpy as np
from numpy.typing import NDArray

from mpec.uncertainty._inputs import Floats


@dataclass(frozen=True, eq=False)
class Ball:
    """Arrays run over alternatives, samples and rows, in that order. Without a choice there is one alternative."""

    samples: Floats
    """Zero in a row that does not exist."""
    exists: NDArray[np.bool_]
    """By alternative and row."""
    norms: Floats
    """By row. Zero for a row that the uncertainty does not touch."""
    epsilon: float
    radius: Floats
    """By alternative."""

    @property
    def count(self) -> int:
        return self.samples.shape[1]

    @property
    def at_risk(self) -> float:
        """How many samples' worth of probability may be unsafe. Rounded, as 0.29 * 100 falls short of 29."""
        return float(f"{self.epsilon * self.count:.12g}")

    @property
    def unsafe(self) -> int:
        """The most samples that can be unsafe."""
        return min(floor(self.at_risk), self.count - 1)

    @cached_property
    def quantile(self) -> Floats:
        """By alternative and row, the worst sample that must be safe."""
        return np.partition(self.samples, self.unsafe, axis=1)[:, self.unsafe]

    @cached_property
    def shortfall(self) -> Floats:
        """How far each sample lies below its row's quantile, and so the most by which it can break the row."""
        return np.maximum(self.quantile[:, None] - self.samples, 0.0)

    @cached_property
    def depth(self) -> float:
        """The largest shortfall, as a distance."""
        uncertain = self.norms > 0
        return float((self.shortfall[..., uncertain] / self.norms[uncertain]).max(initial=0.0))

    def threshold_bound(self, deepest: float) -> float:
        """A threshold that suffices if any does, where no sample's distance counts as less than `-deepest`.

        Raising the threshold helps the budget row only while fewer than `at_risk` samples lie within it.
        """
        within = ceil(self.at_risk) - 1
        return (self.radius.max() * self.count + within * deepest) / (self.at_risk - within)

    @property
    def unweighted_threshold_bound(self) -> float:
        """The same where distances are not weighted: below the quantile no sample's excess is more than `depth`."""
        return (self.radius.max() * self.count + self.unsafe * self.depth) / self.at_risk

    def worst_case_quantile(self, risk: Floats) -> Floats:
        """By alternative and row, the least margin at which that row alone fails with probability at most `risk`.

        Making the `risk * count` worst samples unsafe must use up the radius. That cost is convex and piecewise
        linear in the margin, with one piece for each number of samples that are unsafe already.
        """
        moved = np.clip(risk[:, None] * self.count - np.arange(self.count)[:, None], 0.0, 1.0)
        mass, moment = (np.cumsum(x[:, ::-1], axis=1) for x in (moved, moved * np.sort(self.samples, axis=1)))
        budget = self.radius[:, None, None] * self.count * self.norms
        return np.divide(budget - moment, mass, out=np.full(mass.shape, np.inf), where=mass > 0).min(axis=1)
