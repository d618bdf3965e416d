"""The results of a segmented regression."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.covariance import Covariance
from .._core.design import Design
from .._core.plotting import new_figure, plot_series
from .._core.summary import Summary
from .._core.typing import Array, Data, Labelled
from ._formula import Formulas
from ._index import Index
from ._plots import plot_plane
from ._split import Split
from ._split_results import SplitResults

# By side of the first boundary + 2 * side of the second.
QUADRANTS = (2, 3, 1, 0)
_SIGNS = ("(-, -)", "(+, -)", "(-, +)", "(+, +)")


class SegmentedResults(SplitResults):
    """A fitted `SegmentedRegression`.

    Regimes 0 to 3 lie (above, above), (below, above), (below, below) and (above, below) the two
    boundaries. The coefficients of an empty regime are NaN.

    Attributes
    ----------
    ssr : float
        Sum of squared residuals.
    optimal : bool
        Whether the search proved that no split has a smaller SSR.
    lower_bound : float
        No split that meets the trim has an SSR below this. It equals ``ssr`` if ``optimal``.
    """

    def __init__(
        self,
        design: Design,
        indexes: Sequence[Index],
        min_rows: int,
        split: Split,
        covariance: Covariance,
        formulas: Formulas | None = None,
        regime_of: Sequence[int] = QUADRANTS,
    ) -> None:
        super().__init__(design, indexes, min_rows, split, covariance, formulas, regime_of)

    @property
    def gammas(self) -> list[Labelled]:
        """The weights of each boundary's index, the first equal to 1."""
        pairs = zip(self._split.boundaries, self._indexes, strict=True)
        return [self._design.labels.table(b.gamma.copy(), z.names, "gamma") for b, z in pairs]

    @property
    def thresholds(self) -> Array:
        """Each boundary's threshold; infinite if all rows lie on one side."""
        return np.array([boundary.threshold for boundary in self._split.boundaries])

    def predict(
        self, x: Data = None, *, z1: Data = None, z2: Data = None, fixed: Data = None
    ) -> Labelled:
        """Predict new rows, or return the fitted values if there are none.

        Parameters
        ----------
        x, z1, z2, fixed : array_like
            New rows of the arguments that the model was given. Named columns are matched by name.
            After `SegmentedRegression.from_formula`, pass one data frame instead.

        Returns
        -------
        ndarray or pandas.Series, shape (rows,)
            NaN for a row in a regime that was empty in the fit.
        """
        return self._predict_rows(x, [z1, z2], fixed)

    def predict_regimes(self, z1: Data, z2: Data) -> Labelled:
        """The regimes of new rows of z1 and z2; shape (rows,)."""
        return self._predict_regimes([z1, z2])

    def summary(self, alpha: float = 0.05) -> Summary:
        """The boundaries and each regime's coefficients, with 1 - alpha intervals."""
        sides = [
            " and ".join(_SIGNS[code] for code in np.flatnonzero(self._regime_of == regime))
            for regime in range(self.n_regimes)
        ]
        tables = [self._boundary_table(b, f"Boundary {b + 1}") for b in range(2)]
        notes = ["A sign says whether a boundary's index exceeds its threshold."]
        return Summary(
            "Segmented regression",
            self._facts() + self._search_facts(),
            tables + self._tables(alpha, sides),
            notes + self._search_notes(),
        )

    def plot(self) -> Any:
        """The regimes over time, and both boundaries among the data.

        Returns
        -------
        matplotlib.figure.Figure
        """
        design, names = self._design, ("Boundary 1", "Boundary 2")
        figure, axes = new_figure(2, height=3.4)
        plot_series(axes[0], design.labels.index, design.y, str(design.y_name), self._regimes)
        plot_plane(axes[1], self._indexes, self._split.boundaries, self._regimes, names)
        return figure
