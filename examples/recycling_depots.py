"""A region sites recycling depots, and a haulier then routes the waste at its own least cost.

The region pays for the depots and bears the haulage, but it also minds the noise of lorries, which the haulier
ignores. The two want nearly the same, so `auto` picks decomposition. The model says nothing about how it is solved.
"""

import numpy as np

import mpec


def build(towns: int = 30, sites: int = 6, seasons: int = 4) -> tuple[mpec.Model, mpec.Variable]:
    random = np.random.default_rng(0)
    distance = np.linalg.norm(random.uniform(0, 50, (towns, 1, 2)) - random.uniform(0, 50, (1, sites, 2)), axis=2)
    waste = random.uniform(5, 25, (seasons, towns))
    haulage, noise, landfill_fee = 2 * distance, random.uniform(0, 0.3, distance.shape) * distance, 120

    region = mpec.Model("depots")
    is_open = region.variable("open", sites, kind="binary")
    units = region.variable("sorting_units", sites, lb=0, ub=4, kind="integer")
    region.constraint(units <= 4 * is_open)
    investment = 4000 * is_open.sum() + random.uniform(2500, 3500, sites) @ units

    haulier = region.follower("haulier")
    carried = haulier.variable("carried", (seasons, towns, sites), lb=0)
    dumped = haulier.variable("dumped", (seasons, towns), lb=0)
    haulier.constraint(carried.sum(2) + dumped == waste)
    haulier.constraint(carried.sum(1) <= 60 * units)
    bill = (haulage * carried).sum() + landfill_fee * dumped.sum()
    haulier.minimize(bill)

    region.minimize(investment + bill + (noise * carried).sum())
    return region, units


if __name__ == "__main__":
    model, units = build()
    result = model.solve()
    print(result.message)
    print(f"cost {result.objective:,.0f} with sorting units {result[units].round()}")
    assert (result.status, result.method) == ("optimal", "decomposition")

    # The same model as one program, given the time that decomposition took.
    single = model.solve("sos1", time_limit=result.seconds)
    print(f"decomposition: optimal after {result.seconds:.1f} s;  sos1 by then: {single.status}")
    assert single.objective is None or single.objective >= result.bound
