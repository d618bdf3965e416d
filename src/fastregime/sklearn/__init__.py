"""The threshold and segmented regressions as scikit-learn regressors (extra ``sklearn``)."""

from .._core.errors import require as _require

_require("sklearn", "sklearn")

from ._regressors import SegmentedRegressor, ThresholdRegressor  # noqa: E402

__all__ = ["SegmentedRegressor", "ThresholdRegressor"]
