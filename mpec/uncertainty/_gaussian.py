"""Risk measures of a normally distributed gain or loss."""

from __future__ import annotations

from statistics import NormalDist
from typing import Any, Literal

from mpec import Expression, ModelError
from mpec.uncertainty._inputs import finite, risk_level


def value_at_risk(mean: Any, std: Any, epsilon: float, *, tail: Literal["lower", "upper"] = "lower") -> Any:
    """The value that a normal quantity falls below with probability `epsilon`; with `tail="upper"`, rises above.

    `mean` and `std` are numbers, arrays or expressions. For several independent terms, `std` is a `mpec.norm`.
    """
    return _shifted(mean, std, -NormalDist().inv_cdf(risk_level(epsilon)), tail)


def conditional_value_at_risk(mean: Any, std: Any, epsilon: float, *, tail: Literal["lower", "upper"] = "lower") -> Any:
    """The mean of a normal quantity beyond its `value_at_risk`, which takes the same arguments."""
    normal = NormalDist()
    return _shifted(mean, std, normal.pdf(normal.inv_cdf(risk_level(epsilon))) / epsilon, tail)


def _shifted(mean: Any, std: Any, deviations: float, tail: str) -> Any:
    if tail not in ("lower", "upper"):
        raise ModelError(f"tail is {tail!r}. Choose 'lower' for a gain or 'upper' for a loss.")
    if not isinstance(mean, Expression):
        finite(mean, "mean")
    if not isinstance(std, Expression) and (finite(std, "std") < 0).any():
        raise ModelError("std has a negative value. A standard deviation is 0 or more.")
    return mean + (deviations if tail == "upper" else -deviations) * std
