"""Sizes of `BreakRegression` and the group fused lasso."""

from collections.abc import Callable

import numpy as np
from scaling import Case

import fastregime as fr


def four_regimes(nobs: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    """A regression on a constant and p - 1 variables, with three evenly spaced breaks."""
    rng = np.random.default_rng(0)
    coef = rng.standard_normal((4, p))[np.arange(nobs) * 4 // nobs]
    x = np.column_stack([np.ones(nobs), rng.standard_normal((nobs, p - 1))])
    return np.sum(x * coef, axis=1) + rng.standard_normal(nobs), x


def break_regression(nobs: int) -> Callable[[], object]:
    y, x = four_regimes(nobs, 3)
    return lambda: fr.BreakRegression(y, x).fit()


def fused_lasso(nobs: int) -> Callable[[], object]:
    y, x = four_regimes(nobs, 7)
    return lambda: fr.group_fused_lasso(y, x, np.log(nobs) / nobs)


CASES = [
    Case("BreakRegression, 3 regressors, up to 5 breaks", break_regression, 2_000),
    Case("group fused lasso, 7 regressors", fused_lasso, 10_000),
]
