"""Markov switching autoregression."""

from typing import Any

from .._core.arguments import check_choice, check_int
from .._core.typing import Data
from ._arguments import Flags, check_trend
from ._model import MarkovModel
from ._sample import read_sample


class MarkovAutoregression(MarkovModel):
    """An autoregression whose parameters follow a hidden Markov chain.

    In Hamilton's (1989) mean form, a new regime moves the level at once::

        y_t - x_t' beta(s_t) = sum_l phi_l(s_t) (y_{t-l} - x_{t-l}' beta(s_{t-l})) + e_t

    In the intercept form, the series approaches the new level gradually::

        y_t = x_t' beta(s_t) + sum_l phi_l(s_t) y_{t-l} + e_t

    In both, ``e_t ~ N(0, sigma2(s_t))``, and the likelihood is conditional on the first ``order``
    rows. The arguments, the parameters and the results follow
    ``statsmodels.tsa.MarkovAutoregression``.

    Parameters
    ----------
    endog : array_like, shape (T,)
        The series.
    k_regimes : int
        The number of regimes, at least 2.
    order : int
        The number of lags.
    trend, exog, exog_tvtp, switching_trend, switching_exog, switching_variance, dates, freq
        As in `MarkovRegression`, except that ``exog`` does not switch by default.
    switching_ar : bool or list of bool
        Whether the lags' coefficients switch: one flag for all, or one for each lag.
    missing : {"none", "raise", "drop", "skip"}
        As in `MarkovRegression`. "skip" also skips the ``order`` rows whose lags a gap removes.
    form : {"mean", "intercept"}
        The mean form's time and memory grow as ``k_regimes ** (order + 1)``; the intercept form
        takes any order.

    Examples
    --------
    >>> import numpy as np
    >>> import fastregime as fr
    >>> growth = 100 * np.log(fr.datasets.load_macro()["realgdp"]).diff().dropna()
    >>> model = fr.MarkovAutoregression(growth, 2, 2, switching_ar=False, switching_variance=True)
    >>> fit = model.fit()
    >>> fit.regime_params["sigma2"].round(2).tolist()
    [1.08, 0.22]
    >>> str(fit.regimes.idxmax().date())  # the Great Moderation begins
    '1984-01-01'
    """

    def __init__(
        self,
        endog: Data,
        k_regimes: int,
        order: int,
        trend: str = "c",
        exog: Data = None,
        exog_tvtp: Data = None,
        switching_ar: Flags = True,
        switching_trend: Flags = True,
        switching_exog: Flags = False,
        switching_variance: bool = False,
        dates: Any = None,
        freq: Any = None,
        missing: str = "none",
        *,
        form: str = "mean",
    ) -> None:
        order, trend = check_int(order, "order"), check_trend(trend)
        intercept = check_choice(form, "form", ("mean", "intercept")) == "intercept"
        sample, names = read_sample(
            endog, exog, exog_tvtp, trend, order, intercept, dates, freq, missing
        )
        switching = switching_trend, switching_exog, switching_ar, switching_variance
        super().__init__(sample, names, k_regimes, trend, switching)
