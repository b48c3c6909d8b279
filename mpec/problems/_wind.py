"""Seeded wind forecasts and forecast errors, for the cases that ship with the package."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray


def wind_errors(rng: np.random.Generator, shape: tuple[int, ...], persistence: float = 0.82) -> NDArray[np.float64]:
    """Standard normal errors whose last axis is hours, each correlated with the hour before by `persistence`."""
    errors = rng.standard_normal(shape)
    for hour in range(1, shape[-1]):
        errors[..., hour] = persistence * errors[..., hour - 1] + (1 - persistence**2) ** 0.5 * errors[..., hour]
    return errors


def wind_forecast(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """Output per unit of capacity on a windy day."""
    return np.clip(0.5 + 0.04 * wind_errors(rng, shape), 0.0, 1.0)
