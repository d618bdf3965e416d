"""Forecasts of a threshold autoregression, from simulated paths."""

import math
from typing import NamedTuple

import numpy as np

from .._core.errors import warn
from .._core.resources import Progress
from .._core.typing import Array


class Dynamics(NamedTuple):
    """``y_t = level[t, s] + phi[s] @ y[t - lags] + error``, with s the regime."""

    level: Array  # (steps, 2)
    lags: list[int]
    phi: Array  # (2, lags)
    delay: int
    threshold: float
    shocks: list[Array]  # each regime's
    normal: bool  # whether to use only their variance


def regime_shocks(resid: Array, regimes: Array, ranks: Array) -> list[Array]:
    """Each regime's residuals, centred and scaled to the unbiased variance."""
    shocks = []
    for regime, rank in enumerate(ranks):
        own = resid[regimes == regime]
        if len(own) <= max(rank, 1):  # fitted exactly, which says nothing of its errors
            own, rank = resid, ranks.sum()
        shocks.append((own - own.mean()) * math.sqrt(len(own) / (len(own) - rank)))
    return shocks


def simulate(
    dynamics: Dynamics, recent: Array, reps: int, alpha: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Mean, variance and interval as (4, steps), and the regime probabilities (steps, 2).

    The moments come from each path's mean and variance given its past, which leaves out the
    simulation error of the last step.
    """
    steps, reach = len(dynamics.level), len(recent)
    past = np.repeat(recent[:, None], reps, axis=1)  # a ring: time t is in row t % reach
    lags = np.array(dynamics.lags, np.intp)
    pool = np.concatenate(dynamics.shocks)
    sizes = np.array([len(shocks) for shocks in dynamics.shocks])
    variances = np.array([shocks.var() for shocks in dynamics.shocks])
    moments, chances = np.empty((4, steps)), np.empty((steps, 2))
    with Progress(steps, "Forecasting") as progress, np.errstate(over="ignore", invalid="ignore"):
        for step, level in enumerate(dynamics.level):
            above = past[(step - dynamics.delay) % reach] > dynamics.threshold
            low, high = level[:, None] + dynamics.phi @ past[(step - lags) % reach]
            expected = np.where(above, high, low)
            if dynamics.normal:
                errors = rng.standard_normal(reps) * np.sqrt(variances).take(above)
            else:
                picks = (rng.random(reps) * sizes.take(above)).astype(np.intp)
                errors = pool[picks + sizes[0] * above]
            values = past[step % reach] = expected + errors
            share = np.count_nonzero(above) / reps
            chances[step] = 1 - share, share
            moments[:2, step] = expected.mean(), expected.var() + chances[step] @ variances
            moments[2:, step] = np.quantile(values, [alpha / 2, 1 - alpha / 2])
            progress.advance()
    overflowed = np.flatnonzero(~np.isfinite(moments).all(axis=0))
    if len(overflowed):
        moments[:, overflowed[0] :] = chances[overflowed[0] :] = np.nan
        warn(
            f"the fitted model is explosive: its paths overflow at step {overflowed[0] + 1}, and "
            "the forecasts from there on are NaN; lower steps, or difference y"
        )
    return moments, chances
