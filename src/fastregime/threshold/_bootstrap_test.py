"""The result of a bootstrap test."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arguments import check_float
from .._core.plotting import COLORS, legend_above, new_figure
from .._core.results import Results
from .._core.summary import Summary, Table
from .._core.typing import Array

_LEVELS = (0.1, 0.05, 0.01)


class BootstrapTestResults(Results):
    """A test that rejects for large values of its statistic.

    Attributes
    ----------
    statistic : float
    pvalue : float
        ``(1 + exceedances) / (1 + reps)``; a draw that equals the statistic counts as exceeding it.
    draws : ndarray, shape (reps,)
        The statistic of each bootstrap sample.
    reps : int
        The number of draws that succeeded.
    n_failed : int
        The number that failed and were left out.
    n_unproved : int
        The number of draws whose search was not proved optimal.
    optimal : bool
        Whether the searches behind ``statistic`` itself were proved optimal.
    null : str
        The hypothesis.
    """

    def __init__(
        self,
        title: str,
        null: str,
        statistic: float,
        draws: Array,
        *,
        optimal: bool,
        n_unproved: int,
        n_failed: int,
        notes: Sequence[str] = (),
    ) -> None:
        self._title, self._notes, self.null = title, list(notes), null
        self.statistic, self.draws, self.reps = float(statistic), draws, len(draws)
        self.optimal, self.n_unproved, self.n_failed = optimal, n_unproved, n_failed
        exceedances = int(np.count_nonzero(draws >= statistic * (1 - 1e-10)))
        self.pvalue = (1 + exceedances) / (1 + self.reps)

    def critical_value(self, alpha: float = 0.05) -> float:
        """The value above which a statistic has ``pvalue <= alpha``; infinite if none can."""
        rank = int(check_float(alpha, "alpha", 0, 1) * (1 + self.reps) * (1 + 1e-12))
        return float(np.sort(self.draws)[-min(rank, self.reps)]) if rank else np.inf

    @property
    def critical_values(self) -> dict[float, float]:
        """The critical values at the 10%, 5% and 1% levels, by level."""
        return {alpha: self.critical_value(alpha) for alpha in _LEVELS}

    def summary(self) -> Summary:
        """The statistic, its p-value and the critical values."""
        facts = [
            ("Statistic", self.statistic),
            ("p-value", self.pvalue),
            ("Draws", self.reps),
            ("Failed draws", self.n_failed),
            ("Optimum", "proved" if self.optimal else "not proved"),
            ("Draws not proved", self.n_unproved),
            ("Null hypothesis", self.null),
        ]
        header = ["Level", *(f"{alpha:.0%}" for alpha in _LEVELS)]
        table = Table("", header, [["Critical value", *self.critical_values.values()]])
        return Summary(self._title, facts, [table], self._notes)

    def plot(self) -> Any:
        """A histogram of the draws, with the statistic and the 5% critical value."""
        figure, (ax,) = new_figure()
        ax.hist(self.draws[np.isfinite(self.draws)], bins=40, color=COLORS[4], label="Draws")
        marks = [
            (self.statistic, f"Statistic (p = {self.pvalue:.3f})", "-"),
            (self.critical_value(), "5% critical value", "--"),
        ]
        for value, label, dashes in marks:
            if np.isfinite(value):
                ax.axvline(value, color=COLORS[0], linestyle=dashes, label=label)
        ax.set(xlabel="Test statistic", ylabel="Number of draws")
        legend_above(ax)
        return figure

    def _headline(self) -> dict[str, Any]:
        return {"statistic": self.statistic, "pvalue": self.pvalue, "reps": self.reps}
