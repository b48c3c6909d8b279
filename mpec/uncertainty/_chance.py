"""A Wasserstein joint chance constraint as one call on any level."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np

from mpec import Constraint, Expression, Level, Model, ModelError, Result, UnsupportedError
from mpec.uncertainty import _schemes
from mpec.uncertainty._ball import Ball
from mpec.uncertainty._inputs import Floats, finite, in_order_of, risk_level, spread_over

SCHEMES = ("sfla", "sla", "la", "wcvar", "bonferroni", "exact", "exact_plain")
"""The forms of `chance_constraint`. The last two have binaries, and are for a top level only."""

_ROUNDING = 1e-9
"""Relative to the samples' size, a difference below this is rounding."""


@dataclass(frozen=True, eq=False, repr=False)
class ChanceConstraint:
    """What `chance_constraint` added to a level."""

    name: str
    constraints: Mapping[str, Constraint]
    """The scheme's rows, by name."""
    dual: Expression
    """For each element, the derivative of the level's optimal value by the 0 of `margin + sample >= 0`."""
    _margin: Expression
    _choice: Expression | None
    _exists: Any

    def __repr__(self) -> str:
        return f"<chance constraint '{self.name}' of shape {self._margin.shape}>"

    def reliability(self, result: Result, samples: Any) -> float:
        """The share of `samples`, laid out like those of the constraint, in which every row holds at `result`."""
        terms = _terms(samples, self._margin, self._choice, least=1)
        chosen = 0 if self._choice is None else int(np.argmax(result[self._choice]))
        margin, exists = result[self._margin.ravel()], self._exists[chosen]
        holds = margin + terms[chosen] >= -1e-6 * np.maximum(1.0, np.abs(margin))
        return float(holds[:, exists].all(axis=1).mean())


def chance_constraint(
    level: Level,
    margin: Expression,
    samples: Any,
    *,
    epsilon: float,
    radius: float,
    scheme: str = "sfla",
    norms: Any = 1.0,
    weights: Any = None,
    choice: Expression | None = None,
    exists: Any = True,
    name: str = "chance",
) -> ChanceConstraint:
    """Require `margin + sample >= 0` in all elements at once, with probability at least `1 - epsilon`.

    That must hold for every distribution within the Wasserstein distance `radius` of the samples.

    Args:
        level: The model or one of its followers.
        margin: The certain part of each row, an expression of any shape.
        samples: The uncertain part, of shape `(samples, *margin.shape)`.
        epsilon: The risk level.
        radius: In the units of the random vector.
        scheme: One of `SCHEMES`.
        norms: For a row whose uncertain part is `b @ xi`, the dual norm of `b`. Zero makes a row certain.
        weights: For "sfla", "sla" and "la", a slope in [0, 1] for each sample. For "wcvar" and "bonferroni", a
            positive weight for each row.
        choice: Binaries that pick one of several alternatives; constrain them to sum to 1. `samples` then has one
            more axis in front, over the alternatives.
        exists: Whether each row exists, of shape `(alternatives, *margin.shape)`. Where a row does not exist its
            margin must not be negative, as with no rating and no flow.
        name: The start of the names of the variables and rows.
    """
    try:
        _check_arguments(level, margin, scheme, choice)
        ball = _ball(margin, samples, epsilon, radius, norms, choice, exists)
        tuning = _weights(weights, scheme, margin, ball.count)
    except ModelError as error:
        raise ModelError(f"In chance constraint '{name}': {error}") from None
    if scheme.startswith("exact") and not isinstance(level, Model):
        raise UnsupportedError(
            f"Scheme '{scheme}' of chance constraint '{name}' has binaries, which would leave follower '{level.name}' "
            f"without optimality conditions. Use it on the top level, or choose from {', '.join(SCHEMES[:-2])}."
        )
    rows = _schemes.Rows(level, name, margin.ravel(), None if choice is None else choice.ravel())
    if scheme == "wcvar":
        _schemes.worst_case_cvar(rows, ball, None if weights is None else tuning)
    elif scheme == "bonferroni":
        _schemes.bonferroni(rows, ball, tuning)
    elif scheme.startswith("exact"):
        _schemes.exact(rows, ball, strengthened=scheme == "exact")
    else:
        _schemes.linear(rows, ball, tuning, quantile=scheme != "la", prune=scheme == "sfla")
    dual = 0 * margin + rows.dual.reshape(margin.shape)  # With the margin's labels.
    return ChanceConstraint(name, MappingProxyType(rows.constraints), dual, margin, choice, ball.exists)


