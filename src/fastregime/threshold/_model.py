"""What the regressions with one boundary and with two share."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from .._core.arguments import check_float, rows_for_trim
from .._core.covariance import Covariance
from .._core.design import make_design
from .._core.errors import FastRegimeError
from .._core.inputs import align, as_block, check_missing
from .._core.resources import check_memory
from .._core.typing import Data, Seed
from ._directions import check_normalization
from ._formula import Formulas
from ._index import IndexInput
from ._objective import make_objective
from ._search import check_effort
from ._split import Split, best_split

if TYPE_CHECKING:
    from ..mip._problem import MipProblem
    from ._split_results import SplitResults

SEARCHES = ("auto", "exact", "search")
SOLVERS = ("miqp", "bcd")


class SplitModel(ABC):
    """Checked data for a regression with a boundary for each of ``zs``."""

    def __init__(
        self,
        y: Data,
        x: Data,
        zs: dict[str, Data],
        fixed: Data,
        trend: str,
        trim: float,
        missing: str,
    ) -> None:
        n_regimes = 2 * len(zs)
        trim = check_float(trim, "trim", 0, 1 / n_regimes, closed=True)
        response = as_block(y, "y", single=True)
        switching = None if x is None else as_block(x, "x")
        common = None if fixed is None else as_block(fixed, "fixed")
        inputs = [IndexInput(z, arg) for arg, z in zs.items()]
        blocks = [response, switching, common, *(block for z in inputs for block in z.blocks)]
        labels = align(blocks, check_missing(missing))
        self._design = design = make_design(response, switching, common, labels, trend)
        self._formulas: Formulas | None = None

        nobs, count = design.nobs, n_regimes * design.n_switching + design.n_fixed
        self._min_rows = max(rows_for_trim(trim, nobs), int(n_regimes == 2))
        if nobs <= count or nobs < n_regimes * self._min_rows:
            raise FastRegimeError(
                f"{nobs} rows are too few for {n_regimes} regimes of at least {self._min_rows} "
                f"rows (trim={trim:g}) and {count} coefficients; pass more rows or use fewer "
                f"regressors{', or lower trim' if nobs > count else ''}"
            )
        self._indexes = [z.finish() for z in inputs]
        width, variables = len(design.data), sum(index.width for index in self._indexes)
        check_memory(
            8.0 * nobs * (3 * width + 4 * variables + 12) + 1e4 * width**2,
            f"a search over {nobs} rows, {width - 1} regressors and {variables} index variables",
            "use fewer rows or variables",
        )

    def to_mip(
        self, *, gamma_bound: float | None = None, coef_bound: float | None = None
    ) -> "MipProblem":
        """The paper's mixed-integer programme, to constrain, solve or export.

        It needs the extra ``mip``.

        Parameters
        ----------
        gamma_bound : float, optional
            The largest size of a weight, with every column of z scaled to unit variance.
        coef_bound : float, optional
            The largest size of a coefficient, with the regressors made uncorrelated and both they
            and the linear model's residuals scaled to unit mean square. Both bounds default to 20.

        Returns
        -------
        MipProblem
            Its ``model`` is a ``mip.Model``; ``gamma`` and ``threshold`` are variables of it.

        Examples
        --------
        >>> import fastregime as fr
        >>> data = fr.simulate.two_regime(25, 1, 2, effect=3, rng=0)
        >>> problem = fr.ThresholdRegression(data.y, z=data.z).to_mip()  # doctest: +SKIP
        >>> problem.model += problem.gamma[1] >= 1  # doctest: +SKIP
        >>> bool(problem.fit().gamma[1] >= 1)  # doctest: +SKIP
        True
        """
        from ..mip._problem import MipProblem

        return MipProblem(self, gamma_bound, coef_bound)

    @abstractmethod
    def _results(self, split: Split, covariance: Covariance) -> "SplitResults": ...

    def _split(self, method: Any, budget: Any, time_limit: Any, rng: Seed) -> Split:
        effort = check_effort(method, budget, time_limit, rng, (*SEARCHES, *SOLVERS))
        if effort.method in SEARCHES:
            objective = make_objective(self._design)
            return self._checked(best_split(objective, self._indexes, self._min_rows, effort))
        if budget is not None:
            raise FastRegimeError(
                f'budget does not apply to method="{effort.method}"; pass time_limit, or call '
                "to_mip().fit(max_nodes=...)"
            )
        from ..mip._estimate import Task, solver_split

        task = Task(self._design, self._indexes, self._min_rows)
        return self._checked(solver_split(task, effort))

    def _checked(self, split: Split) -> Split:
        for index, boundary, sides in zip(
            self._indexes, split.boundaries, split.sides, strict=True
        ):
            check_normalization(index, boundary, sides)
        return split
