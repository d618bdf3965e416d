"""Text, monthly dates and numbers as spreadsheets write them. Nothing ambiguous is guessed."""

import codecs
import os
import re
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import FastRegimeError
from .._core.typing import Array

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_PACKED = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")  # xlsx or zip, xls, gzip

# English, then what German, French, Spanish and Italian spell otherwise.
_MONTH_STEMS = (
    "jan ene gen|feb fév fev|mar mär mrz|apr avr abr|may mai mag|jun juin giu|jul juil lug|"
    "aug aoû aou ago|sep set|oct okt ott|nov|dec dez déc dic"
)
_MONTHS = {
    stem: number
    for number, stems in enumerate(_MONTH_STEMS.split("|"), start=1)
    for stem in stems.split()
}
_MIDNIGHT = re.compile(r"[t\s]+(0?0:00(:00(\.0+)?)?|12:00(:00)?\s*am)\s*(z|utc|[+-]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,\s]+")
_ORDERS = {3: ("mdy", "dmy", "ymd"), 2: ("my", "ym")}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_CENTURY_PIVOT = 50  # the files start in 1959

_GAPS = frozenset(["", ".", "..", "-", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>"])
_GROUPERS = " '\u2019\xa0\u202f\u2009"
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{other}{_GROUPERS}]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"(e[+-]?\d{1,2})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {mark: str.maketrans(mark, ".", other + _GROUPERS) for mark, other in (".,", ",.")}


class Row(NamedTuple):
    """A line's number in the file, and its cells: the date, then one for each series."""

    line: int
    cells: list[str]


def decode(source: Any, encoding: str | None) -> str:
    """The text of a path or file object. Bytes that are not UTF-8 become U+FFFD."""
    data: str | bytes
    if not isinstance(encoding, str | None):
        raise FastRegimeError(f"encoding must be a name such as 'utf-8', not {encoding!r}")
    if isinstance(source, str | os.PathLike):
        data = Path(source).expanduser().read_bytes()
    elif hasattr(source, "read"):
        data = source.read()
    else:
        raise FastRegimeError(f"path must be a path or a file object, not {type(source).__name__}")
    if isinstance(data, bytes):
        if data.startswith(_PACKED):
            raise FastRegimeError("the file is a workbook or an archive; save or unpack it as CSV")
        try:
            data = data.decode(encoding) if encoding else data.decode(_encoding(data), "replace")
        except (LookupError, TypeError, UnicodeError) as error:
            raise FastRegimeError(f"encoding={encoding!r} cannot read the file: {error}") from error
    return str(data).replace("\ufeff", "").rstrip("\x1a\x00")


def _encoding(data: bytes) -> str:
    for marks, name in _MARKS:
        if data.startswith(marks):
            return name
    head = data[:200]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4:
            return name
    return "utf-8"


def read_months(rows: list[Row]) -> Array:
    """Each row's month, as ``12 * year + month - 1``.

    Rows are a month or a quarter apart, which settles the order of day, month and year.
    """
    options = [_readings(row.cells[0]) for row in rows]
    for row, readings in zip(rows, options, strict=True):
        if not readings:
            raise FastRegimeError(
                f"line {row.line}: {row.cells[0]!r} is not the first or last day of a month, nor "
                "a month or quarter; write it like 1959-01-01, or remove the line"
            )
    # A date that has one meaning has it whichever order the other rows are in.
    candidates = {
        tuple(readings.get(order, next(iter(readings.values()))) for readings in options)
        for order in set().union(*options)
    }
    regular = [months for months in candidates if _first_irregular(months) is None]
    if len(regular) == 1:
        return np.array(regular[0])
    if regular:
        raise FastRegimeError(
            f"dates such as {rows[0].cells[0]!r} (line {rows[0].line}) are ambiguous: the order of "
            "day, month and year is not clear; write them like 1959-01-01"
        )
    before, after = (rows[i] for i in _first_irregular(max(sorted(candidates), key=_even)) or ())
    raise FastRegimeError(
        f"line {after.line} ({after.cells[0]}) is not one period after line {before.line} "
        f"({before.cells[0]}); differences need every month, or every quarter, exactly once"
    )


def _even(months: tuple[int, ...]) -> int:
    return int(np.isin(np.diff(np.sort(months)), (1, 3)).sum())


def _first_irregular(months: tuple[int, ...]) -> tuple[int, int] | None:
    order = np.argsort(months, kind="stable")
    steps = np.diff(np.array(months)[order])
    period = 3 if np.count_nonzero(steps == 3) > np.count_nonzero(steps == 1) else 1
    wrong = np.flatnonzero(steps != period)
    return (int(order[wrong[0]]), int(order[wrong[0] + 1])) if len(wrong) else None


def _readings(cell: str) -> dict[str, int]:
    """The months that a date may mean, by the order of its fields."""
    text = _MIDNIGHT.sub("", _WEEKDAY.sub("", cell.lower()))
    if re.fullmatch(r"\d{5}([.,]0+)?", text):
        text = str(_SPREADSHEET_EPOCH + timedelta(int(text[:5])))
    elif re.fullmatch(r"\d{6}(\d\d)?", text):
        text = f"{text[:4]} {text[4:6]} {text[6:]}"
    text = re.sub(r"q0?([1-4])\b", lambda quarter: f" {3 * int(quarter[1])} ", text)
    text = re.sub(r"(?<=\d)(m(?=\d)|st\b|th\b|er\b)", " ", text)
    fields = re.findall(r"[0-9]+|[^\W\d]+", text)
    readings = {}
    for order in _ORDERS.get(len(fields), ()):
        month = _month(**dict(zip(order, fields, strict=True)))
        if month is not None:
            readings[order] = month
    return readings


def _month(y: str, m: str, d: str = "1") -> int | None:
    if not (y.isdecimal() and len(y) in (2, 4) and d.isdecimal() and len(d) <= 2):
        return None
    year = int(y) + (0 if len(y) == 4 else 1900 if int(y) >= _CENTURY_PIVOT else 2000)
    month = int(m[:3]) if m.isdecimal() else _MONTHS.get(m[:4]) or _MONTHS.get(m[:3], 0)
    if not (1800 <= year <= 2200 and 1 <= month <= 12):
        return None
    last = (date(year + month // 12, month % 12 + 1, 1) - timedelta(1)).day
    return 12 * year + month - 1 if int(d) in (1, last) else None


def read_numbers(rows: list[Row], names: list[str], decimal: str | None, delimiter: str) -> Array:
    """The rows' values, (rows, series), under the one decimal mark that fits the whole file."""
    cells = [cell.lower().replace("\u2212", "-") for row in rows for cell in row.cells[1:]]
    filled = [i for i, cell in enumerate(cells) if cell not in _GAPS]

    def where(i: int) -> str:
        row, column = rows[i // len(names)], i % len(names)
        return f"line {row.line}: {row.cells[1 + column]!r} in column {names[column]!r}"

    if decimal is None and delimiter == "," and not any("," in cell for cell in cells):
        decimal = "."  # as published
    misfits = {
        mark: [i for i in filled if not _NUMBERS[mark].fullmatch(cells[i])]
        for mark in decimal or ".,"
    }
    mark = min(misfits, key=lambda mark: len(misfits[mark]))
    if misfits[mark]:
        raise FastRegimeError(
            f"{where(misfits[mark][0])} is not a number with decimal mark {mark!r}; correct it, or "
            "leave the cell empty"
        )
    if len(misfits) == 2 and not any(misfits.values()):
        for i in (i for i in filled if "." in cells[i] or "," in cells[i]):
            raise FastRegimeError(
                f"{where(i)} is ambiguous: its mark may separate decimals or thousands; "
                'pass decimal="." or decimal=","'
            )
    values = np.full(len(cells), np.nan)
    values[filled] = [float(cells[i].translate(_PLAIN[mark])) for i in filled]
    return values.reshape(len(rows), len(names))