def _check_arguments(level: Any, margin: Any, scheme: Any, choice: Any) -> None:
    if not isinstance(level, Level):
        raise ModelError(f"the first argument is {level!r:.40}. Give the model or one of its followers.")
    if not isinstance(margin, Expression) or not margin.size:
        raise ModelError(
            "the margin must be an expression with at least one element. For `a >= b` pass `a - b`, "
            "and join several with numpy.stack or numpy.concatenate."
        )
    if scheme not in SCHEMES:
        raise ModelError(f"there is no scheme {scheme!r}. Choose from {', '.join(SCHEMES)}.")
    if choice is not None and not (isinstance(choice, Expression) and choice.ndim == 1 and choice.size):
        raise ModelError(f"choice is {choice!r:.60}. Give a vector of binary variables, one for each alternative.")


def _ball(margin: Expression, samples: Any, epsilon: Any, radius: Any, norms: Any, choice: Any, exists: Any) -> Ball:
    if not (isinstance(radius, Real) and 0 < float(radius) < inf):
        raise ModelError(f"radius is {radius!r}. Give a Wasserstein radius above 0.")
    terms = _terms(samples, margin, choice, least=2)
    present = spread_over(in_order_of(margin, exists, "exists"), (len(terms), *margin.shape), "exists") != 0
    present = present.reshape(len(terms), -1)
    terms = terms * present[:, None]
    lengths = _by_row(norms, margin, "norms")
    if (lengths < 0).any():
        raise ModelError("norms has a negative value. A norm is 0 or more.")
    if (np.ptp(terms[..., lengths == 0], axis=1) > _ROUNDING * np.abs(terms).max()).any():
        raise ModelError("a row has norm 0, but its samples vary. Give it the dual norm of its coefficients.")
    return Ball(terms, present, lengths, risk_level(epsilon), np.full(len(terms), float(radius)))


def _terms(samples: Any, margin: Expression, choice: Expression | None, *, least: int) -> Floats:
    """The samples by alternative, sample and row."""
    given = finite(in_order_of(margin, samples, "samples") if margin.ndim == 1 else samples, "samples")
    before = () if choice is None else choice.shape
    count = given.shape[len(before)] if given.ndim > len(before) else 0
    if given.shape != (*before, count, *margin.shape):
        wanted = ", ".join(map(str, (*before, "number of samples", *margin.shape)))
        raise ModelError(f"samples has shape {given.shape}, but the margin needs ({wanted}).")
    if count < least:
        raise ModelError(f"there are too few samples: {count}. Give at least {least}.")
    return given.reshape(-1, count, margin.size)


def _by_row(value: Any, margin: Expression, what: str) -> Floats:
    return spread_over(in_order_of(margin, value, what), margin.shape, what).ravel()


def _weights(weights: Any, scheme: str, margin: Expression, count: int) -> Floats:
    if scheme.startswith("exact") and weights is not None:
        raise ModelError(f"scheme '{scheme}' approximates nothing, so it has no weights. Leave them out.")
    weights = 1.0 if weights is None else weights
    if scheme in ("wcvar", "bonferroni"):
        by_row = _by_row(weights, margin, "weights")
        if (by_row <= 0).any():
            raise ModelError(f"the weights of scheme '{scheme}', one for each row, must be above 0.")
        return by_row
    slopes = spread_over(weights, (count,), "weights")
    if ((slopes < 0) | (slopes > 1)).any():
        raise ModelError(f"the weights of scheme '{scheme}', one for each sample, must lie between 0 and 1.")
    return slopes
