"""The functions that a model may use besides arithmetic and `abs`."""

from __future__ import annotations

from typing import Any

import numpy as np

from mpec._errors import ModelError
from mpec.modeling._expression import Expression, as_expression, joined


def exp(x: Any) -> Expression:
    """The exponential of each element."""
    return as_expression(x)._applied("exp")


def log(x: Any) -> Expression:
    """The natural logarithm of each element."""
    return as_expression(x)._applied("log")


def sqrt(x: Any) -> Expression:
    """The square root of each element."""
    return as_expression(x) ** 0.5


def norm(parts: Any, axis: Any = None) -> Expression:
    """The Euclidean norm of an array or a list; `norm(parts) <= t` is a second-order cone.

    With `axis` there is one norm for each position on the other axes: `norm([p, q], axis=0) <= rating`.
    """
    if isinstance(parts, list | tuple) and parts and axis is None:
        parts = joined(np.concatenate, [as_expression(part).ravel() for part in parts])
    array = as_expression(parts)
    layout, places = array._gathered(axis)
    if not places.shape[1]:
        raise ModelError("norm() has no parts. Give it an array or a list with at least one element.")
    return array._atoms("norm", places, layout)
