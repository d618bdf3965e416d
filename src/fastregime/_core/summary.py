"""Summaries that print as text and show as HTML in a notebook."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

_WIDTH = 78


def format_value(value: Any) -> str:
    """A cell: numbers with four decimals where that is legible, else in scientific notation."""
    if isinstance(value, float | np.floating):
        plain = value == 0 or not np.isfinite(value) or 1e-3 <= abs(float(value)) < 1e6
        return f"{value:.4f}" if plain else f"{value:.3e}"
    return str(value)


@dataclass
class Table:
    """A titled table; each row's first cell is its label."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def _cells(self) -> list[list[str]]:
        return [[format_value(cell) for cell in row] for row in [self.header, *self.rows]]

    def _text(self, width: int) -> list[str]:
        cells = self._cells()
        sizes = [max(map(len, column)) for column in zip(*cells, strict=True)]
        # Share the spare width among the columns, up to the width of a usual number.
        spare = width - sum(sizes) - 2 * (len(sizes) - 1)
        for j in range(1, len(sizes)):
            extra = max(0, min(9 - sizes[j], spare))
            sizes[j], spare = sizes[j] + extra, spare - extra
        if len(sizes) > 4:
            sizes[0] += max(spare, 0)
        lines = [
            "  ".join([row[0].ljust(sizes[0]), *map(str.rjust, row[1:], sizes[1:])]).rstrip()
            for row in cells
        ]
        return [self.title, *lines] if self.title else lines

    def _html(self) -> str:
        header, *body = ([escape(cell) for cell in row] for row in self._cells())
        rows = ["".join(f"<th>{cell}</th>" for cell in header)]
        rows += [f"<th>{r[0]}</th>" + "".join(f"<td>{c}</td>" for c in r[1:]) for r in body]
        return _html_table(self.title, rows)


@dataclass(repr=False)
class Summary:
    """A fit's facts, tables and notes. Print it, or use `as_text` and `as_html`."""

    title: str
    facts: Sequence[tuple[str, Any]]
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()

    def as_text(self) -> str:
        """The summary as plain text."""
        tables = [table._text(_WIDTH) for table in self.tables]
        width = max([_WIDTH, *(len(line) for table in tables for line in table[1:])])
        lines = [self.title.center(width).rstrip(), "=" * width, *self._fact_lines(width)]
        for table in tables:
            lines += ["-" * width, *table]
        lines.append("=" * width)
        for note in self.notes:
            lines += textwrap.wrap(note, width)
        return "\n".join(lines)

    def as_html(self) -> str:
        """The summary as HTML."""
        facts = [
            f"<th>{escape(name)}</th><td>{escape(format_value(value))}</td>"
            for name, value in self.facts
        ]
        parts = [_html_table(self.title, facts), *(table._html() for table in self.tables)]
        return "\n".join(parts + [f"<p>{escape(note)}</p>" for note in self.notes])

    def _fact_lines(self, width: int) -> list[str]:
        """Short facts two to a line; long ones on lines of their own."""
        half = (width - 4) // 2
        short, long = [], []
        for name, value in self.facts:
            text = format_value(value)
            if len(name) + len(text) + 2 <= half:
                short.append(f"{name}:" + text.rjust(half - len(name) - 1))
            else:
                long += textwrap.wrap(f"{name}: {text}", width, subsequent_indent="    ")
        return ["    ".join(short[i : i + 2]) for i in range(0, len(short), 2)] + long

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def _html_table(caption: str, rows: Sequence[str]) -> str:
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    return f"<table>\n<caption>{escape(caption)}</caption>\n{body}\n</table>"
