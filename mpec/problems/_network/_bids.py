"""Supply and demand bids, and what a market accepts of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mpec import Expression, Level, Variable


@dataclass(frozen=True, eq=False)
class Bids:
    accepted: Variable
    """MW, by the position of the bid in its table."""
    welfare: Expression
    """By period: what accepted demand is worth, less what accepted supply costs."""
    supply: Expression
    """By period and bus, like `demand`."""
    demand: Expression


def accept_bids(level: Level, bids: pd.DataFrame, periods: pd.Index, buses: pd.Index, name: str = "accepted") -> Bids:
    """`bids` has `period`, `bus`, `side`, `price` and `max_mw`, and may have `min_mw` and a `slope` of the price."""
    least = bids["min_mw"].to_numpy(float) if "min_mw" in bids else 0
    accepted = level.variable(name, len(bids), lb=least, ub=bids["max_mw"].to_numpy(float))
    sells = (bids["side"] == "supply").to_numpy()
    worth = accepted * bids["price"].to_numpy(float)
    if "slope" in bids and bids["slope"].any():
        worth = worth + accepted * accepted * (bids["slope"].to_numpy(float) / 2)
    welfare = membership(bids["period"], periods) @ (worth * np.where(sells, -1.0, 1.0))
    place = periods.get_indexer(bids["period"]) * len(buses) + buses.get_indexer(bids["bus"])
    at_place = membership(place, range(len(periods) * len(buses)))
    blank = pd.DataFrame(0.0, periods, buses)
    supply, demand = ((at_place @ (accepted * side)).reshape(blank.shape) + blank for side in (sells, ~sells))
    return Bids(accepted, welfare + pd.Series(0.0, periods), supply, demand)


def membership(labels: Any, groups: Any) -> sparse.csr_array:
    """Groups by items: `membership(labels, groups) @ x` adds up the items that have each group's label."""
    group = pd.Index(groups).get_indexer(labels)
    return sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), shape=(len(groups), len(group)))
