"""The results of a two-regime threshold regression."""

from functools import cached_property
from typing import Any

from .._core.covariance import Covariance
from .._core.design import Design
from .._core.plotting import new_figure, plot_series
from .._core.summary import Summary
from .._core.typing import Array, Data, Labelled, Seed
from ._bootstrap_test import BootstrapTestResults
from ._formula import Formulas
from ._index import Index
from ._interval import ThresholdInterval, threshold_interval
from ._objective import make_objective
from ._plots import plot_plane, plot_profile
from ._split import Split
from ._split_results import SplitResults
from ._sweep import find_cuts, profile


class ThresholdResults(SplitResults):
    """A fitted `ThresholdRegression`. Regime 1 holds where ``z @ gamma > threshold``.

    ``params`` lists regime 0's coefficients, then regime 1's, then the fixed ones; `differences`
    gives regime 1's less regime 0's.

    Attributes
    ----------
    threshold : float
        With `gamma`, the centroid of all boundaries that give the same regimes.
    ssr : float
        Sum of squared residuals.
    optimal : bool
        Whether the search proved that no split has a smaller SSR.
    lower_bound : float
        No split that meets the trim has an SSR below this. It equals ``ssr`` if ``optimal``.
    """

    _TITLE = "Threshold regression"

    def __init__(
        self,
        design: Design,
        index: Index,
        min_rows: int,
        split: Split,
        covariance: Covariance,
        formulas: Formulas | None = None,
    ) -> None:
        super().__init__(design, [index], min_rows, split, covariance, formulas, (0, 1))
        self.threshold = split.boundaries[0].threshold

    @property
    def gamma(self) -> Labelled:
        """The weights of the index, the first equal to 1; shape (index variables,)."""
        gamma = self._split.boundaries[0].gamma.copy()
        return self._design.labels.table(gamma, self._indexes[0].names, "gamma")

    @cached_property
    def _profile(self) -> tuple[Array, Array]:
        """Every threshold that the trim allows and its SSR, with gamma held at its estimate."""
        objective = make_objective(self._design)
        cuts = find_cuts(self._indexes[0].values @ self._split.boundaries[0].gamma, self._min_rows)
        return cuts.thresholds(), profile(objective, cuts) * objective.scale

    def predict(self, x: Data = None, *, z: Data = None, fixed: Data = None) -> Labelled:
        """Predict new rows, or return the fitted values if there are none.

        Parameters
        ----------
        x, z, fixed : array_like
            New rows of the arguments that the model was given. Named columns are matched by name.
            After `ThresholdRegression.from_formula`, pass one data frame instead.

        Returns
        -------
        ndarray or pandas.Series, shape (rows,)
        """
        return self._predict_rows(x, [z], fixed)

    def predict_regimes(self, z: Data) -> Labelled:
        """The regimes of new rows of z; shape (rows,)."""
        return self._predict_regimes([z])

    def test_linearity(
        self,
        reps: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        *,
        budget: float | None = None,
    ) -> BootstrapTestResults:
        """Test the linear model against two regimes: sup-LR, by wild bootstrap.

        The statistic is ``nobs * (S0 - S1) / S1``, with S0 the linear model's SSR and S1 the best
        split's. A draw multiplies the linear model's residuals by standard normal numbers, keeps
        the regressors and z, and fits both models again (Hansen 1996). The test allows
        heteroskedasticity, but not serially correlated errors.

        Parameters
        ----------
        reps : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            Seeds the draws; by default they differ from call to call.
        n_jobs : int, optional
            Workers, as in joblib. The result is the same for any number.
        budget : float, optional
            With several z, the work allowed for each draw, in the units of ``fit``. The default is
            0.2, and 0.2 more for each 10,000 rows. The data are searched afresh with the same
            budget, so if it runs out, S1 may differ from ``ssr``.

        Returns
        -------
        BootstrapTestResults
            ``statistic``, ``pvalue``, ``critical_values``, ``draws`` and ``n_unproved``.

        Examples
        --------
        >>> import fastregime as fr
        >>> data = fr.simulate.two_regime(200, n_index=2, rng=0)
        >>> results = fr.ThresholdRegression(data.y, data.x, z=data.z).fit()
        >>> test = results.test_linearity(reps=199, rng=0)
        >>> test.pvalue, test.n_unproved
        (0.005, 0)
        """
        from ._linearity import linearity_test

        return linearity_test(self, reps, rng, n_jobs, budget)

    def _searched_indexes(self) -> list[Index]:
        """The indexes among which the fit chose its own."""
        return self._indexes

    def threshold_conf_int(self, alpha: float = 0.05, *, robust: bool = False) -> ThresholdInterval:
        """Hansen's (2000) 1 - alpha interval for the threshold in one variable.

        It spans the values c of z whose likelihood ratio, ``nobs * (SSR(c) - ssr) / ssr`` with
        regime 0 ending at c, is at most ``-2 log(1 - sqrt(1 - alpha))``, and all thresholds that
        give the estimated regimes. The trim does not cut it short.

        Parameters
        ----------
        alpha : float
        robust : bool
            Whether to allow heteroskedasticity: ``ssr / nobs`` is then replaced by a kernel
            estimate of the error variance near the threshold, weighted by the squared jump.

        Returns
        -------
        ThresholdInterval
            The tuple ``(low, high)``, which also has ``plot()`` and ``summary()``.

        Examples
        --------
        >>> import fastregime as fr
        >>> data = fr.simulate.two_regime(200, n_index=1, rng=0)
        >>> results = fr.ThresholdRegression(data.y, data.x, z=data.z).fit()
        >>> low, high = results.threshold_conf_int()
        >>> low < results.threshold < high
        True
        """
        return threshold_interval(self, alpha, robust)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The boundary and each regime's coefficients, with 1 - alpha intervals."""
        index = self._indexes[0]
        name = str(index.names[0]) if index.width == 1 else "index"
        rules = [f"{name} {sign} {self.threshold:.6g}" for sign in ("<=", ">")]
        tables = self._tables(alpha, rules)
        changes = self.differences(alpha=alpha)
        tables.append(
            self._table("Regime 1 less regime 0", changes.index, changes.to_numpy(), alpha)
        )
        if index.width > 1:
            tables.insert(0, self._boundary_table(0, "Index"))
        facts = self._facts() + self._search_facts()
        return Summary(self._TITLE, facts, tables, self._search_notes())

    def plot(self) -> Any:
        """The regimes over time, and the SSR of each threshold or the boundary among the data.

        Returns
        -------
        matplotlib.figure.Figure
        """
        design, index = self._design, self._indexes[0]
        figure, axes = new_figure(2)
        plot_series(axes[0], design.labels.index, design.y, str(design.y_name), self._regimes)
        if index.width == 1:
            plot_profile(axes[1], *self._profile, self.threshold, str(index.names[0]))
        else:
            plot_plane(axes[1], [index], self._split.boundaries, self._regimes)
        return figure
