"""A variable, of numbers or dates, along which the rows are sorted and cut."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .errors import FastRegimeError
from .inputs import Block, as_block
from .typing import Array, Data

_DATE_KINDS = ("datetime64", "datetime", "date", "period")


@dataclass(frozen=True, slots=True)
class Ordering:
    """``values`` are the variable itself, or for dates their positions in ``calendar``."""

    name: Hashable
    values: Array
    calendar: Any = None

    def head(self, nobs: int) -> "Ordering":
        return Ordering(self.name, self.values[:nobs], self.calendar)

    def sort(self) -> tuple[Array, Array]:
        """The rows in rising order, and the row counts after which the variable changes."""
        order = np.argsort(self.values, kind="stable")
        return order, np.flatnonzero(np.diff(self.values[order])) + 1

    def is_time(self) -> bool:
        """Whether it rises with every row."""
        return bool((self.values[1:] > self.values[:-1]).all())

    def shown(self, values: Array) -> Any:
        """Some of ``values`` as the user gave them: numbers or dates."""
        return values.copy() if self.calendar is None else self.calendar[values.astype(np.intp)]

    def regimes_of(self, data: Data, arg: str, thresholds: Array) -> Block:
        """New values as a block of their regimes: how many thresholds lie below each."""
        block, calendar = as_ordering_block(data, arg)
        if (calendar is None) != (self.calendar is None):
            kind = "numbers" if self.calendar is None else "dates"
            raise FastRegimeError(f"{arg} must hold {kind}, as it did in the fit")
        known = np.isfinite(block.values)
        values = block.values[known]
        if calendar is not None:
            values = calendar[values.astype(np.intp)]
        block.values = block.values.copy()
        try:
            block.values[known] = self.shown(thresholds).searchsorted(values)
        except (TypeError, ValueError) as error:
            raise FastRegimeError(
                f"{arg} must hold the same kind of dates as in the fit"
            ) from error
        return block


def as_ordering_block(data: Data, arg: str) -> tuple[Block, Any]:
    """One series, and its sorted distinct dates if it holds dates."""
    column = _date_column(data)
    if column is None:
        block = as_block(data, arg, single=True)
        if isinstance(data, pd.Index) and data.name is not None:
            block.names = [data.name]
        return block, None
    dates = pd.Index(column)
    codes, calendar = (pd.to_datetime(dates) if dates.dtype == object else dates).factorize(True)
    index = column.index if isinstance(column, pd.Series) else None
    name = getattr(column, "name", None) or arg
    values = np.where(codes < 0, np.nan, codes)[:, None]
    return Block(arg, values, [name], index, hasattr(column, "name")), calendar


def make_ordering(block: Block, calendar: Any) -> Ordering:
    """The ordering of an aligned block."""
    values = block.values[:, 0].copy()
    if values.min() == values.max():
        raise FastRegimeError(
            f"{block.arg} is constant, so it cannot separate regimes; pass a variable that varies"
        )
    return Ordering(block.names[0], values, calendar)


def _date_column(data: Data) -> Any:
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        data = data.iloc[:, 0]
    elif hasattr(data, "to_series") and getattr(data, "width", 0) == 1:
        data = data.to_series()
    if type(data).__module__.partition(".")[0] == "polars":
        dated = str(getattr(data, "dtype", "")).startswith("Date")
        return pd.Index(data.to_numpy(), name=data.name) if dated else None
    flat = isinstance(data, list | tuple) or getattr(data, "ndim", 0) == 1
    return data if flat and pd.api.types.infer_dtype(data) in _DATE_KINDS else None


def check_date_order(
    index: Any, arg: str, remedy: str = "or drop the index to keep this order"
) -> None:
    """Refuse falling dates in a model that reads later rows as later times."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and not index.is_monotonic_increasing:
        raise FastRegimeError(
            f"the dates of {arg} do not rise from row to row, but the model takes later rows for "
            f"later times; call sort_index(), {remedy}"
        )
