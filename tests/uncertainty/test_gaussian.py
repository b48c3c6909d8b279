import numpy as np
import pytest
from scipy import stats

import mpec
from mpec.uncertainty import conditional_value_at_risk, value_at_risk


@pytest.mark.parametrize("epsilon", [0.01, 0.05, 0.7])
def test_the_measures_match_numerical_integration(epsilon):
    gain = stats.norm(30, 5.65)
    low, high = gain.ppf(epsilon), gain.isf(epsilon)
    assert value_at_risk(30, 5.65, epsilon) == pytest.approx(low)
    assert value_at_risk(30, 5.65, epsilon, tail="upper") == pytest.approx(high)
    assert conditional_value_at_risk(30, 5.65, epsilon) == pytest.approx(gain.expect(ub=low, conditional=True))
    upper = conditional_value_at_risk(30, 5.65, epsilon, tail="upper")
    assert upper == pytest.approx(gain.expect(lb=high, conditional=True))


def test_independent_risks_are_spread_by_their_variances():
    std = np.array([1.0, 2.0])
    model = mpec.Model()
    share = model.variable("share", 2, lb=0)
    model.constraint(share.sum() == 1)
    model.maximize(conditional_value_at_risk(10 * share.sum(), mpec.norm(std * share), 0.05))
    result = model.solve(gap=1e-7)
    assert result[share] == pytest.approx([0.8, 0.2], abs=1e-3)
    assert result.objective == pytest.approx(10 - 2.06271 * 0.8**0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "named"),
    [({"epsilon": 0}, "epsilon"), ({"std": -1}, "std"), ({"mean": np.nan}, "mean"), ({"tail": "left"}, "tail")],
)
def test_bad_input_is_named(change, named):
    with pytest.raises(mpec.ModelError, match=named):
        value_at_risk(**{"mean": 0, "std": 1, "epsilon": 0.1} | change)
