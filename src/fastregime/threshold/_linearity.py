"""The sup-LR test of a linear model against two regimes, by wild bootstrap."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._core.arguments import check_choice, check_float, check_int
from .._core.draws import Seeds, run_draws
from .._core.errors import FastRegimeError
from .._core.resources import check_memory
from .._core.typing import Array, Seed
from ._bootstrap_test import BootstrapTestResults
from ._linearity_search import Searcher
from ._objective import make_objective

if TYPE_CHECKING:
    from ._results import ThresholdResults


def linearity_test(
    fit: "ThresholdResults",
    reps: int,
    rng: Seed,
    n_jobs: int | None,
    residuals: str,
    budget: float | None,
) -> BootstrapTestResults:
    """See `ThresholdResults.test_linearity`."""
    design, indexes, nobs = fit._design, fit._searched_indexes(), fit.nobs
    reps = check_int(reps, "reps", 1)
    linear = check_choice(residuals, "residuals", ("linear", "regimes")) == "linear"
    budget = 0.2 + 2e-5 * nobs if budget is None else check_float(budget, "budget", 0)
    check_memory(
        8.0 * nobs * (4 * len(design.data) + 4 * len(indexes) + 32),
        f"a linearity test on {nobs} rows",
        "use fewer rows",
    )
    objective = make_objective(design)
    resid = objective.rows[:-1, -1].copy()
    if objective.floor >= 1 or not resid.any():
        raise FastRegimeError(
            "the linear model fits y exactly, so there is nothing to test; remove the regressor "
            "that reproduces y"
        )
    if not linear and fit.ssr <= objective.floor * objective.scale:
        raise FastRegimeError(
            'two regimes fit y exactly and leave no residuals to draw; pass residuals="linear"'
        )
    searcher = Searcher(design, objective, indexes, fit._min_rows, budget, reps)
    share, proved = fit.ssr / objective.scale, fit.optimal
    if searcher.walks is None or not proved:
        # Searching the data harder than the draws would reject too often.
        share, proved = searcher.least_ssr(resid[:, None].copy())[0]
    if np.isnan(share):
        raise FastRegimeError(
            f"a search with budget={budget:g} finds no split that meets the trim; raise budget"
        )
    draws = run_draws(
        partial(_draws, searcher, resid if linear else fit._resid),
        reps,
        rng=rng,
        n_jobs=n_jobs,
        batch_size=searcher.batch_size,
        label="linearity test",
        prefer="threads" if searcher.brief else "processes",  # Ctrl-C cannot stop a thread
    )
    n_unproved = int(np.count_nonzero(draws.values[:, 1] == 0))
    model = "linear" if linear else "two-regime"
    notes = [f"Wild bootstrap of the {model} model's residuals; the regressors and z stay fixed."]
    if len(indexes) > 1:
        notes.append(f"The data and every draw were searched over {len(indexes)} delays.")
    if n_unproved or not proved:
        notes.append(
            f"The data and every draw were searched with the same budget, {budget:.3g}, so the "
            "test holds where the optimum is not proved. A larger budget may add power."
        )
    return BootstrapTestResults(
        "Sup-LR test of linearity",
        "the coefficients are the same in both regimes",
        float(_statistic(np.array(share), nobs)),
        _statistic(draws.values[:, 0], nobs),
        optimal=bool(proved),
        n_unproved=n_unproved,
        n_failed=draws.n_failed,
        notes=notes,
    )


def _draws(searcher: Searcher, resid: Array, seeds: Seeds) -> Array:
    # Both models hold the linear fit, so adding it to the draws would change neither SSR.
    return searcher.least_ssr(seeds.wild(resid))


def _statistic(share: Array, nobs: int) -> Array:
    """nobs (S0 - S1) / S1, from S1 / S0."""
    with np.errstate(divide="ignore"):
        return nobs * (1 / np.clip(share, 0, 1) - 1)
