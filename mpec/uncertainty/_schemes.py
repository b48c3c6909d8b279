"""The rows of each form of the Wasserstein joint chance constraint.

A sample's distance from the unsafe set is its least `(margin + sample) / norm` over the rows. The constraint holds if
there is a threshold `s` with `epsilon * s - mean(excess) >= radius`, where a sample's excess is how far its distance
falls short of `s`. Rows are multiplied through by their norms, so a row of norm zero is an ordinary constraint.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from mpec import Constraint, Expression, Level, Variable
from mpec.uncertainty._ball import Ball
from mpec.uncertainty._inputs import Floats


@dataclass(eq=False)
class Rows:
    """Adds variables and rows to a level, and keeps account of where the margin enters them."""

    level: Level
    name: str
    margin: Expression
    """Flat."""
    choice: Expression | None
    constraints: dict[str, Constraint] = field(default_factory=dict)
    dual: Any = 0.0

    def chosen(self, data: Any) -> Any:
        """The data of the chosen alternative. What all alternatives share stays a number."""
        data = np.asarray(data, float)
        if self.choice is None:
            return data[0]
        shared = np.where((data == data[0]).all(axis=0), data[0], 0.0)
        return shared + self.choice @ (data - shared)

    def variable(self, part: str, shape: Any = (), **details: Any) -> Variable:
        return self.level.variable(f"{self.name}.{part}", shape, lb=0, **details)

    def add(self, part: str, relation: Any) -> Constraint:
        self.constraints[part] = self.level.constraint(relation, f"{self.name}.{part}")
        return self.constraints[part]

    def require(self, part: str, needed: Any, rows: Any = None, slopes: Any = 1.0) -> None:
        """Add `slopes * margin[rows] >= needed`."""
        rows = np.arange(self.margin.size) if rows is None else rows
        if len(rows):
            entries = np.broadcast_to(slopes, len(rows)), (np.arange(len(rows)), rows)
            picks = sparse.csr_array(entries, shape=(len(rows), self.margin.size))
            self.dual = picks.T @ self.add(part, picks @ self.margin - needed >= 0).dual + self.dual


def linear(rows: Rows, ball: Ball, kappa: Floats, *, quantile: bool, prune: bool) -> None:
    """LA. With a row at each quantile it is SLA, and without the samples that those rows cover it is SFLA."""
    threshold, excess = _budget(rows, ball)
    enough = ball.unweighted_threshold_bound if (kappa == 1).all() else ball.threshold_bound(ball.depth)
    lift = 2 * enough * ball.norms  # Leaves a row strictly slack, so that its dual is zero.
    kept = ball.shortfall > 0 if prune else np.broadcast_to(ball.exists[:, None], ball.samples.shape)
    i, p = np.nonzero(kept.any(axis=0) & (ball.norms > 0))
    # A pruned row may stay as it is if its slope is 1: the quantile's row implies it.
    lifted = ~ball.exists[:, p] | (~kept[:, i, p] & (kappa[i] < 1))
    terms = rows.chosen(kappa[i] * ball.samples[:, i, p] + lift[p] * lifted)
    rows.require("samples", ball.norms[p] * (threshold - excess[i]) - terms, p, kappa[i])
    if quantile:
        rows.require("quantile", ball.norms * threshold - rows.chosen(ball.quantile + lift * ~ball.exists))
    elif not (ball.norms > 0).all():
        certain = np.flatnonzero(ball.norms == 0)
        rows.require("certain", -rows.chosen(ball.quantile[:, certain]), certain)


def worst_case_cvar(rows: Rows, ball: Ball, weights: Floats | None) -> None:
    """The worst-case CVaR of the largest weighted violation is LA with distances measured in those weights.

    The default weights, one over each norm, leave the distances as they are.
    """
    if weights is not None and (steepest := (weights * ball.norms * ball.exists).max(axis=1)).any():
        radius = ball.radius * steepest / steepest.max()
        ball = replace(ball, norms=steepest.max() / weights * (ball.norms > 0), radius=radius)
    linear(rows, ball, np.ones(ball.count), quantile=False, prune=False)


def bonferroni(rows: Rows, ball: Ball, weights: Floats) -> None:
    """Share the risk among the uncertain rows, and hold each by itself."""
    shares = weights * ball.exists * (ball.norms > 0)
    risk = ball.epsilon * np.divide(shares, shares.sum(1, keepdims=True), out=np.ones_like(shares), where=shares > 0)
    slack = ball.radius[:, None] * ball.norms / ball.epsilon
    rows.require("quantile", rows.chosen(np.where(ball.exists, ball.worst_case_quantile(risk), -slack)))


def exact(rows: Rows, ball: Ball, *, strengthened: bool) -> None:
    """A binary marks each sample that is given up as unsafe: its distance counts as zero, not as less."""
    threshold, excess = _budget(rows, ball)
    unsafe = rows.variable("unsafe", ball.count, kind="binary")
    enough = min(ball.unweighted_threshold_bound, ball.threshold_bound(0.0))
    lift = 2 * enough * ball.norms * ~ball.exists
    if strengthened:
        i, p = np.nonzero(ball.shortfall.any(axis=0))
        waived = ball.shortfall.max(axis=0)[i, p]
        rows.require("quantile", ball.norms * threshold - rows.chosen(ball.quantile + lift))
        rows.add("count", unsafe.sum() <= ball.unsafe)
    else:
        i, p = np.indices(ball.samples.shape[1:]).reshape(2, -1)
        enough = max(enough, ball.depth)
        waived = enough * ball.norms[p]
    terms = rows.chosen(ball.samples[:, i, p] + lift[:, p])
    rows.require("samples", ball.norms[p] * (threshold - excess[i]) - waived * unsafe[i] - terms, p)
    rows.add("given_up", threshold - excess <= enough * (1 - unsafe))


def _budget(rows: Rows, ball: Ball) -> tuple[Variable, Variable]:
    threshold, excess = rows.variable("threshold"), rows.variable("excess", ball.count)
    rows.add("budget", ball.at_risk * threshold - excess.sum() >= ball.count * rows.chosen(ball.radius))
    return threshold, excess
