"""A road operator sets tolls on its two roads, and each group of drivers then takes its cheapest route."""

import pandas as pd

import mpec

roads = pd.Series({"AB": 2, "BC": 2, "CD": 1, "AC": 9, "BD": 8, "AD": 12}, name="cost")
trips = pd.Series({"AD": 30, "BD": 10, "AC": 20})
towns = list("ABCD")


def arrivals(pairs: pd.Index) -> pd.DataFrame:
    """By town and pair: -1 where the pair starts and 1 where it ends."""
    return pd.DataFrame({pair: [(town == pair[1]) - (town == pair[0]) for town in towns] for pair in pairs}, towns)


model = mpec.Model("tolls")
toll = model.variable("toll", index=["AB", "BC"], lb=0, ub=20)

drivers = model.follower("drivers")
flow = drivers.variable("flow", index=[roads.index, trips.index], lb=0)
drivers.constraint(arrivals(roads.index) @ flow == arrivals(trips.index) * trips, name="arrive")
traffic = flow.sum(axis=1)
income = toll @ traffic[["AB", "BC"]]
drivers.minimize(roads @ traffic + income)

model.maximize(income)

result = model.solve()
print(result[toll], f"Income: {result.objective:.0f}", sep="\n")

# Tolls that add up to 5 keep all 60 drivers, and only the one on BC is paid by all of them.
assert result.status == "optimal"
assert round(result.objective) == 300
