"""A seller is paid its own offer price in large hourly markets. With whole data the best prices are whole.

Either one price serves all hours, or each has its own under a cap on their sum.
"""

import numpy as np

from tests.support.generators import Expected

_HOURS, _RIVALS = 8, 22


def draw(random, write):
    cost = np.append(np.sort(random.choice(np.arange(10, 70), _RIVALS, replace=False)), 200)
    size, own_cost, capacity = random.uniform(5, 30, _RIVALS), random.uniform(1, 9), random.uniform(10, 40)
    load, low = random.uniform(0.4, 0.7, _HOURS) * size.sum(), random.integers(25, 35)
    prices, is_hourly = np.arange(low, low + 13), random.random() < 0.5
    cap = _HOURS * low + random.integers(10, 50)

    model, market = write.model, write.model.follower("market")
    price = write.variable(model, "price", _HOURS if is_hourly else (), lb=prices[0], ub=prices[-1])
    if is_hourly:
        model.constraint(price.sum() <= cap)
    ours = write.variable(market, "ours", _HOURS, lb=0, ub=capacity)
    theirs = write.variable(market, "theirs", (_HOURS, _RIVALS + 1), lb=0, ub=np.append(size, 500))
    market.constraint(ours + theirs.sum(axis=1) == load)
    write.minimize(market, (price * ours).sum() + (theirs @ cost).sum())
    write.maximize(model, ((price - own_cost) * ours).sum())

    cheaper = (cost[:-1] < prices[:, None]) @ size
    profit = (prices - own_cost) * np.clip(load[:, None] - cheaper, 0, capacity)
    methods = ("sos1", "big_m", "local_search")
    if not is_hourly:
        return Expected(profit.sum(axis=0).max(), "Chose few_numbers", methods)
    best = {0: 0.0}  # by the sum of the prices so far
    for gains in profit:
        steps = [
            (spent + p, value + gain) for spent, value in best.items() for p, gain in zip(prices, gains, strict=True)
        ]
        best = dict(sorted(steps))
    return Expected(max(value for spent, value in best.items() if spent <= cap), "Screening settled", methods)
