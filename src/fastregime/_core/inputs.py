"""User data to checked float arrays, with the names and index that came with them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .arguments import check_choice
from .errors import FastRegimeError
from .typing import Array, Data, Labelled

_HUGE = 1e120  # sums of squares of larger values could overflow


@dataclass(slots=True)
class Block:
    """One argument as a (rows, columns) float64 array.

    ``values`` may be the caller's own memory, in any order: never write to it, and copy what
    a model or a result keeps.
    """

    arg: str
    values: Array
    names: list[Hashable]
    index: Any = None  # the pandas index, if it had one
    labelled: bool = False  # whether it came from pandas or polars


@dataclass(frozen=True, slots=True)
class Labels:
    """Dresses results as pandas objects where the input was labelled (``index`` is not None)."""

    index: Any = None

    def rows(self, values: Array, names: Any = None) -> Labelled:
        """One value or one row for each observation; names is a name or the columns."""
        return self.table(values, self.index, names)

    def table(self, values: Array, index: Any, names: Any = None) -> Labelled:
        """A vector or matrix with its own index, such as parameter names."""
        if self.index is None:
            return values
        if values.ndim == 1:
            return pd.Series(values, index=index, name=names)
        return pd.DataFrame(values, index=index, columns=names)

    def ahead(self, steps: int) -> "Labels":
        """Labels for the rows after the last: dates where the spacing is known, else counts."""
        index = self.index
        if index is None:
            return self
        if isinstance(index, pd.PeriodIndex):
            return Labels(pd.period_range(index[-1] + 1, periods=steps, name=index.name))
        if isinstance(index, pd.DatetimeIndex) and len(index) > 2:
            freq = index.freq or pd.DatetimeIndex(index, freq="infer", copy=True).freq
            if freq is not None:
                dates = pd.date_range(index[-1], periods=steps + 1, freq=freq, name=index.name)
                return Labels(dates[1:])
        if index.dtype.kind in "iu" and len(index) > 1:
            gaps = np.diff(np.asarray(index, dtype=np.int64))
            if gaps[0] > 0 and (gaps == gaps[0]).all():
                step, start = int(gaps[0]), int(index[-1]) + int(gaps[0])
                return Labels(pd.RangeIndex(start, start + steps * step, step, name=index.name))
        return Labels(pd.RangeIndex(1, steps + 1, name="step"))


def row_label(index: Any, row: int) -> str:
    """A row as a person would name it: its date or label, else its position."""
    if index is None:
        return str(row)
    label = index[row]
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def as_block(data: Data, arg: str, *, single: bool = False, prefix: str | None = None) -> Block:
    """Convert an argument. Missing values stay as NaN: `align` deals with them.

    With ``single`` it must be one series. Unnamed columns are prefix1, prefix2, ...
    """
    names: list[Hashable] | None = None
    index, labelled = None, True
    if isinstance(data, pd.DataFrame):
        values, names, index = _from_frame(data, arg), list(data.columns), data.index
    elif isinstance(data, pd.Series):
        values, index = _from_series(data, arg), data.index
        names = None if data.name is None else [data.name]
    elif type(data).__module__.partition(".")[0] == "polars":
        values, names = _from_polars(data, arg)
    else:
        values, labelled = _from_array(data, arg), False
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2:
        raise FastRegimeError(
            f"{arg} must have one row for each observation (1 or 2 dimensions), "
            f"but its shape is {values.shape}"
        )
    if single and values.shape[1] != 1:
        raise FastRegimeError(
            f"{arg} must be one series, but it has {values.shape[1]} columns; select one"
        )
    if values.shape[0] == 0:
        raise FastRegimeError(f"{arg} has no rows; pass at least one observation")
    if names is None:
        stem = arg if prefix is None else prefix
        names = [stem] if single else [f"{stem}{j + 1}" for j in range(values.shape[1])]
    return Block(arg, values, names, index, labelled)


def align(
    blocks: Sequence[Block | None], missing: str = "raise", *, remedy: str = 'pass missing="drop"'
) -> Labels:
    """Check that the blocks describe the same rows, and refuse or drop incomplete rows.

    Dropping replaces each block's values. ``missing="keep"`` lets NaN through and refuses only
    infinity; check a user's choice with `check_missing` first.
    """
    given = [block for block in blocks if block is not None]
    nobs = len(given[0].values)
    indexed: Block | None = None
    for block in given:
        if len(block.values) != nobs:
            raise FastRegimeError(
                f"{block.arg} has {len(block.values)} rows but {given[0].arg} has {nobs}; "
                "pass the same observations in each, one a row"
            )
        if block.index is not None:
            if indexed is None:
                indexed = block
            elif block.index is not indexed.index and not block.index.equals(indexed.index):
                raise FastRegimeError(_index_mismatch(indexed, block))
    index = None if indexed is None else indexed.index
    if index is None and any(block.labelled for block in given):
        index = pd.RangeIndex(nobs)

    keep = None
    for block in given:
        if _all_moderate(block.values):
            continue
        absent = np.isnan(block.values) if missing == "keep" else ~np.isfinite(block.values)
        refused = ~(np.abs(block.values) < _HUGE)
        if missing != "raise":
            refused &= ~absent
        if refused.any():
            raise FastRegimeError(_bad_value(block, refused, index, remedy))
        if missing == "drop":
            keep = ~absent.any(axis=1) if keep is None else keep & ~absent.any(axis=1)
    if keep is not None:
        if not keep.any():
            raise FastRegimeError("every row has a missing value; remove the emptiest columns")
        index = None if index is None else index[keep]
        for block in given:
            block.values = block.values[keep]
            block.index = None if block.index is None else index
    return Labels(index)


def _all_moderate(values: Array) -> bool:
    """Whether nothing is NaN, infinite or huge; without a copy where that would be large."""
    if values.size < 10_000:
        return values.size == 0 or bool(np.abs(values).max() < _HUGE)
    return bool(values.max() < _HUGE and values.min() > -_HUGE)


def check_missing(missing: Any) -> str:
    """The user's ``missing`` argument."""
    return check_choice(missing, "missing", ("raise", "drop"))


