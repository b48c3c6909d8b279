"""Make NumPy's functions and pandas' `@` work on expressions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import numpy as np
import pandas as pd

from mpec.modeling._expression import NUMPY_FUNCTIONS, Expression, as_expression, joined


def _rearranging(function: Callable[..., Any]) -> Callable[..., Expression]:
    def rearranged(array: Expression, *args: Any, **kwargs: Any) -> Expression:
        return array._rearranged(function(array._layout.places(), *args, **kwargs))

    return rearranged


def _diff(array: Expression, axis: int = -1) -> Expression:
    before = (slice(None),) * array._axes(axis)[0]
    return array.iloc[(*before, slice(1, None))] - array.iloc[(*before, slice(None, -1))]


def _where(condition: Any, a: Any, b: Any) -> Expression:
    chosen = as_expression(condition)
    return chosen * a + (1 - chosen) * b


def _defer_dot(frame: Any) -> None:
    """pandas asks `__pandas_priority__` before every operator but `@`, which would pair by position, not by label."""
    original = frame.dot

    @wraps(original)
    def dot(self: Any, other: Any) -> Any:
        return other.__rmatmul__(self) if isinstance(other, Expression) else original(self, other)

    frame.dot = dot


def install() -> None:
    NUMPY_FUNCTIONS.update(
        {
            np.sum: Expression.sum,
            np.mean: Expression.mean,
            np.cumsum: Expression.cumsum,
            np.shape: lambda array: array.shape,
            np.ndim: lambda array: array.ndim,
            np.size: lambda array: array.size,
            np.dot: lambda a, b: as_expression(a) @ b,
            np.outer: lambda a, b: as_expression(a).reshape(-1, 1) * as_expression(b).ravel(),
            np.diff: _diff,
            np.where: _where,
        }
    )
    for join in (np.stack, np.concatenate, np.hstack, np.vstack, np.column_stack):
        NUMPY_FUNCTIONS[join] = partial(joined, join)
    for move in (np.reshape, np.ravel, np.transpose, np.broadcast_to, np.roll, np.tile, np.repeat, np.flip, np.take):
        NUMPY_FUNCTIONS[move] = _rearranging(move)
    _defer_dot(pd.Series)
    _defer_dot(pd.DataFrame)
