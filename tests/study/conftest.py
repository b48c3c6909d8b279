import pytest

import mpec


def _toll(detour=5.0, trips=2.0):
    """The best toll is just what the detour costs, so the revenue is detour times trips."""
    model = mpec.Model("toll")
    toll = model.variable("toll", lb=0, ub=100)
    drivers = model.follower("drivers")
    flow = drivers.variable("flow", index=["=road", "detour"], lb=0)
    drivers.constraint(flow.sum() == model.parameter("trips", trips), name="demand")
    drivers.minimize(toll * flow["=road"] + model.parameter("detour", detour) * flow["detour"])
    model.maximize(toll * flow["=road"])
    return model, lambda result: {"toll": result[toll]}


@pytest.fixture
def toll():
    """The function that builds the model, in a form that a worker process need not import."""
    return type(_toll)(_toll.__code__, {"mpec": mpec, "__name__": "__main__"}, "toll", _toll.__defaults__)
