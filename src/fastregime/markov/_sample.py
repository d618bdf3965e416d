"""The checked data of a switching regression or autoregression."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import check_choice
from .._core.errors import FastRegimeError
from .._core.inputs import Block, Labels, align, as_block, match_columns, row_label
from .._core.ordering import check_date_order
from .._core.results import Stored
from .._core.typing import Array, Data

_REMEDY = 'pass missing="skip" to filter through them, or missing="drop" to close the gaps'


@dataclass
class Sample(Stored):
    """Every row that the user gave, those that only supply lags included."""

    raw: Array  # (regressors + 1, rows): trend terms, exog, y; NaN in rows to skip
    z: Array | None  # (covariates, rows) for the transitions
    order: int
    intercept_form: bool  # the lags are ordinary regressors
    trend: str  # the terms that lead raw: "", "c", "t" or "ct"
    y_name: Hashable
    exog_names: list[Hashable]
    z_names: list[Hashable]
    index: Any  # None for unlabelled data
    missing: str

    @property
    def lead(self) -> int:
        """How many rows the kernels' chain runs through before the first that is modelled."""
        return 0 if self.intercept_form else self.order

    @property
    def chain_z(self) -> Array | None:
        """The transition covariates of the chain's rows."""
        return None if self.z is None else self.z[:, self.order - self.lead :]

    @cached_property
    def labels(self) -> Labels:
        """Of the modelled rows."""
        return Labels(
            self.index[self.order :] if self.order and self.index is not None else self.index
        )

    @cached_property
    def design(self) -> Array:
        """(columns + 1, the chain's rows) with y last, and NaN where raw has it."""
        if not (self.intercept_form and self.order):
            return self.raw
        y, p = self.raw[-1], self.order
        lags = [y[p - lag : len(y) - lag] for lag in range(1, p + 1)]
        return np.vstack([self.raw[:-1, p:], *lags, y[p:]])

    @cached_property
    def present(self) -> Array | None:
        """Which columns of `design` are complete; None if all are."""
        if self.missing != "skip":
            return None
        present = np.asarray(~np.isnan(self.design).any(axis=0))
        return None if present.all() else present

    @cached_property
    def data(self) -> Array:
        """`design` for the kernels, with zeros in incomplete rows."""
        return self.design if self.present is None else np.where(self.present, self.design, 0.0)

    @cached_property
    def used(self) -> Array:
        """1 where a row adds a density: it and the lags it needs are present."""
        used = np.ones(self.design.shape[1])
        used[: self.lead] = 0
        if self.present is not None:
            for lag in range(self.lead + 1):
                used[lag:] *= self.present[: len(used) - lag]
        return used

    @property
    def nobs(self) -> int:
        return self.raw.shape[1] - self.order if self.present is None else int(self.used.sum())

    def row_name(self, row: int) -> str:
        """A row of the chain as the user knows it."""
        return row_label(self.index, row + self.order - self.lead)

    def rerun(self, steps: int, exog: Data, exog_tvtp: Data) -> tuple[Array, Array | None]:
        """As `future`, for rows in place of the modelled ones, whose values are the default."""
        rows, most = slice(self.order, self.order + steps), self.raw.shape[1] - self.order
        borrows = (exog is None and self.exog_names) or (exog_tvtp is None and self.z_names)
        if borrows and steps > most:
            raise FastRegimeError(
                f"nsimulations={steps} is more than the sample's {most} rows; give exog and "
                "exog_tvtp, whichever the model has, for that many rows"
            )
        if exog is None and self.exog_names:
            exog = self.raw[len(self.trend) : -1, rows].T
        if exog_tvtp is None and self.z is not None:
            exog_tvtp = self.z[:, rows].T
        return self.future(steps, exog, exog_tvtp, past=self.order)

    def future(
        self, steps: int, exog: Data, exog_tvtp: Data, past: int | None = None
    ) -> tuple[Array, Array | None]:
        """The regressors (regressors, steps) and transition covariates of the rows to come."""
        past = self.raw.shape[1] if past is None else past
        blocks = self._new_blocks(exog, exog_tvtp)
        for block in filter(None, blocks):
            align([block], remedy="")
            if len(block.values) != steps:
                raise FastRegimeError(
                    f"{block.arg} has {len(block.values)} rows; give one for each of {steps} steps"
                )
        x, z = (None if block is None else block.values for block in blocks)
        return _stack(self.trend, past, steps, [x]), None if z is None else z.T

    def extended(self, endog: Data, exog: Data, exog_tvtp: Data) -> "Sample":
        """This sample followed by new rows."""
        y = as_block([endog] if np.isscalar(endog) else endog, "endog", single=True)
        x, z = self._new_blocks(exog, exog_tvtp)
        _align(y, x, z, self.missing)
        rows, count = self.raw.shape[1], len(y.values)
        new = _stack(self.trend, rows, count, [None if x is None else x.values, y.values])
        return replace(
            self,
            raw=np.hstack([self.raw, new]),
            z=None if z is None or self.z is None else np.hstack([self.z, z.values.T]),
            index=extend_index(self.index, y.index, count, "endog"),
        )

    def _new_blocks(self, exog: Data, exog_tvtp: Data) -> list[Block | None]:
        blocks: list[Block | None] = []
        for arg, data, names in (
            ("exog", exog, self.exog_names),
            ("exog_tvtp", exog_tvtp, self.z_names),
        ):
            if names and data is None:
                raise FastRegimeError(f"new rows need {arg}, with the columns {names}")
            if data is not None and not names:
                raise FastRegimeError(f"the model has no {arg}; leave it out")
            if np.isscalar(data):
                data = [data]
            elif isinstance(data, pd.Series) and len(data) == 1 and list(data.index) == names:
                data = data.to_numpy()  # one row of a one-column frame
            blocks.append(match_columns(data, arg, names) if names else None)
        return blocks