def match_columns(data: Data, arg: str, names: Sequence[Hashable]) -> Block:
    """New rows for a fitted model: by name where the names are there, else by position."""
    if isinstance(data, pd.Series) and len(names) > 1 and set(names) <= set(data.index):
        data = data.to_frame().T  # one row of a frame
    columns = list(getattr(data, "columns", ()))
    if len(set(names)) == len(names) and set(names) <= set(columns):
        data = data[list(names)]
    elif set(names) & set(columns) and columns != list(names):
        absent = [name for name in names if name not in columns]
        raise FastRegimeError(f"{arg} lacks the columns {absent} that the model was fitted with")
    block = as_block(data, arg)
    if len(names) > 1 and np.ndim(data) == 1 and len(block.values) == len(names):
        block = Block(arg, block.values.T, list(names))  # a flat list is one row
    if block.values.shape[1] != len(names):
        raise FastRegimeError(
            f"{arg} has {block.values.shape[1]} columns but the model was fitted with "
            f"{len(names)}: {list(names)}"
        )
    return block


def _not_numeric(what: str, kind: Any) -> FastRegimeError:
    return FastRegimeError(
        f"{what} is not numeric (it holds {kind}); convert it to real numbers, or turn "
        "categories into dummies (pandas.get_dummies, or a formula)"
    )


def _from_array(data: Any, what: str) -> Array:
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, _from_array(data.data, what))
    try:
        values = np.asarray(data)
    except (TypeError, ValueError) as error:
        raise FastRegimeError(f"{what} is not a table: give each row the same length") from error
    if values.dtype.kind in "fiub":
        return values.astype(np.float64, copy=False)
    if values.dtype.kind != "O":
        raise _not_numeric(what, "text" if values.dtype.kind in "UST" else values.dtype)
    if values.ndim == 0:
        raise FastRegimeError(f"{what} must be an array, series or list, not {type(data).__name__}")
    for item in values.flat:
        if isinstance(item, str | bytes):
            raise _not_numeric(what, f"text such as {item!r}")
    try:
        return np.where(pd.isna(values), np.nan, values).astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise _not_numeric(what, "other objects") from error


def _from_series(series: Any, what: str) -> Array:
    if isinstance(series.dtype, np.dtype):
        return _from_array(series.to_numpy(), what)
    if series.dtype.kind in "fiub":
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    if isinstance(series.dtype, pd.CategoricalDtype):
        raise _not_numeric(what, "categories")
    return _from_array(series.to_numpy(dtype=object), what)


def _from_frame(frame: Any, arg: str) -> Array:
    if all(isinstance(kind, np.dtype) and kind.kind in "fiub" for kind in set(frame.dtypes)):
        return frame.to_numpy(dtype=np.float64)
    return np.column_stack(
        [_from_series(column, f"{arg} column {name!r}") for name, column in frame.items()]
    )


def _from_polars(data: Any, arg: str) -> tuple[Array, list[Hashable] | None]:
    if hasattr(data, "collect"):
        data = data.collect()
    columns = data.get_columns() if hasattr(data, "get_columns") else [data]
    values = np.empty((len(data), len(columns)))
    for j, column in enumerate(columns):
        if not (column.dtype.is_numeric() or str(column.dtype) == "Boolean"):
            raise _not_numeric(f"{arg} column {column.name!r}", column.dtype)
        values[:, j] = column.cast(float).to_numpy()
    names = [column.name for column in columns]
    return values, names if all(names) else None


def _index_mismatch(first: Block, second: Block) -> str:
    pairs = enumerate(zip(first.index, second.index, strict=True))
    row = next((i for i, (a, b) in pairs if str(a) != str(b)), 0)
    return (
        f"the indexes of {first.arg} and {second.arg} disagree, first at row {row} "
        f"({first.index[row]!r} and {second.index[row]!r}); align them, for example with "
        "pandas.concat(axis=1), or pass plain arrays"
    )


def _bad_value(block: Block, bad: Array, index: Any, remedy: str) -> str:
    row, column = (int(i) for i in np.argwhere(bad)[0])
    value = block.values[row, column]
    name = block.names[column]
    where = block.arg if name == block.arg else f"{block.arg} column {name!r}"
    at = f"row {row}" + ("" if row_label(index, row) == str(row) else f" ({row_label(index, row)})")
    if np.isfinite(value):
        return f"{where} has {value:g} at {at}, too large to square safely; rescale it"
    kind = "NaN" if np.isnan(value) else "infinity"
    return f"{where} has {kind} at {at}; fill or remove such rows" + (
        f", or {remedy}" if remedy else ""
    )
