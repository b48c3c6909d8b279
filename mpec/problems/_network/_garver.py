"""Garver's six-bus system (IEEE Trans. PAS-89, 1970), with the two new corridors that reach bus 6."""

import pandas as pd


def garver_lines() -> pd.DataFrame:
    """The rating and the reactance are those of one circuit."""
    return pd.DataFrame(
        {
            "line": range(1, 9),
            "from_bus": [1, 1, 1, 2, 2, 3, 2, 4],
            "to_bus": [2, 4, 5, 3, 4, 5, 6, 6],
            "x_pu": [0.4, 0.6, 0.2, 0.2, 0.4, 0.2, 0.3, 0.3],
            "capacity_mw": [100, 80, 100, 100, 100, 100, 100, 100],
            "circuits": [1, 1, 1, 1, 1, 1, 0, 0],
        }
    )
