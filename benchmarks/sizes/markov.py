"""Markov switching models at their usual sizes."""

from collections.abc import Callable

import numpy as np
from scaling import Case

import fastregime as fr

TRANSITION = np.array([[0.95, 0.03, 0.02], [0.02, 0.96, 0.02], [0.03, 0.02, 0.95]])
MEANS, VARIANCES = np.array([-1.0, 0.0, 1.5]), np.array([1.0, 0.5, 2.0])
PARAMS = np.concatenate([TRANSITION.T[:2].ravel(), MEANS, VARIANCES])


def three_regimes(nobs: int) -> np.ndarray:
    """A series whose mean and variance switch, with the parameters PARAMS."""
    model = fr.MarkovRegression(np.arange(3.0), 3, switching_variance=True)
    return model.simulate(PARAMS, nobs, rng=0).endog


def log_densities(y: np.ndarray) -> np.ndarray:
    """Shape (T, 3)."""
    values = y - MEANS[:, None]
    values *= values
    values *= -0.5 / VARIANCES[:, None]
    values -= 0.5 * np.log(2 * np.pi * VARIANCES[:, None])
    return values.T


def factor_panel(nobs: int, n_series: int) -> tuple[np.ndarray, np.ndarray]:
    """A panel with two factors in each of two regimes that last 20 rows on average."""
    rng = np.random.default_rng(0)
    regimes = np.cumsum(rng.random(nobs) < 0.05) % 2
    panel = rng.normal(size=(nobs, n_series))
    for rows in (regimes == 0, regimes == 1):
        panel[rows] += rng.normal(size=(rows.sum(), 2)) @ rng.normal(size=(2, n_series))
    return panel, regimes


def smoother(nobs: int) -> Callable[[], object]:
    values = log_densities(three_regimes(nobs))
    return lambda: fr.kim_smoother(fr.hamilton_filter(values, TRANSITION), TRANSITION)


def regression(nobs: int) -> Callable[[], object]:
    y = three_regimes(nobs)
    return lambda: fr.MarkovRegression(y, 3, switching_variance=True).fit()


def autoregression(nobs: int) -> Callable[[], object]:
    model = fr.MarkovAutoregression(np.zeros(5), 2, 4, switching_ar=False)
    y = model.simulate([0.8, 0.1, -0.5, 1.2, 0.5, 0.1, 0, -0.2, -0.2], nobs, rng=0).endog
    return lambda: fr.MarkovAutoregression(y, 2, 4, switching_ar=False).fit()


def factor_rows(nobs: int) -> Callable[[], object]:
    panel = factor_panel(nobs, 100)[0]
    return lambda: fr.MarkovFactorModel(panel).fit()


def factor_series(n_series: int) -> Callable[[], object]:
    panel = factor_panel(500, n_series)[0]
    return lambda: fr.MarkovFactorModel(panel).fit()


CASES = [
    Case("Markov filter and smoother, 3 regimes", smoother, size=100_000),
    Case("Markov regression, 3 regimes", regression, size=10_000),
    Case("Markov AR(4), 2 regimes", autoregression, size=1_000),
    Case("Markov factor model, N=100", factor_rows, size=500, warm_up=200),
    Case("Markov factor model, T=500", factor_series, size=100, unit="N", warm_up=50),
]
