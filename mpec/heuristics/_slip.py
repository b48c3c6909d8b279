"""Leave a piece for a far one, under a penalty on the pairs' products that starts light and rises.

The penalty is linearised at the followers' last answer, and the followers answer again after each linear program. This
is the alternating method of Kleinert and Schmidt (2021), from a start that is shaken at random.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mpec.algebra._arrays import Floats
from mpec.heuristics._walk import Walk

_STEPS, _NOISY_STEPS = 30, 3
_GAIN = 1e-7
_WEIGHT_BITS, _MOST_SHAKEN, _MOST_NOISE = (-2.0, 3.0), 0.3, 5.0

Answer = Callable[[Floats], Floats | None]
"""The followers' answer to the decision in the activity of a walk's program."""


def slipped(
    walk: Walk, answer: Answer, point: Floats, random: np.random.Generator, *, duals_matter: bool
) -> Floats | None:
    """Unless the leader uses the duals or moves them through costs, only slacks are penalised."""
    pieces, cost = walk.pieces, walk.pieces.cost * ~walk.pieces.is_excess
    sides, counts = np.maximum(walk.enter(point), 0.0) * walk.unit, np.array([[1.0], [duals_matter]])
    typical = np.array([[np.median(side[side > _GAIN]) if (side > _GAIN).any() else 1.0] for side in sides])
    weight = 2 ** random.uniform(*_WEIGHT_BITS) * (np.abs(cost[cost != 0]).mean() if cost.any() else 1) / typical[1, 0]
    sides += (random.random(sides.shape) < random.uniform(0, _MOST_SHAKEN)) * random.exponential(typical, sides.shape)
    noise, last = cost * random.normal(size=len(cost)) * random.uniform(0, _MOST_NOISE), np.inf
    to_beat = float(cost @ np.nan_to_num(point.take(pieces.members, mode="clip")))
    for step in range(_STEPS):
        vertex = walk.unbound(pieces.cost + noise, weight * counts * sides[::-1])
        if vertex is None or (answered := answer(vertex.activity)) is None:
            return None
        point, sides = answered, np.maximum(walk.enter(answered), 0.0) * walk.unit
        penalty = weight * float((walk.sides(vertex.activity) * walk.unit * counts * sides[::-1]).sum())
        value = (pieces.cost + noise) @ vertex.activity[: len(cost)] + penalty
        if noise.any():
            noise *= step + 1 < _NOISY_STEPS
        elif value < last - _GAIN * abs(value):
            last = value
        elif value >= to_beat - _GAIN * abs(value):  # a heavier penalty would only add to it
            return None
        elif penalty > _GAIN * abs(value):
            weight, last = 2 * weight, np.inf
        else:
            break
    return point
