"""Two-regime and four-regime regression."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scaling import Case

import fastregime as fr

Call = Callable[[], object]


def _two(nobs: int, regressors: int, width: int, effect: float = 1) -> Call:
    data = fr.simulate.two_regime(nobs, regressors, width, effect=effect, rng=0)
    return lambda: fr.ThresholdRegression(data.y, data.x, z=data.z).fit()


def _four(nobs: int, shape: str) -> Call:
    data = fr.simulate.four_regime(nobs, shape, rng=0)
    return lambda: fr.SegmentedRegression(data.y, data.x, z1=data.z1, z2=data.z2).fit()


def one_variable(nobs: int) -> Call:
    return _two(nobs, 4, 1)


def two_regime(nobs: int) -> Call:
    return _two(nobs, 4, 2)


def many_variables(nobs: int) -> Call:
    return _two(nobs, 10, 9)


def many_variables_no_regimes(nobs: int) -> Call:
    return _two(nobs, 10, 9, effect=0)


def four_regime(nobs: int) -> Call:
    return _four(nobs, "four")


def four_regime_no_regimes(nobs: int) -> Call:
    return _four(nobs, "one")


def four_regime_many_variables(nobs: int) -> Call:
    rng = np.random.default_rng(0)
    x, z = rng.standard_normal((nobs, 9)), rng.standard_normal((2, nobs, 10))
    coef = rng.standard_normal((4, 10))[[1, 2] @ (z.sum(axis=2) > 0)]
    y = coef[:, 0] + (coef[:, 1:] * x).sum(axis=1) + rng.standard_normal(nobs)
    return lambda: fr.SegmentedRegression(y, x, z1=z[0], z2=z[1]).fit()


_short = partial(Case, size=1000, warm_up=500)
CASES = [
    Case("ThresholdRegression, 4 regressors, 1 z", one_variable, 100_000),
    Case("ThresholdRegression, 4 regressors, 2 z", two_regime, 100_000),
    _short("ThresholdRegression, 10 regressors, 9 z", many_variables),
    _short("ThresholdRegression, 10 regressors, 9 z, no regimes", many_variables_no_regimes),
    _short("SegmentedRegression, 4 regressors, 2 + 2 z", four_regime),
    _short("SegmentedRegression, 4 regressors, 2 + 2 z, no regimes", four_regime_no_regimes),
    _short("SegmentedRegression, 10 regressors, 10 + 10 z", four_regime_many_variables),
]
