"""Small models whose answers are known from the literature or by hand."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

import mpec


def bidding():
    """A producer withholds until load is shed: 20 MW at 1000."""
    cost = pd.Series({"ours": 0.0, "coal": 50.0, "gas": 100.0, "shed": 1000.0})
    model = mpec.Model("bidding")
    offer = model.variable("offer", lb=0, ub=100)
    market = model.follower("market")
    output = market.variable("output", index=cost.index, lb=0)
    offered = market.constraint(output["ours"] <= offer, name="offered")
    capacity = market.constraint(output[["coal", "gas"]] <= 40, name="capacity")
    demand = market.parameter("demand", 100)
    balance = market.constraint(output.sum() == demand, name="balance")
    market.minimize(cost @ output)
    model.maximize(balance.dual * output["ours"])
    return SimpleNamespace(**locals())


def pineda_morales(divisor=1):
    """Pineda and Morales (2019), on the danger of a guessed M. The optimum is 102 at x = 2."""
    model = mpec.Model()
    x = model.variable("x", lb=0, ub=2)
    follower = model.follower("follower")
    y = follower.variable("y", lb=0)
    row = follower.constraint((100 * x - y) / divisor <= 100 / divisor, name="row")
    follower.minimize(y)
    model.maximize(x + y)
    return SimpleNamespace(**locals())


def two_levels(x_bounds=(0, 10), **y_details):
    """A leader's x and a follower's y, with nothing stated yet."""
    model = mpec.Model()
    x = model.variable("x", lb=x_bounds[0], ub=x_bounds[1])
    follower = model.follower("follower", assume_convex=y_details.pop("assume_convex", False))
    return model, x, follower, follower.variable("y", **y_details)


def market_split(size=60):
    """A market-split problem: a first point is immediate and a proof takes hours (Cornuejols and Dawande, 1999)."""

    weights = np.random.default_rng(0).integers(0, 100, (size // 10 + 1, size))
    model = mpec.Model()
    chosen = model.variable("chosen", size, kind="binary")
    follower = model.follower("accountant")
    miss = follower.variable("miss", len(weights))
    follower.constraint(miss >= weights @ chosen - weights.sum(axis=1) // 2)
    follower.constraint(miss >= weights.sum(axis=1) // 2 - weights @ chosen)
    follower.minimize(miss.sum())
    model.minimize(miss.sum())
    return model
