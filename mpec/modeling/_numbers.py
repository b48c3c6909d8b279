"""A user's data as flat floats with a layout."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mpec._errors import ModelError
from mpec.modeling._axes import Axis, Layout


def as_numbers(value: Any) -> tuple[Any, Layout]:
    """Data as flat floats, with its layout."""
    if isinstance(value, dict):
        value = pd.Series(value)
    try:
        if value is None or isinstance(value, str) or np.iscomplexobj(value):
            raise TypeError
        values = np.asarray(value.toarray() if sparse.issparse(value) else value, float)
    except (TypeError, ValueError):
        raise ModelError(f"{value!r:.60} is not a real number or an array of them.") from None
    return values.ravel(), layout_of(value if isinstance(value, pd.Series | pd.DataFrame) else values)


def layout_of(array: Any) -> Layout:
    if isinstance(array, pd.Series | pd.DataFrame):
        return Layout(array.shape, tuple(Axis(labels) for labels in array.axes))
    return Layout.plain(array.shape)


def first_bad(values: Any, layout: Layout) -> str:
    flat = int(np.flatnonzero(~np.isfinite(values))[0])
    places = zip(np.unravel_index(flat, layout.shape), layout.labels, strict=True) if layout.shape else ()
    where = ", ".join(str(k if labels is None else labels[k]) for k, labels in places)
    return ("NaN" if np.isnan(values[flat]) else "an infinite value") + (f" at [{where}]" if where else "")
