"""One call of ``fit``: run the search, order the regimes, and say what went wrong with it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core.arguments import check_choice, check_float, check_int
from .._core.errors import ConvergenceWarning, FastRegimeError, IdentificationWarning, warn
from .._core.resources import check_memory
from .._core.typing import Array
from ._evaluate import make_chain
from ._filter import as_floats
from ._layout import Parts
from ._search import Collapse, Optimum, Search, regime_order, relabel
from ._standard import Standard
from ._starts import BY_RULE, default_count, draw_starts

_METHODS = ("bfgs", "lbfgs", "newton", "nm", "powell", "cg", "ncg", "basinhopping", "minimize")
_OPTIMIZER_OPTIONS = frozenset(
    {"tol", "gtol", "ftol", "xtol", "pgtol", "avextol", "factr", "norm", "epsilon", "m", "maxfun"}
    | {"approx_grad", "retall", "start_direc", "ridge_factor", "min_method", "warn_convergence"}
    | {"niter", "niter_success", "T", "stepsize", "interval", "minimizer", "seed"}
)
_ENDLESS_LOGIT = 30  # for covariates with a mean square of 1
_LONG_STRETCH = 10  # an exact fit to this many rows is a feature of the data, not a chance spike


class FitOptions(NamedTuple):
    """The checked keywords that steer the search."""

    maxiter: int
    em_iter: int
    extra_starts: int
    scale: float

    @classmethod
    def checked(cls, maxiter: Any, em_iter: Any, reps: Any, steps: Any, scale: Any) -> "FitOptions":
        em_iter, reps = check_int(em_iter, "em_iter"), check_int(reps, "search_reps")
        steps = check_int(steps, "search_iter")
        if isinstance(maxiter, float) and maxiter.is_integer():  # statsmodels takes 1e4
            maxiter = int(maxiter)
        if not isinstance(scale, float | bool):
            scales = as_floats(scale, "search_scale")
            scale = scales.mean() if scales.size else None
        return cls(
            check_int(maxiter, "maxiter"),
            max(em_iter, steps) if reps else em_iter,
            reps,
            check_float(scale, "search_scale", 0, 100, closed=True),
        )


def check_ignored(method: Any, options: dict[str, Any]) -> None:
    """Accept statsmodels' optimiser keywords, but not a misspelling of ours."""
    check_choice(method, "method", _METHODS)
    if unknown := sorted(set(options) - _OPTIMIZER_OPTIONS):
        raise FastRegimeError(f"fit has no keyword {unknown[0]!r}; see its docstring")


def estimate(
    standard: Standard,
    start: Parts | None,
    options: FitOptions,
    rng: np.random.Generator,
    callback: Callable[[Array], object] | None,
) -> tuple[Array, dict[str, Any]]:
    """The parameters, and the report that becomes ``mle_retvals``."""
    layout = standard.layout
    _check_estimable(standard)

    def params(theta: Array) -> Array:
        return layout.join(standard.restore(standard.parts(theta)))

    if start is None:
        starts = draw_starts(standard, default_count(standard), rng)
    else:
        starts = standard.theta(standard.standardize(start))[None]
    if reps := options.extra_starts:
        check_memory(64.0 * reps * starts.shape[1], f"search_reps={reps}", "use fewer")
        starts = np.vstack([starts, draw_starts(standard, reps, rng, options.scale)[BY_RULE:]])
    search = Search(standard, options.maxiter)
    best = search.run(starts, options.em_iter, callback and (lambda theta: callback(params(theta))))
    worst = max(search.collapses, key=lambda c: (c.unbounded, c.rows), default=None)
    if best is None:
        raise FastRegimeError(_failure(standard, worst, len(starts)))
    parts = standard.parts(best.theta)
    if worst is not None and worst.unbounded and worst.rows >= _LONG_STRETCH:
        # What is left may be that collapse held up by a row at its edge, or no switching at all.
        spike = parts.variance.min() < 0.01 * parts.variance.max()
        if spike or _twins(parts) or not layout.switching_variance:
            raise FastRegimeError(_failure(standard, worst, len(starts)))
        warn(
            f"the likelihood is unbounded: {_cause(standard, worst)}. The estimates are the best "
            "local maximum without that collapse",
            IdentificationWarning,
        )

    if start is None and standard.known is None:
        order = regime_order(standard, parts)
        parts, best.occupancy = relabel(parts, order), best.occupancy[order]
    _warn_about(standard, best, parts, options.maxiter)
    report = {
        "converged": best.converged,
        "iterations": search.climber.iterations,
        "fcalls": search.climber.passes,
        "starts": len(starts),
        "collapsed": len(search.collapses),
    }
    return layout.join(standard.restore(parts)), report


