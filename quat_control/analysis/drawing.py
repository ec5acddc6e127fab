"""Lay out panels, and write them as small SVG."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from quat_control.analysis.envelope import Array, extremes

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#555555")
STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "quat_control",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa5b1",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 10,
    "axes.xmargin": 0.0,
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "grid.color": "#e9ecef",
    "lines.linewidth": 1.1,
}
_STRETCHES = 600  # Across the page.


class Panel(NamedTuple):
    label: str
    lines: list[tuple[Array, Array, dict[str, Any]]]
    least_range: float = 0.0  # So that noise does not fill the panel.


def grid(
    rows: int, columns: int, row_inches: float, share: bool = True, titled: bool = False
) -> tuple[Figure, list[Any]]:
    """Return a figure and its panels, by columns. Fixed margins keep all time axes in line."""
    top = 0.3 if titled else 0.1
    height = row_inches * rows + 0.45 + top
    figure = Figure(figsize=(10.0, height))
    figure.subplots_adjust(0.085, 0.45 / height, 0.985, 1.0 - top / height, 0.11 * columns, 0.16)
    return figure, list(figure.subplots(rows, columns, sharex=share, squeeze=False).T.ravel())


def against_time(panels: Sequence[Panel], end_s: float, columns: int = 1) -> str:
    """Fill each column from the top, and then the next."""
    rows = -(-len(panels) // columns)
    return in_columns([panels[top : top + rows] for top in range(0, len(panels), rows)], end_s)


def in_columns(columns: Sequence[Sequence[Panel]], end_s: float, titles: Sequence[str] = ()) -> str:
    """Draw columns of panels against time. They may differ in length."""
    rows, stretches = max(map(len, columns)), _STRETCHES // len(columns)
    figure, axes = grid(rows, len(columns), 1.25, titled=bool(titles))
    for index, panels in enumerate(columns):
        column = axes[index * rows : (index + 1) * rows]
        for axis, panel in zip(column, panels, strict=False):
            for time_s, values, style in panel.lines:
                line(axis, time_s, values, style, stretches, wraps="°" in panel.label)
            low, high = axis.get_ylim()
            spare = max(0.0, panel.least_range - (high - low)) / 2.0
            axis.set(ylabel=panel.label, ylim=(low - spare, high + spare))
        lowest = column[len(panels) - 1]
        lowest.set(xlabel="time (s)", xlim=(0.0, end_s))
        lowest.tick_params(labelbottom=True)
        if titles:
            column[0].set_title(titles[index])
        for unused in column[len(panels) :]:
            unused.remove()
    figure.align_ylabels()
    return svg(figure)


def line(
    axis: Any,
    time_s: Array,
    values: Array,
    style: dict[str, Any],
    stretches: int = _STRETCHES // 2,
    wraps: bool = False,
) -> None:
    if len(values) > 2 * stretches:
        time_s, values = extremes(np.column_stack([time_s, values]), 1 + len(values) // stretches).T
    if wraps:  # Lift the pen where an angle passes 180 degrees.
        jumps = np.flatnonzero(np.abs(np.diff(values)) > 270.0) + 1
        time_s, values = np.insert(time_s, jumps, np.nan), np.insert(values, jumps, np.nan)
    axis.plot(time_s, values, **style)


def bars(spans: Sequence[tuple[float, float]], end_s: float) -> list[tuple[float, float]]:
    """Return starts and widths, with each span wide enough to see and those that touch joined."""
    joined: list[list[float]] = []
    for start, end in sorted(spans):
        end = max(end, start + end_s / _STRETCHES)
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    return [(start, end - start) for start, end in joined]


def svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    drawn = "<svg" + text.getvalue().partition("<svg")[2]
    return re.sub(r"([ML] -?\d+\.\d)\d+( -?\d+\.\d)\d+ \n", r"\1\2", drawn)  # A tenth of a point.
