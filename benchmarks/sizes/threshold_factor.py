"""Sizes of `ThresholdFactorModel`, on Ma and Tu's design with three thresholds."""

from collections.abc import Callable
from functools import partial

from scaling import Case

import fastregime as fr


def prepare(method: str, nobs: int = 500, n_series: int = 100) -> Callable[[], object]:
    data = fr.simulate.threshold_factor(nobs, n_series, "DGP3", rng=0)
    return lambda: fr.ThresholdFactorModel(data.panel, data.z).fit(method)


CASES = [
    Case("ThresholdFactorModel, N=100", partial(prepare, "auto"), 500, warm_up=250),
    Case("ThresholdFactorModel, T=500", partial(prepare, "auto", 500), 100, "N", warm_up=50),
    Case("ThresholdFactorModel by lasso, N=100", partial(prepare, "lasso"), 500, warm_up=250),
]
