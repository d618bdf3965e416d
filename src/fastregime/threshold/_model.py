"""What the regressions with one boundary and with two share."""

from typing import Any

from .._core.arguments import check_float, rows_for_trim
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

SEARCHES = ("auto", "exact", "search")
_METHODS = (*SEARCHES, "miqp", "bcd")


class SplitModel:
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
                f"rows (trim={trim:g}) and {count} coefficients; pass more rows, use fewer "
                "regressors or lower trim"
            )
        self._indexes = [z.finish() for z in inputs]
        width, variables = len(design.data), sum(index.width for index in self._indexes)
        check_memory(
            8.0 * nobs * (3 * width + 4 * variables + 12) + 1e4 * width**2,
            f"a search over {nobs} rows, {width - 1} regressors and {variables} index variables",
            "use fewer rows or variables",
        )

    def _split(self, method: Any, budget: Any, time_limit: Any, rng: Seed) -> Split:
        effort = check_effort(method, budget, time_limit, rng, _METHODS)
        split = best_split(make_objective(self._design), self._indexes, self._min_rows, effort)
        for index, boundary, sides in zip(
            self._indexes, split.boundaries, split.sides, strict=True
        ):
            check_normalization(index, boundary, sides)
        return split