def extend_index(old: Any, new: Any, count: int, arg: str) -> Any:
    """The labels of a sample after count more rows, whose own labels are `new` or None."""
    if old is None:
        return None
    if new is None or (isinstance(new, pd.RangeIndex) and new.start == 0):
        new = Labels(old).ahead(count).index
        if new.name == "step":  # the old labels follow no rule
            return pd.RangeIndex(len(old) + count)
    elif not _follows(new, old, arg):
        raise FastRegimeError(
            f"{arg} starts at {row_label(new, 0)}, but the sample already runs to "
            f"{row_label(old, -1)}; pass only the rows after that"
        )
    return old.append(new)


def _follows(new: Any, old: Any, arg: str) -> bool:
    """Whether the new labels start after the old ones, as far as those have an order."""
    if old.dtype.kind == "O" and not isinstance(old, pd.PeriodIndex):
        return new[0] not in old  # names such as "t9" and "t10" do not sort as time does
    try:
        return bool(new[0] > old[-1]) or not old.is_monotonic_increasing
    except (TypeError, ValueError):
        raise FastRegimeError(
            f"{arg} has labels of type {new.dtype}, but the sample's are {old.dtype}; convert "
            "them, or pass plain arrays"
        ) from None


def read_sample(
    endog: Data,
    exog: Data,
    exog_tvtp: Data,
    trend: str,
    order: int,
    intercept_form: bool,
    dates: Any,
    freq: Any,
    missing: str,
) -> tuple[Sample, list[str]]:
    """Check the user's data. Also returns the names that statsmodels gives the regressors."""
    missing = check_choice(missing, "missing", ("none", "raise", "drop", "skip"))
    y = as_block(endog, "endog", single=True, prefix="y")
    x = None if exog is None else as_block(exog, "exog", prefix="x")
    z = None if exog_tvtp is None else as_block(exog_tvtp, "exog_tvtp", prefix="z")
    if z is not None and not z.names:
        raise FastRegimeError("exog_tvtp has no columns; pass None for constant transitions")
    if dates is not None:
        _set_dates(y, dates)
    index = _with_frequency(_align(y, x, z, missing), freq)
    check_date_order(index, "endog")
    if len(y.values) <= order:
        raise FastRegimeError(
            f"endog has {len(y.values)} rows, all of which order={order} needs as lags; "
            "lower the order"
        )
    constant = None if x is None else constant_row(x.values.T)
    terms = trend.replace("n", "").replace("c", "c" if constant is None else "")
    sample = Sample(
        _stack(terms, 0, len(y.values), [None if x is None else x.values, y.values]),
        None if z is None else np.array(z.values.T, order="C"),
        order,
        intercept_form,
        terms,
        y.names[0],
        [] if x is None else x.names,
        [] if z is None else z.names,
        index,
        missing,
    )
    if x is not None and x.labelled and not terms:
        return sample, [str(name) for name in x.names]
    names = [f"x{j + 1}" for j in range(len(sample.raw) - 1)]
    if "c" in terms or constant is not None:
        names.insert(0 if constant is None else len(terms) + constant, "const")
        names.pop()
    return sample, names


