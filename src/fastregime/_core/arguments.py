"""Checks of scalar arguments."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from .errors import FastRegimeError
from .typing import Seed

T = TypeVar("T")
_LARGEST_INT = 2**31 - 1  # kernels count in C ints


def check_int(value: Any, arg: str, low: int = 0, high: int = _LARGEST_INT) -> int:
    """An integer in [low, high]."""
    whole = isinstance(value, int | Integral) and not isinstance(value, bool)
    if not (whole and low <= value <= high):
        unbounded = high == _LARGEST_INT and not (whole and value > high)
        span = f"of at least {low}" if unbounded else f"from {low} to {high}"
        raise FastRegimeError(f"{arg} must be an integer {span}, not {value!r}")
    return int(value)


def check_float(
    value: Any, arg: str, low: float = -math.inf, high: float = math.inf, *, closed: bool = False
) -> float:
    """A finite number in (low, high), or in [low, high] if closed."""
    if not isinstance(value, bool) and isinstance(value, float | Real):
        huge = isinstance(value, int) and value.bit_length() > 1023  # float() would overflow
        number = math.inf if huge else float(value)
        if math.isfinite(number) and (low <= number <= high if closed else low < number < high):
            return number
    left, right = "[]" if closed else "()"
    raise FastRegimeError(
        f"{arg} must be a finite number in {left}{low:g}, {high:g}{right}, not {value!r}"
    )


def check_choice(value: Any, arg: str, choices: Sequence[T]) -> T:
    """One of the choices; strings match in any letter case."""
    for choice in choices:
        if isinstance(choice, str):
            if isinstance(value, str) and value.lower() == choice.lower():
                return choice
        elif (value is None or np.isscalar(value)) and value == choice:
            return choice
    raise FastRegimeError(f"{arg} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def check_rng(rng: Seed, arg: str = "rng") -> np.random.Generator:
    """A generator from a seed, a generator or None (fresh entropy)."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise FastRegimeError(
            f"{arg} must be a non-negative integer, a numpy Generator or None, not {rng!r}"
        ) from error


def rows_for_trim(trim: float, nobs: int) -> int:
    """ceil(trim * nobs), where 0.15 * 200 is 30 although the product rounds above it."""
    return math.ceil(trim * nobs * (1 - 1e-14))
