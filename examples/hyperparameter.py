"""Choose the penalty of a lasso so that the model fitted on training data does best on validation data."""

import numpy as np

import mpec

random = np.random.default_rng(1)
truth = np.array([3.0, -2.0, 0.0, 0.0, 0.0])
train, validate = random.normal(size=(15, 5)), random.normal(size=(40, 5))
train_y, validate_y = (features @ truth + 2 * random.normal(size=len(features)) for features in (train, validate))

model = mpec.Model("lasso")
penalty = model.variable("penalty", lb=0, ub=100)

learner = model.follower("learner")
weights = learner.variable("weights", 5)
learner.minimize(((train @ weights - train_y) ** 2).sum() + penalty * abs(weights).sum())

model.minimize(((validate @ weights - validate_y) ** 2).mean())

result = model.solve()
print(f"Penalty {result[penalty]:.2f}, weights {result[weights].round(2)}, validation error {result.objective:.3f}")


def error_by_coordinate_descent(strength: float) -> float:
    fitted = np.zeros(5)
    for k in list(range(5)) * 60:
        pull = train[:, k] @ (train_y - train @ fitted + train[:, k] * fitted[k])
        fitted[k] = np.sign(pull) * max(abs(pull) - strength / 2, 0) / (train[:, k] @ train[:, k])
    return float(np.mean((validate @ fitted - validate_y) ** 2))


assert result.status == "optimal"
assert np.isclose(result.objective, error_by_coordinate_descent(result[penalty]), rtol=1e-4)
assert result.objective <= min(map(error_by_coordinate_descent, range(0, 101, 2))) + 1e-3
