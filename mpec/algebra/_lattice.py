"""The steps in which a sum of whole multiples can change."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from mpec.algebra._arrays import Floats

_LARGEST_DENOMINATOR = 10**6
_MOST_STEPS = 2.0**44
_ROUNDING = 1e-15


def common_step(values: Floats) -> float:
    """The largest number of which every value is a whole multiple, up to rounding. Zero if there is none."""
    sizes = np.unique(np.abs(values[values != 0]))
    if not len(sizes) or not np.isfinite(sizes).all():
        return 0.0
    # Whole numbers that were scaled by a power of two are exact, however large they are.
    exact = [Fraction(size) for size in sizes.tolist()]
    denominator = max(size.denominator for size in exact)
    step = math.gcd(*(int(size * denominator) for size in exact)) / denominator
    if sizes[-1] <= _MOST_STEPS * step:
        return step
    denominator = 1
    for ratio in (sizes / sizes[0]).tolist():
        near = Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR)
        denominator = math.lcm(denominator, near.denominator)
        if abs(float(near) - ratio) > _ROUNDING * ratio or denominator > _LARGEST_DENOMINATOR:
            return 0.0
    step = float(sizes[0]) / denominator
    return step if sizes[-1] <= _MOST_STEPS * step else 0.0
