"""Covariances of least-squares coefficients, in statsmodels' conventions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arguments import check_choice, check_int
from .errors import FastRegimeError
from .typing import Array

_TYPES = ("nonrobust", "HC0", "HC1", "HC2", "HC3", "HAC")


@dataclass(frozen=True, slots=True)
class Covariance:
    """A checked choice of covariance estimator."""

    kind: str = "nonrobust"
    maxlags: int = 0
    use_correction: bool = False

    def __str__(self) -> str:
        return f"HAC, {self.maxlags} lags" if self.kind == "HAC" else self.kind

    def meat(self, basis: Array, resid: Array, df_resid: int) -> Array:
        """The covariance of basis.T @ y for orthonormal regressors basis (nobs, k)."""
        nobs, k = basis.shape
        if df_resid <= 0:
            return np.full((k, k), np.nan)
        if self.kind == "nonrobust":
            return np.eye(k) * (resid @ resid / df_resid)
        if self.kind in ("HC2", "HC3"):
            # A row that a coefficient fits alone has leverage 1 and a residual of rounding only.
            free = 1 - np.einsum("tj,tj->t", basis, basis)
            free[free < 1e-10] = np.inf
            resid = resid / (free if self.kind == "HC3" else np.sqrt(free))
        meat = long_run_sum(basis * resid[:, None], self.maxlags)
        return meat * (nobs / df_resid) if self.kind == "HC1" or self.use_correction else meat


def check_covariance(cov_type: Any, cov_kwds: Any, nobs: int) -> Covariance:
    """The user's ``cov_type`` and ``cov_kwds``."""
    kind = check_choice(cov_type, "cov_type", _TYPES)
    options = {} if cov_kwds is None else cov_kwds
    known = {"maxlags", "use_correction"} if kind == "HAC" else set()
    if not isinstance(options, dict) or not set(options) <= known:
        raise FastRegimeError(
            f"cov_kwds={cov_kwds!r} is not understood; it is a dict with 'maxlags' and "
            "'use_correction', for cov_type=\"HAC\" only"
        )
    if kind != "HAC":
        return Covariance(kind)
    maxlags = options.get("maxlags")
    maxlags = default_lags(nobs) if maxlags is None else check_int(maxlags, "maxlags", 0, nobs - 1)
    return Covariance(kind, maxlags, bool(options.get("use_correction", False)))


def default_lags(nobs: int) -> int:
    """Newey and West's rule of thumb."""
    return int(4 * (nobs / 100) ** (2 / 9))


def long_run_sum(scores: Array, maxlags: int) -> Array:
    """The Bartlett-weighted sum of the autocovariances of scores (nobs, k), not divided by nobs."""
    total = scores.T @ scores
    for lag in range(1, maxlags + 1):
        cross = scores[lag:].T @ scores[:-lag]
        total += (1 - lag / (maxlags + 1)) * (cross + cross.T)
    return total