def constant_row(rows: Array) -> int | None:
    """The first row that holds one nonzero value throughout, gaps aside."""
    for j, row in enumerate(rows):
        first, last = float(row[0]), float(row[-1])
        if not (first < last or first > last) and np.fmin.reduce(row) == np.fmax.reduce(row) != 0:
            return j
    return None


def _stack(trend: str, past: int, count: int, blocks: Sequence[Array | None]) -> Array:
    given = [block for block in blocks if block is not None]
    rows = np.empty((len(trend) + sum(block.shape[1] for block in given), count))
    for j, term in enumerate(trend):
        rows[j] = 1 if term == "c" else np.arange(past + 1, past + count + 1)
    at = len(trend)
    for block in given:
        rows[at : at + block.shape[1]] = block.T
        at += block.shape[1]
    return rows


def _align(y: Block, x: Block | None, z: Block | None, missing: str) -> Any:
    # statsmodels' manual lags by slicing: y[1:] on y[:-1], or on transition covariates z[:-1].
    if x is not None and _one_row_behind(x, y) and (x.values[1:] == y.values[:-1]).all(0).any():
        x.index = y.index
    if z is not None and _one_row_behind(z, y):
        z.index = y.index
    if missing == "skip":
        if z is not None:
            align([z], remedy="")
        return align([y, x, z], "keep", remedy="").index
    return align([y, x, z], "drop" if missing == "drop" else "raise", remedy=_REMEDY).index


def _one_row_behind(block: Block, y: Block) -> bool:
    if block.index is None or y.index is None or block.index is y.index or len(y.index) < 3:
        return False
    return bool(block.index[0] != y.index[0] and block.index[1:].equals(y.index[:-1]))


def _set_dates(y: Block, dates: Any) -> None:
    try:
        index = pd.Index(dates)
        index = index if isinstance(index, pd.PeriodIndex) else pd.DatetimeIndex(index)
    except (TypeError, ValueError) as error:
        raise FastRegimeError(f"dates must be a sequence of dates: {error}") from error
    if len(index) != len(y.values):
        raise FastRegimeError(f"dates has {len(index)} entries but endog has {len(y.values)} rows")
    if not isinstance(y.index, pd.DatetimeIndex | pd.PeriodIndex):
        y.index = index


def _with_frequency(index: Any, freq: Any) -> Any:
    if freq is None or not isinstance(index, pd.DatetimeIndex):
        return index
    try:
        return pd.DatetimeIndex(index, freq=freq)
    except (TypeError, ValueError) as error:
        raise FastRegimeError(f"freq={freq!r} does not fit the dates; leave it out") from error
