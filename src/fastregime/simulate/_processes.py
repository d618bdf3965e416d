"""Time series that several designs use."""

import numpy as np
from numpy.typing import ArrayLike


def stationary_ar1(shocks: np.ndarray, rho: ArrayLike) -> np.ndarray:
    """Turn Gaussian shocks (T, n) into AR(1) columns that start in their stationary law."""
    power = np.asarray(rho, dtype=float)
    series = shocks.copy()
    series[0] /= np.sqrt(1 - power**2)
    # Each pass doubles the number of past shocks summed, so there is no Python loop over rows.
    lag = 1
    while lag < len(series) and np.any(np.abs(power) > 1e-17):
        series[lag:] += power * series[:-lag]
        power, lag = power**2, 2 * lag
    return series
