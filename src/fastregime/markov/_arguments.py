"""Checks of the options that the models share with statsmodels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arguments import check_choice
from .._core.errors import FastRegimeError
from .._core.typing import Array

Flags = bool | Sequence[bool] | Array


def check_flag(value: Any, arg: str) -> bool:
    """True or False; 1 and 0 count as those."""
    return value if isinstance(value, bool) else check_choice(value, arg, (True, False))


def check_flags(value: Any, count: int, arg: str) -> list[bool]:
    """One flag for all of count terms, or one for each."""
    if isinstance(value, bool):
        return [value] * count
    try:
        flags = np.asarray(value)
    except ValueError:
        flags = np.asarray(None)
    numeric = flags.dtype.kind in "biuf"
    if not (numeric and flags.shape in ((), (count,)) and ((flags == 0) | (flags == 1)).all()):
        raise FastRegimeError(
            f"{arg} must be True, False or a list of {count} of them, not {value!r}"
        )
    return np.broadcast_to(flags.astype(bool), (count,)).tolist()


def check_trend(trend: Any) -> str:
    """The user's ``trend``."""
    return check_choice(trend, "trend", ("c", "n", "t", "ct"))


def check_cov_type(cov_type: Any, cov_kwds: Any) -> str:
    """The user's ``cov_type``; statsmodels' ``cov_kwds`` only choose how to differentiate."""
    known = {"approx_complex_step", "approx_centered"}
    if cov_kwds is not None and not (isinstance(cov_kwds, dict) and set(cov_kwds) <= known):
        raise FastRegimeError(f"cov_kwds={cov_kwds!r} is not understood; leave it out")
    if cov_type is None:
        return "opg"
    return check_choice(cov_type, "cov_type", ("approx", "opg", "robust", "none"))
