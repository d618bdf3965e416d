"""Shared pieces of the plots. Styles differ in more than colour, to stay legible in grey."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .errors import require
from .typing import Array

COLORS = ("#1b3a5c", "#e08a1e", "#4f9d8f", "#8c2d3c", "#9a9a9a", "#5e4b8b")
MARKERS = ("o", "^", "s", "x", "D", "v")
LINES = ("-", "--", ":", "-.")
_SHADES = ("#ffffff", "#f0cf9f", "#8fbfb6", "#e8e8f4", "#c99aa3", "#bdbdbd")


def new_figure(panels: int = 1, *, height: float = 3.0, sharex: bool = False) -> tuple[Any, Any]:
    """A figure and an array of axes, one above the other."""
    pyplot = require("matplotlib.pyplot", "plot")
    figure, axes = pyplot.subplots(
        panels, figsize=(8, height * panels), sharex=sharex, squeeze=False, layout="constrained"
    )
    return figure, axes[:, 0]


def time_axis(index: Any, nobs: int) -> tuple[Array, str]:
    """Positions and a label for the rows: real dates where the index has them."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing:
        return index.tz_localize(None).to_numpy(), "Date"
    if index is not None and index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return index.to_numpy(), str(index.name or "Observation").capitalize()
    return np.arange(nobs), "Observation"


def shade_regimes(ax: Any, times: Array, regimes: Array, names: Sequence[str] = ()) -> None:
    """Shade each run of rows by its regime (regime 0 stays white), with a legend above."""
    patches = require("matplotlib.patches", "plot")
    edges = np.concatenate([times[:1], times[:-1] + np.diff(times) / 2, times[-1:]])
    handles = []
    for regime in np.unique(regimes):
        color = _SHADES[regime % len(_SHADES)]
        changes = np.flatnonzero(np.diff(regimes == regime, prepend=False, append=False))
        spans = np.asarray(
            ax.convert_xunits(edges[changes]) if ax.xaxis.have_units() else edges[changes]
        )
        ax.broken_barh(
            list(zip(spans[::2], spans[1::2] - spans[::2], strict=True)),
            (0, 1),
            transform=ax.get_xaxis_transform(),
            facecolor=color,
            linewidth=0,
            zorder=0,
        )
        label = names[regime] if names else f"Regime {regime}"
        handles.append(patches.Patch(facecolor=color, edgecolor="0.4", label=label))
    legend_above(ax, handles=handles)


def legend_above(ax: Any, **kwargs: Any) -> None:
    """A legend at the top right, outside the axes, where it hides nothing."""
    style = {"frameon": False, "fontsize": "small", "borderaxespad": 0.1, "columnspacing": 1.0}
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, **style, **kwargs)


def plot_series(ax: Any, index: Any, values: Array, name: str, regimes: Array) -> None:
    """A series over time on its shaded regimes."""
    times, label = time_axis(index, len(values))
    ax.plot(times, values, color=COLORS[0], linewidth=0.9)
    shade_regimes(ax, times, regimes)
    ax.set(xlabel=label, ylabel=name, xlim=(times[0], times[-1]))
