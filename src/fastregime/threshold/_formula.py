"""Formulas to columns, for the fit and again for new rows."""

import re
import sys
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import FastRegimeError
from .._core.inputs import check_missing, row_label
from .._core.results import Stored
from .._core.typing import Data


class Formulas(Stored):
    """The formulas of a model, by argument: y, x, each z, and fixed.

    It stores text and the columns that were used, never formulaic's own objects, so a pickle does
    not depend on that library's version.
    """

    def __init__(self, formula: str, others: dict[str, Any], data: Data, missing: str) -> None:
        if not isinstance(formula, str) or formula.count("~") != 1:
            raise FastRegimeError(f'formula must be text such as "y ~ x1 + x2", not {formula!r}')
        self._texts = dict(zip(("y", "x"), formula.split("~"), strict=True))
        for arg, terms in others.items():
            if arg[0] == "z" or terms is not None:  # only index variables are required
                self._texts[arg] = _text(terms, arg)
        self._frame = _as_frame(data)
        self._missing = check_missing(missing)

    def columns(self) -> dict[str, pd.DataFrame]:
        """The model's arguments, for the rows of the fit."""
        frame, names = self._frame, self._caller_names()
        matrices = self._evaluate(self._formula(), frame, names)
        used = {name for part in matrices.model_spec._flatten() for name in part.required_variables}
        self._frame = frame = frame[[name for name in frame.columns if name in used]].copy()
        if self._missing == "raise":
            _refuse_gaps(
                frame, matrices.y.index, 'fill or remove such rows, or pass missing="drop"'
            )
        elif not len(matrices.y):  # a transform such as center() spreads one gap to every row
            self._frame = frame = frame.dropna()
            matrices = self._evaluate(self._formula(), frame, names)
        vars(self)["_specs"] = matrices.model_spec, names
        return self._arguments(matrices._to_dict(), frame)

    def new_columns(self, data: Data, args: list[str]) -> dict[str, pd.DataFrame]:
        """Some of the arguments for new rows, with the categories and transforms of the fit."""
        frame, (specs, names) = _as_frame(data), self._specs
        parts = {arg: spec for arg, spec in specs._to_dict().items() if arg in args}
        used = {name for spec in parts.values() for name in spec.required_variables}
        used &= set(self._frame.columns)
        if absent := sorted(used - set(frame.columns)):
            raise FastRegimeError(f"the new data lack the columns {absent} that the formulas use")
        frame = frame[sorted(used)]
        matrices = {arg: self._evaluate(spec, frame, names) for arg, spec in parts.items()}
        for matrix in matrices.values():
            _refuse_gaps(frame, matrix.index, "fill or remove such rows")
        return self._arguments(matrices, frame)

    @cached_property
    def _specs(self) -> tuple[Any, Mapping[str, Any]]:
        # Only after unpickling: functions that a formula names must then be the caller's.
        names = self._caller_names()
        return self._evaluate(self._formula(), self._frame, names).model_spec, names

    def _caller_names(self) -> dict[str, Any]:
        """The caller's variables that the formulas mention, such as functions."""
        frame, inside = sys._getframe(), ("fastregime.", "functools")
        while frame.f_back and frame.f_globals.get("__name__", "").startswith(inside):
            frame = frame.f_back
        known = {**frame.f_globals, **frame.f_locals}
        words = re.findall(r"\w+", " ".join(self._texts.values()))
        return {word: known[word] for word in words if word in known}

    def _formula(self) -> Any:
        from formulaic import Formula
        from formulaic.errors import FormulaicError

        texts = {arg: text if arg == "y" else f"1 + {text}" for arg, text in self._texts.items()}
        try:
            return Formula(**texts, _ordering="none")  # the first z must stay first
        except (FormulaicError, SyntaxError) as error:
            raise FastRegimeError(f"a formula could not be read: {error}") from error

    def _evaluate(self, formula: Any, frame: pd.DataFrame, names: Mapping[str, Any]) -> Any:
        from formulaic.errors import DataMismatchWarning, FormulaicError

        try:
            # Gaps that a transform makes are reported by row. Formulaic only warns of an unseen
            # category, and codes it as the reference level.
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", DataMismatchWarning)
                return formula.get_model_matrix(frame.reset_index(drop=True), context=names)
        except DataMismatchWarning as error:
            raise FastRegimeError(
                f"the new data have categories that the fit did not see; remove those rows. {error}"
            ) from error
        except (FormulaicError, ValueError, TypeError) as error:
            raise FastRegimeError(f"a formula could not be evaluated: {error}") from error

    def _arguments(self, matrices: dict[str, Any], frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
        # Every formula is coded beside a constant, so that categories lose a level. Only x keeps
        # it, or else fixed.
        holder = "x" if "Intercept" in self._specs[0].x.column_names else "fixed"
        columns = {}
        for arg, matrix in matrices.items():
            kept = [name for name in matrix.columns if name != "Intercept" or arg == holder]
            columns[arg] = pd.DataFrame(matrix[kept]).set_axis(frame.index[matrix.index])
        return {arg: part for arg, part in columns.items() if arg[0] == "z" or part.shape[1]}


def _text(terms: Any, arg: str) -> str:
    if isinstance(terms, list | tuple) and terms and all(isinstance(term, str) for term in terms):
        return " + ".join(f"`{term}`" for term in terms)
    if not isinstance(terms, str) or "~" in terms.lstrip().removeprefix("~"):
        raise FastRegimeError(
            f'{arg} must be terms such as "a + np.log(b)", or a list of column names, not {terms!r}'
        )
    return terms.lstrip().removeprefix("~")


def _as_frame(data: Data) -> pd.DataFrame:
    if type(data).__module__.partition(".")[0] == "polars" and hasattr(data, "columns"):
        data = data.lazy().collect()
        data = {column.name: column.to_numpy() for column in data.get_columns()}
    try:
        if isinstance(data, pd.DataFrame | Mapping):
            return pd.DataFrame(data)
    except ValueError as error:
        raise FastRegimeError(f"data is not a table: {error}") from error
    raise FastRegimeError(
        f"data must be a data frame or a dict of columns, not {type(data).__name__}"
    )


def _refuse_gaps(frame: pd.DataFrame, kept: Any, remedy: str) -> None:
    if len(kept) == len(frame):
        return
    gaps = np.argwhere(frame.isna().to_numpy())
    if len(gaps):
        row, what = gaps[0, 0], f"data column {frame.columns[gaps[0, 1]]!r} has"
    else:
        row, what = np.setdiff1d(np.arange(len(frame)), kept)[0], "a formula gives"
    raise FastRegimeError(f"{what} NaN at row {row_label(frame.index, int(row))}; {remedy}")
