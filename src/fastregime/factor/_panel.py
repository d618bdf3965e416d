"""A checked panel: the user's values, and the same ready for principal components."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from .._core.arguments import check_choice, check_int
from .._core.errors import FastRegimeError
from .._core.inputs import Labels, align, as_block, row_label
from .._core.resources import check_memory
from .._core.typing import Array, Data, Labelled
from ._gaps import fill_gaps
from ._pca import standardize_columns

_FILL = 'pass missing="em" to estimate the gaps'


@dataclass(frozen=True, slots=True)
class Panel:
    """The user's panel. It keeps its gaps, so that its first rows can be refitted alone."""

    values: Array  # (T, N), owned, NaN in the gaps
    names: list[Hashable]
    labels: Labels
    standardize: bool

    def head(self, nobs: int) -> "Panel":
        """The first rows, without the series that have not yet started or varied in them."""
        values = self.values[:nobs]
        usable = ~_unusable(values, self.standardize)
        index = self.labels.index
        panel = Panel(
            np.ascontiguousarray(values[:, usable]),
            [name for name, keep in zip(self.names, usable, strict=True) if keep],
            Labels(None if index is None else index[:nobs]),
            self.standardize,
        )
        panel.check_size()
        return panel

    def check_size(self) -> None:
        nobs, n_series = self.values.shape
        if min(nobs, n_series) < 2:
            raise FastRegimeError(
                f"panel must have at least 2 rows (dates) and 2 columns (series), but its shape "
                f"is {self.values.shape}; pass a table with one series a column"
            )

    def check_count(self, n_factors: int, arg: str = "n_factors") -> int:
        """A number of factors that the panel's shape allows."""
        return check_int(n_factors, arg, 1, min(self.values.shape))

    def prepare(
        self, n_factors: int | None, max_factors: int, criterion: str
    ) -> tuple[Array, Array, Array]:
        """Return the gap-filled, standardised panel, and each series' mean and deviation."""
        values = self.values
        if np.isnan(values.sum()):
            values = fill_gaps(values, self.standardize, n_factors, max_factors, criterion)
        if self.standardize:
            return standardize_columns(values)
        return values, np.zeros(values.shape[1]), np.ones(values.shape[1])

    def by_series(self, values: Array, names: list[str] | None = None) -> Labelled:
        return self.labels.table(values, self.names, names)


def check_panel(data: Data, standardize: bool, missing: str) -> Panel:
    """Check the arguments that `FactorModel` and `BreakFactorModel` share."""
    standardize = check_choice(standardize, "standardize", (True, False))
    missing = check_choice(missing, "missing", ("em", "raise", "drop"))
    block = as_block(data, "panel", prefix="x")
    nobs, n_series = block.values.shape
    check_memory(
        8.0 * (4 * nobs * n_series + 2 * min(nobs, n_series) ** 2),
        f"a factor model of {nobs} rows and {n_series} series",
        "use fewer rows or series",
    )
    labels = align([block], "keep" if missing == "em" else missing, remedy=_FILL)
    panel = Panel(np.array(block.values, order="C"), block.names, labels, standardize)
    panel.check_size()
    _check_content(panel)
    return panel


def factor_names(count: int) -> list[str]:
    return [f"F{j + 1}" for j in range(count)]


def _unusable(values: Array, standardize: bool) -> Array:
    """Marks the series that are empty, or that are constant and to be standardised."""
    # Nearly every series differs in its first two rows; only the rest are read in full.
    suspect = ~(np.abs(values[0] - values[min(1, len(values) - 1)]) > 0)
    if suspect.any():
        rest = values[:, suspect]
        spread = np.fmax.reduce(rest) - np.fmin.reduce(rest)
        suspect[suspect] = ~(spread > 0) if standardize else np.isnan(spread)
    return suspect


def _check_content(panel: Panel) -> None:
    values = panel.values
    for j in np.flatnonzero(_unusable(values, panel.standardize)):
        fault = (
            "has no values; remove it"
            if np.isnan(values[:, j]).all()
            else "is constant, so it cannot be standardised; remove it, or pass standardize=False"
        )
        raise FastRegimeError(f"panel column {panel.names[j]!r} {fault}")
    suspect = np.flatnonzero(np.isnan(values[:, 0]))
    for row in suspect[np.isnan(values[suspect]).all(axis=1)]:
        raise FastRegimeError(
            f"panel has no values in row {row_label(panel.labels.index, row)}; remove such rows, "
            'for example with dropna(how="all")'
        )
    if not (values[0].any() or values.any()):
        raise FastRegimeError("panel holds only zeros, so it has no factors; check the data")
