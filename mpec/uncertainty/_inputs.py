"""Checks on what users pass to the chance constraint and the risk measures."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mpec import Expression, ModelError

Floats = NDArray[np.float64]


def risk_level(epsilon: Any) -> float:
    if not (isinstance(epsilon, Real) and 0 < float(epsilon) < 1):
        raise ModelError(f"epsilon is {epsilon!r}. Give a risk level strictly between 0 and 1, such as 0.05.")
    return float(epsilon)


def finite(value: Any, what: str) -> Floats:
    try:
        array = np.asarray(value, float)
    except (TypeError, ValueError, ModelError):
        raise ModelError(f"{what} must be plain numbers, not {value!r:.60}.") from None
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ModelError(f"{what} has a missing or infinite value{f' at {at}' if at else ''}. Give finite numbers.")
    return array


def spread_over(value: Any, shape: tuple[int, ...], what: str) -> Floats:
    array = finite(value, what)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise ModelError(f"{what} has shape {array.shape}, which does not fit {shape}.") from None


def in_order_of(like: Expression, data: Any, what: str) -> Any:
    """A pandas object with its last axes ordered as those of `like`, where both have labels."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return data
    for axis, labels in zip(reversed(range(data.ndim)), reversed(like.labels), strict=False):
        if labels is None or labels.equals(data.axes[axis]):
            continue
        if data.axes[axis].has_duplicates or set(labels) != set(data.axes[axis]):
            raise ModelError(
                f"{what} is labelled {data.axes[axis][:5].tolist()} where {labels[:5].tolist()} is expected. "
                "Use the same labels, or match by position with .to_numpy()."
            )
        data = data.reindex(labels, axis=axis)
    return data
