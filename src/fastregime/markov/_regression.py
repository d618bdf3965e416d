"""Markov switching regression."""

from typing import Any

from .._core.arguments import check_int
from .._core.typing import Data
from ._arguments import Flags, check_trend
from ._model import MarkovModel
from ._sample import read_sample


class MarkovRegression(MarkovModel):
    """A regression whose coefficients and variance follow a hidden Markov chain.

    The model is ``y_t = x_t' beta(s_t) + e_t`` with ``e_t ~ N(0, sigma2(s_t))``, where the regime
    ``s_t`` is a first-order Markov chain (Hamilton, 1989; Kim and Nelson, 1999). The arguments,
    the parameters and the results follow ``statsmodels.tsa.MarkovRegression``.

    Parameters
    ----------
    endog : array_like, shape (T,)
        The series.
    k_regimes : int
        The number of regimes, at least 2.
    trend : {"c", "n", "t", "ct"}
        Add a constant, nothing, a time trend, or both. A constant in ``exog`` is not doubled.
    exog : array_like, shape (T, n), optional
        Regressors.
    order : int
        Has no effect, as in statsmodels. For lags see `MarkovAutoregression`.
    exog_tvtp : array_like, shape (T, q), optional
        Makes the probabilities of the move into row t a multinomial logit of row t of this, with
        the last regime as the base. No constant is added.
    switching_trend, switching_exog : bool or list of bool
        Whether the coefficients switch: one flag for all, or one for each column.
    switching_variance : bool
        Whether each regime has its own variance.
    dates, freq : optional
        Dates for a series that has none, and their frequency.
    missing : {"none", "raise", "drop", "skip"}
        "none" and "raise" refuse NaN. "drop" removes incomplete rows, so that their neighbours
        meet. "skip" keeps them: the chain moves on, and they add nothing to the likelihood.

    Examples
    --------
    >>> import fastregime as fr
    >>> inflation = fr.datasets.load_macro()["infl"].iloc[1:]
    >>> fit = fr.MarkovRegression(inflation, k_regimes=2, switching_variance=True).fit()
    >>> fit.regime_params.round(1).to_dict("list")
    {'const': [2.7, 6.6], 'sigma2': [1.8, 17.5]}
    >>> fit.forecast(4).probabilities.shape
    (4, 2)
    """

    def __init__(
        self,
        endog: Data,
        k_regimes: int,
        trend: str = "c",
        exog: Data = None,
        order: int = 0,
        exog_tvtp: Data = None,
        switching_trend: Flags = True,
        switching_exog: Flags = True,
        switching_variance: bool = False,
        dates: Any = None,
        freq: Any = None,
        missing: str = "none",
    ) -> None:
        check_int(order, "order")
        trend = check_trend(trend)
        sample, names = read_sample(endog, exog, exog_tvtp, trend, 0, False, dates, freq, missing)
        switching = switching_trend, switching_exog, False, switching_variance
        super().__init__(sample, names, k_regimes, trend, switching)
