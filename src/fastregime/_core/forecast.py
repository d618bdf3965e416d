"""Forecasts with their intervals and regime probabilities."""

from typing import Any

import numpy as np
import pandas as pd

from .inputs import Labels
from .results import Stored
from .typing import Array, Labelled


class Forecast(Stored):
    """Forecasts of a model with regimes. ``numpy.asarray`` of it gives the means.

    The parameters are taken as known. For a panel, each value has one column a series.

    Attributes
    ----------
    mean, variance : array or Series, shape (steps,)
    lower, upper : array or Series, shape (steps,)
        The alpha / 2 and 1 - alpha / 2 quantiles of the forecast distribution, which mixes the
        regimes and is often skewed.
    probabilities : array or DataFrame, shape (steps, regimes)
        Each regime's probability at each step.
    alpha : float
    """

    def __init__(
        self, moments: Array, probabilities: Array, alpha: float, labels: Labels, names: Any
    ) -> None:
        self.mean, self.variance, self.lower, self.upper = (labels.rows(m, names) for m in moments)
        self.probabilities = labels.rows(probabilities)
        self.alpha = alpha

    def __len__(self) -> int:
        return len(self.mean)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.mean, dtype=dtype)

    def conf_int(self) -> Labelled:
        """`lower` and `upper` side by side; shape (steps, 2), or (steps, 2 N) for a panel."""
        if isinstance(self.lower, np.ndarray):
            return np.column_stack([self.lower, self.upper])
        return pd.concat({"lower": self.lower, "upper": self.upper}, axis=1)

    def summary_frame(self) -> Any:
        """One DataFrame of the mean, the interval and the regime probabilities."""
        parts = {"mean": self.mean, "lower": self.lower, "upper": self.upper}
        chances = pd.DataFrame(self.probabilities)
        if self.mean.ndim == 1:
            return pd.DataFrame(parts).assign(**{f"regime {j}": chances[j].array for j in chances})
        frames = {name: pd.DataFrame(values) for name, values in parts.items()}
        return pd.concat({**frames, "regime": chances}, axis=1)

    def __repr__(self) -> str:
        return f"Forecasts with {100 * (1 - self.alpha):g}% intervals\n{self.summary_frame()!r}"
