"""A producer between a wholesale and a distribution market: four market designs in four seasons."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mpec.problems._td_markets._cases import SEASONS
from mpec.reproductions._paper import (
    Experiment,
    Figure,
    Finding,
    Paper,
    Part,
    Section,
    Table,
    gathered,
    grid,
    listed,
    proved,
    solved,
)

_PRICE_FIGURES = {
    7: ("wholesale", "A"),
    8: ("local", "A"),
    9: ("wholesale", "B"),
    10: ("wholesale", "C"),
    11: ("local", "C"),
    12: ("wholesale", "D"),
    13: ("local", "D"),
}
_MARKETS = {"wholesale": "Wholesale", "local": "Distribution"}
_CLEARLY = 1 + 1e-3
"""Revenues that differ by less than this factor count as equal."""


def _sections(quick: bool, seeds: int | None) -> list[Section]:
    points = grid(season=["winter"] if quick else SEASONS, case="ABCD")
    size = {"first_hour": 9, "hours": 1} if quick else {}
    days = {"runs": Experiment("td_summer", points, size | {"stages": "both"})}
    return [Section("Revenue", days, _revenue), Section("Prices", days, _prices)]


def _proved(runs: pd.DataFrame) -> bool:
    return proved(runs) and bool((runs["second_stage_status"].dropna() == "optimal").all())


def _revenue(runs: pd.DataFrame) -> Iterator[Part]:
    yield (
        "In case A the markets clear together, and in B a tariff pays for local sales. In C and D the wholesale market "
        "closes first, and the results are those after both stages. Where the two prices are equal the producer is "
        "indifferent, so its split between the markets is one of several optimal ones."
    )
    names = {"wholesale_revenue": "Wholesale revenue", "local_revenue": "Distribution revenue", "profit": "Profit"}
    names |= {
        "first_stage_profit": "Profit after the first stage",
        "local_mwh": "Sold locally (MWh)",
        "status": "Status",
    }
    days = runs.set_index(["season", "case"])
    yield Table("producer", "The producer's day, in USD.", days[list(names)].round().rename(columns=names))
    revenue = gathered(runs, "revenue", "case", "season")["revenue"]
    revenue = revenue.groupby(["case", "season", "market", "owner"], sort=False).sum().round(2).to_frame()
    yield Figure(
        "figure_14",
        "Figure 14: revenue of the producer and of all other generators.",
        revenue,
        _draw_revenue,
        (7.0, 4.0),
    )
    if moved := sum(any("imports" in text for text in report.warnings) for report in solved(runs)["report"]):
        yield (
            f"The second stage, (20), holds the wholesale prices while the feeder's imports change, as they do in "
            f"{moved} of these days. The producer can then earn more than when the markets clear together."
        )

    totals, decided = runs.groupby("case")[["wholesale_revenue", "local_revenue", "local_mwh"]].sum(), _proved(runs)
    earned = totals["wholesale_revenue"] + totals["local_revenue"]
    share, wholesale = totals["local_revenue"] / earned, days["wholesale_revenue"].unstack()
    findings = {
        "In cases A and B the producer earns most of its revenue in the distribution market.": (
            (share[["A", "B"]] > 0.5).all(),
            f"That market's share: {listed(share, '.0%')}.",
        ),
        "The tariff of case B makes the producer sell more locally than in A.": (
            totals.at["B", "local_mwh"] > _CLEARLY * totals.at["A", "local_mwh"],
            f"MWh sold locally: {listed(totals['local_mwh'], ',.0f')}.",
        ),
        "Case B gives the most revenue (the paper: A has 81.6% less).": (
            earned["B"] > _CLEARLY * earned.drop("B").max(),
            f"A has {1 - earned['A'] / earned['B']:.1%} less.",
        ),
        "The risk in case C raises the wholesale revenue over A in every season (the paper: by 98.4%).": (
            (wholesale["C"] > _CLEARLY * wholesale["A"]).all(),
            f"Change by season: {listed(wholesale['C'] / wholesale['A'] - 1, '+z.0%')}.",
        ),
        "Sequential clearing, C and D, gives less revenue than joint clearing, A.": (
            _CLEARLY * earned[["C", "D"]].max() < earned["A"],
            f"Revenue in USD: {listed(earned, ',.0f')}.",
        ),
        "Conditional value at risk, D, makes the producer more careful than C, and lowers its revenue.": (
            _CLEARLY * earned["D"] < earned["C"],
            f"D differs from C by {earned['D'] / earned['C'] - 1:+z.2%}.",
        ),
    }
    yield from (Finding(claim, holds, evidence, decided) for claim, (holds, evidence) in findings.items())


def _draw_revenue(revenue: pd.DataFrame, figure: Any) -> None:
    panels = figure.subplots(2, 2, sharex=True)
    for row, (owner, who) in zip(panels, (("producer", "Producer"), ("other", "Others")), strict=True):
        for axes, (market, title) in zip(row, _MARKETS.items(), strict=True):
            amounts = revenue.xs((market, owner), level=["market", "owner"])["revenue"].unstack("case") / 1e6
            amounts = amounts.reindex(revenue.index.unique("season"))
            for number, (case, column) in enumerate(amounts.items()):
                axes.bar(np.arange(len(column)) + 0.2 * number - 0.3, column, 0.2, label=f"Case {case}")
            axes.set_xticks(range(len(amounts)), amounts.index.str.capitalize())
            axes.set(title=f"{who}: {title.lower()} market")
    figure.supylabel("Revenue (million USD/day)", fontsize="medium")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)


def _prices(runs: pd.DataFrame) -> Iterator[Part]:
    prices = {market: gathered(runs, f"{market}_prices", "case", "season")["price"] for market in _MARKETS}
    for number, (market, case) in _PRICE_FIGURES.items():
        caption = (
            f"Figure {number}: {_MARKETS[market].lower()} prices in case {case}. Places with equal prices share a line."
        )
        draw = partial(_draw_prices, "Bus" if market == "wholesale" else "Node")
        yield Figure(f"figure_{number}", caption, prices[market].loc[case].unstack(), draw, (7.0, 2.8))
    city = prices["wholesale"].xs(10, level="bus").unstack("case")
    hours = (city[["B", "C"]].sub(city["A"], axis=0).abs() > 0.01).sum()
    yield Finding(
        "The design of the distribution market moves the wholesale price in New York City, bus 10.",
        (hours > 0).all(),
        f"Hours out of {len(city)} in which it differs from that of case A: {listed(hours)}.",
        _proved(runs),
    )


def _draw_prices(place: str, prices: pd.DataFrame, figure: Any) -> None:
    seasons = [season for season in SEASONS if season in prices.index.unique("season")]
    panels = figure.subplots(1, len(seasons), sharey=True, squeeze=False)[0]
    alike: dict[tuple[float, ...], list[Any]] = {}
    for name, column in prices.items():
        alike.setdefault(tuple(column.round(1)), []).append(name)
    for axes, season in zip(panels, seasons, strict=True):
        day = prices.loc[season]
        for number, names in enumerate(alike.values()):
            style = {"label": f"{place} {', '.join(map(str, names))}", "linestyle": ["-", "--", ":"][number % 3]}
            axes.stairs(day[names[0]], [*day.index, day.index[-1] + 1], baseline=None, linewidth=1.2, **style)
        axes.set(xlabel=f"Hour, {season}")
        axes.locator_params(axis="x", integer=True, steps=[1, 6], nbins=5)
    panels[0].set_ylabel("Price (USD/MWh)")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=7, frameon=False, fontsize="small"
    )


PAPER = Paper(
    "td",
    ("td_markets",),
    "Risk-Informed Participation in T&D Markets",
    "Khan, Kim and Dvorkin",
    own_data="The ends of the three ties, the 716 MW unit, the tariff, the spread of the price and the risk level.",
    stand_ins="The plants, their offers, the loads, the producer's cost, the ties' limits and the whole feeder are "
    "made up. The links of the 11 zones are rounded from Bo Yuan's NYgrid-python.",
    left_out="The paper's local method: the method here is global. Case D uses the mean of the lower "
    "tail, since the factor printed in (18) would make it bolder than C.",
    sections=_sections,
)
