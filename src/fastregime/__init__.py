"""Exact, fast estimation of relationships that change with the state of the world."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Each name loads on first use, so a program pays only for the models it fits.
_HOMES = {
    "FastRegimeError": "_core.errors",
    "FastRegimeWarning": "_core.errors",
    "ConvergenceWarning": "_core.errors",
    "IdentificationWarning": "_core.errors",
    "NormalizationWarning": "_core.errors",
    "ThresholdRegression": "threshold._regression",
    "ThresholdAutoregression": "threshold._autoregression",
    "SegmentedRegression": "threshold._segmented",
    "BreakRegression": "threshold._breaks",
    "FactorModel": "factor._model",
    "BreakFactorModel": "factor._break",
    "ThresholdFactorModel": "factor._threshold",
    "DiffusionIndex": "factor._diffusion",
    "group_fused_lasso": "factor._lasso",
    "group_fused_lasso_path": "factor._lasso",
    "MarkovRegression": "markov._regression",
    "MarkovAutoregression": "markov._autoregression",
    "MarkovFactorModel": "markov._factor",
    "hamilton_filter": "markov._filter",
    "kim_smoother": "markov._filter",
    "viterbi": "markov._filter",
}
_SUBPACKAGES = ("datasets", "simulate", "sklearn")

__all__ = [*_HOMES, "datasets", "simulate"]

if TYPE_CHECKING:
    pass


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return _import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
