"""The local market on one feeder: problem (2) of the paper."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mpec import Expression, Level, norm
from mpec.problems._network import accept_bids, membership


@dataclass(frozen=True, eq=False)
class Feeder:
    """The network that each local market has a copy of. Power is in MW, so impedances are per unit on 1 MVA."""

    nodes: pd.DataFrame
    """By node: `load_mw` and `load_mvar`."""
    lines: pd.DataFrame
    """`from_node`, which is on the substation's side, `to_node`, `r` and `x`."""
    substation: int | str
    voltage_min: float
    voltage_max: float
    limit_mw: float

    def at(self, end: str) -> pd.DataFrame:
        """Lines by nodes: 1 at the line's `end`."""
        return pd.DataFrame(
            membership(self.lines[end], self.nodes.index).T.toarray(), self.lines.index, self.nodes.index
        )


@dataclass(frozen=True, eq=False)
class LocalMarket:
    """Each part goes by year, and some by node or line too."""

    welfare: Expression
    """The worth of the accepted bids, less the cost of reactive power."""
    imbalance: Expression
    injection: Expression
    """MW from the grid into the feeder."""
    supply: Expression
    demand: Expression
    price: Expression
    voltage: Expression
    """Squared, like `current`."""
    current: Expression
    active: Expression
    reactive: Expression


def clear_local_market(
    level: Level,
    feeder: Feeder,
    bids: pd.DataFrame,
    nomination: Expression,
    load_factor: pd.Series,
    penalty: float,
    reactive_price: float,
) -> LocalMarket:
    """`nomination` and `load_factor` go by year. The `bus` of a bid is its node."""
    years, nodes, lines = load_factor.index, feeder.nodes.index, feeder.lines
    start, end, r, x = feeder.at("from_node"), feeder.at("to_node"), lines["r"], lines["x"]
    is_substation = nodes == feeder.substation

    def load(column: str) -> pd.DataFrame:
        return pd.DataFrame(np.outer(load_factor, feeder.nodes[column]), years, nodes)

    def from_grid(power: Expression) -> Expression:
        return power.unlabelled()[:, None] * is_substation

    cleared = accept_bids(level, bids, years, nodes, "local_accepted")
    net_mw = cleared.supply - cleared.demand - load("load_mw")
    net_mvar = _reactive_output(level, bids, years, nodes) - load("load_mvar")
    injection, grid_mvar = (level.variable(name, index=years) for name in ("injection", "grid_mvar"))

    # The branch-flow form of (2d) to (2m). On a tree it is the same cone, without differences of nearly equal terms.
    active, reactive, current = (level.variable(n, index=[years, lines.index]) for n in ("mw", "mvar", "current"))
    voltage = level.variable("voltage", index=[years, nodes])
    sending = voltage @ start.T
    balance = level.constraint(
        active @ start - (active - current * r) @ end == net_mw + from_grid(injection), "local_balance"
    )
    level.constraint(
        reactive @ start - (reactive - current * x) @ end == net_mvar + from_grid(grid_mvar), "reactive_balance"
    )
    level.constraint(voltage @ end.T == sending - 2 * (active * r + reactive * x) + current * (r**2 + x**2), "drop")
    level.constraint(norm([2 * active, 2 * reactive, current - sending], axis=0) <= current + sending, "cone")
    level.constraint(voltage[:, nodes[is_substation]] == 1, "substation_voltage")
    level.constraint(voltage[:, nodes[~is_substation]] >= feeder.voltage_min**2, "voltage_min")
    level.constraint(active <= feeder.limit_mw, "sending_limit")
    level.constraint(current * r - active <= feeder.limit_mw, "receiving_limit")

    # (2i): the voltage that there would be without losses is the higher one, and its limit keeps the cones tight.
    ideal_mw, ideal_mvar = (level.variable(n, index=[years, lines.index]) for n in ("ideal_mw", "ideal_mvar"))
    ideal_rise = level.variable("ideal_rise", index=[years, lines.index], ub=feeder.voltage_max**2 - 1)
    feeds = end @ start.T
    level.constraint(ideal_mw == ideal_mw @ feeds.T - net_mw @ end.T, "ideal_balance")
    level.constraint(ideal_mvar == ideal_mvar @ feeds.T - net_mvar @ end.T, "ideal_reactive_balance")
    level.constraint(ideal_rise == ideal_rise @ feeds - 2 * (ideal_mw * r + ideal_mvar * x), "ideal_drop")

    over, under = (level.variable(name, index=years, lb=0) for name in ("over", "under"))
    level.constraint(over - under == injection - nomination, "imbalance")
    welfare = cleared.welfare - reactive_price * grid_mvar
    level.maximize((welfare - penalty * (over + under)).sum())
    supply, demand = cleared.supply.sum(1), cleared.demand.sum(1)
    return LocalMarket(
        welfare, over + under, injection, supply, demand, balance.dual, voltage, current, active, reactive
    )


def _reactive_output(level: Level, bids: pd.DataFrame, years: pd.Index, nodes: pd.Index) -> Expression | float:
    """By year and node."""
    able = bids[bids["max_mvar"] > 0]
    if able.empty:
        return 0.0
    most = able["max_mvar"].to_numpy()
    output = level.variable("output_mvar", len(able), lb=-most, ub=most)
    place = years.get_indexer(able["period"]) * len(nodes) + nodes.get_indexer(able["bus"])
    return (membership(place, range(len(years) * len(nodes))) @ output).reshape(len(years), len(nodes))
