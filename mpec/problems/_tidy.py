"""Values of labelled expressions as the columns of a report's table."""

from __future__ import annotations

import pandas as pd

from mpec import Expression, Result


def stacked(result: Result, **columns: Expression) -> pd.DataFrame:
    """One row for each combination of labels. All the expressions have the same labels, in the same order."""
    labels = next(iter(columns.values())).labels
    index = labels[0] if len(labels) == 1 else pd.MultiIndex.from_product(labels)
    return pd.DataFrame({name: result[column.ravel()] for name, column in columns.items()}, index)
