"""The market of one year and period: problem (2), with the joint chance constraint (3) on the flows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mpec import Expression, Level
from mpec.problems._chance_tep._plan import Networks
from mpec.problems._network import Grid, accept_bids, membership
from mpec.uncertainty import ChanceConstraint, chance_constraint

_HOUR = pd.Index([0])


@dataclass(frozen=True, eq=False)
class Clearing:
    """All per hour. `price` and `traded` go by bus."""

    welfare: Expression
    surplus: Expression
    """What demand pays less what supply gets."""
    traded: Expression
    installed_mw: float
    curtailed: Expression
    price: Expression
    flow: Expression
    limits: ChanceConstraint


@dataclass(frozen=True, eq=False)
class Market:
    """What all years and periods have in common."""

    level: Level
    grid: Grid
    networks: Networks
    farm_bus: pd.Series
    errors: pd.DataFrame
    curtailment_cost: float
    risk: dict[str, Any]

    def clear(
        self, name: str, bids: pd.DataFrame, wind: pd.DataFrame, network: Expression, rating: Expression
    ) -> Clearing:
        level, buses = self.level, self.grid.buses
        trade = accept_bids(level, bids.assign(period=0), _HOUR, buses, f"accepted{name}")
        forecast = wind["forecast_mw"].to_numpy()
        curtailed = level.variable(f"curtailed{name}", len(wind), lb=0, ub=forecast)
        supply, demand = trade.supply[0] + membership(wind["bus"], buses) @ (forecast - curtailed), trade.demand[0]
        injection = level.variable(f"injection{name}", index=buses)
        price = level.constraint(injection + demand - supply == 0, f"balance{name}").dual
        flow = self._flow(name, injection, network)
        room: Any = np.stack([rating - flow, rating + flow])
        limits = chance_constraint(
            level,
            room,
            self._training,
            choice=network,
            exists=self.networks.circuits[:, None] > 0,
            name=f"line_limits{name}",
            **self.risk,
        )
        return Clearing(
            welfare=trade.welfare[0] - self.curtailment_cost * curtailed.sum(),
            surplus=price @ (demand - supply),
            traded=supply + demand,
            installed_mw=bids["max_mw"].sum() + wind["capacity_mw"].sum(),
            curtailed=curtailed.sum(),
            price=price,
            flow=flow,
            limits=limits,
        )

    def _flow(self, name: str, injection: Expression, network: Expression) -> Expression:
        """The chosen network's factors times the injections.

        Only the corridors that can change are written so. Kirchhoff's laws give the others in every network alike.
        """
        level, grid, circuits = self.level, self.grid, self.networks.circuits
        flow = level.variable(f"flow{name}", index=grid.lines)
        angle = level.variable(f"angle{name}", index=grid.buses)
        changes = (circuits != circuits[0]).any(axis=0)
        by_angle = (grid.incidence @ angle) * (circuits[0] / grid.reactance)
        level.constraint(injection == flow @ grid.incidence, f"current_law{name}")
        level.constraint((flow - by_angle).iloc[~changes] == 0, f"voltage_law{name}")
        for line in np.flatnonzero(changes):
            by_factors = network @ (self.networks.ptdf[:, line] @ injection)
            level.constraint(flow.iloc[line] == by_factors, f"flow_factors{name}[{grid.lines[line]}]")
        return flow

    def margin_changes(self, errors: pd.DataFrame) -> np.ndarray:
        """By network, sample, direction and line: what the wind's errors add to the room on the line."""
        flows = self.networks.ptdf[:, :, self.grid.buses.get_indexer(self.farm_bus)] @ errors.to_numpy().T
        return np.stack([-flows, flows]).transpose(1, 3, 0, 2)

    @cached_property
    def _training(self) -> np.ndarray:
        return self.margin_changes(self.errors)
