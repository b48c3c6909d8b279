import pandas as pd
import pytest

import mpec


def test_a_producer_withholds_until_load_is_shed():
    cost = pd.Series({"ours": 0.0, "coal": 50.0, "gas": 100.0, "shed": 1000.0})
    model = mpec.Model("bidding")
    offer = model.variable("offer", lb=0, ub=100)
    market = model.follower("market")
    output = market.variable("output", index=cost.index, lb=0)
    market.constraint(output["ours"] <= offer)
    market.constraint(output[["coal", "gas"]] <= 40)
    balance = market.constraint(output.sum() == 100, name="balance")
    market.minimize(cost @ output)
    model.maximize(balance.dual * output["ours"])

    result = model.solve()

    assert (result.status, result.objective) == ("optimal", pytest.approx(20000))
    assert result[balance.dual] == pytest.approx(1000)
    assert result[output].to_dict() == pytest.approx({"ours": 20, "coal": 40, "gas": 40, "shed": 0})