def _check_estimable(standard: Standard) -> None:
    layout, nobs = standard.layout, standard.sample.nobs
    if not (any(layout.switching) or layout.switching_variance):
        raise FastRegimeError(
            "nothing switches, so the regimes cannot be told apart; let a coefficient switch, or "
            "pass switching_variance=True"
        )
    if nobs <= layout.size:
        raise FastRegimeError(
            f"endog has {nobs} usable rows, too few for {layout.size} parameters; use fewer "
            "regimes, lags or switching coefficients"
        )


def _failure(standard: Standard, worst: Collapse | None, starts: int) -> str:
    if worst is None:
        return "the likelihood is zero at start_params; give values nearer the data, or none"
    tried = "from this start" if starts == 1 else f"from any of {starts} starts"
    return f"no proper maximum of the likelihood was found {tried}: {_cause(standard, worst)}"


def _cause(standard: Standard, collapse: Collapse) -> str:
    """Which rows a variance collapsed onto, and what to do about them."""
    sample, parts = standard.sample, standard.restore(standard.parts(collapse.theta))
    if not standard.layout.switching_variance:
        return (
            "the variance collapses to zero, because the regimes fit endog exactly. This model "
            "needs a continuous series with noise"
        )
    chain = make_chain(sample, parts, standard.known, standard.joint)
    smoothed = chain.marginal(chain.smoothed())
    inside = smoothed[:, parts.variance.argmin()] * sample.used
    rows = np.flatnonzero(inside >= inside.max() / 2).tolist()
    if len(rows) < _LONG_STRETCH:
        names = ", ".join(sample.row_name(row) for row in rows)
        return (
            f"one regime's variance collapses onto {'row' if len(rows) == 1 else 'rows'} {names}. "
            'Set an outlier to NaN and pass missing="skip", or pass switching_variance=False'
        )
    how = "constant" if np.ptp(sample.data[-1, rows]) == 0 else "constant or fitted exactly"
    return (
        f"one regime's variance collapses onto {len(rows)} rows from {sample.row_name(rows[0])} to "
        f"{sample.row_name(rows[-1])}, where endog is {how}. Set them to NaN and pass "
        'missing="skip", or pass switching_variance=False'
    )


def _warn_about(standard: Standard, best: Optimum, parts: Parts, maxiter: int) -> None:
    layout = standard.layout
    if not best.converged:
        remedy = "raise maxiter, or simplify the model"
        if layout.covariates and np.ptp(parts.moves, axis=1).max() > _ENDLESS_LOGIT:
            remedy = (
                "exog_tvtp predicts some moves perfectly, so their logits grow without bound. Use "
                "fewer of its columns, or fewer regimes"
            )
        warn(
            f"the likelihood was still rising where the search ended (maxiter={maxiter}); {remedy}",
            ConvergenceWarning,
        )
        return
    own = sum(layout.switching) + layout.switching_variance
    thinnest = int(best.occupancy.argmin())
    if (rows := best.occupancy[thinnest]) < own + 0.5:
        state = "is never visited" if rows < 0.05 else f"holds only about {rows:.1f} observations"
        warn(
            f"regime {thinnest} {state}, so its parameters are poorly determined; look for an "
            "outlier, or use fewer regimes",
            IdentificationWarning,
        )
        return
    for a, b in _twins(parts)[:1]:
        warn(
            f"regimes {a} and {b} have the same parameters, so the moves between them are "
            "arbitrary; the data support fewer regimes",
            IdentificationWarning,
        )


def _twins(parts: Parts) -> list[list[int]]:
    """The pairs of regimes that have the same parameters."""
    values = np.column_stack([parts.coef / np.sqrt(parts.variance.min()), np.log(parts.variance)])
    return np.argwhere(np.triu(np.abs(values[:, None] - values).max(axis=2) < 1e-3, 1)).tolist()
