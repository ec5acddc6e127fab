"""Charts on one shared time axis, which `time_charts.js` draws, zooms and reads out."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

import numpy as np

from quat_control.analysis.envelope import Array, extremes
from quat_control.analysis.page.document import data, keyed, section
from quat_control.analysis.page.packing import pack

MOST_VALUES = 6_000_000
"""On one page. Past that, each line keeps the extremes of short stretches."""
_TIME_DECIMALS = 5
_MOST_MARKS = 5000  # In one lane.
_BUTTONS = {
    "earlier": "\N{LEFTWARDS ARROW}",
    "zoom in": "+",
    "zoom out": "\N{MINUS SIGN}",
    "later": "\N{RIGHTWARDS ARROW}",
    "show all": "All",
}


class Line(NamedTuple):
    flight: int
    time_s: Array  # Lines that share this array store it once.
    read: Callable[[], Array]  # The values, so that only one line's are in memory at a time.
    dashed: bool = False


class Panel(NamedTuple):
    label: str
    lines: Sequence[Line]
    decimals: int = 3  # At least.
    least_range: float = 0.0  # So that noise does not fill the panel.
    wraps: bool = False  # An angle in degrees.


class Mark(NamedTuple):
    start_s: float
    end_s: float
    text: str
    colour: str


class Lane(NamedTuple):
    """A row of marks. `note` stands in it if it is empty for want of knowledge."""

    label: str
    marks: Sequence[Mark]
    note: str = ""


class Chart(NamedTuple):
    title: str
    caption: str
    panels: Sequence[Panel] = ()
    plan: Sequence[tuple[Line, Line]] = ()  # x and y, for a view from above.


class Flight(NamedTuple):
    label: str
    colour: str
    start_s: float
    end_s: float
    lanes: Sequence[Lane] = ()


@dataclass
class TimeCharts:
    flights: Sequence[Flight]
    charts: Sequence[Chart]
    alignments: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """By name, the seconds to add to each flight's times. The page opens with the first."""

    @property
    def stride(self) -> int:
        """Two points on the page stand for 2 x this many of those given."""
        lines = [line for chart in self.charts for panel in chart.panels for line in panel.lines]
        clocks = {id(line.time_s): len(line.time_s) for line in lines}
        count = sum(len(line.time_s) for line in lines) + sum(clocks.values())
        return max(1, -(-count // MOST_VALUES))

    def markup(self) -> str:
        store, parts = _Store(self.stride), []
        for chart in self.charts:
            parts += [section(chart.title, chart.caption)] if chart.title else []
            parts += [_panel(panel, store) for panel in chart.panels]
            if chart.plan:
                paths = data([[store.line(line, 3) for line in pair] for pair in chart.plan])
                caption = "<figcaption>from above</figcaption>"
                parts.append(f'<figure class="plan">{caption}{paths}<div></div></figure>')
        flights = [
            {**flight._asdict(), "lanes": [_lane(lane) for lane in flight.lanes]}
            for flight in self.flights
        ]
        shared = {"flights": flights, "alignments": list(self.alignments.values())}
        return "\n".join(
            [
                '<div id="time">',
                data(shared | {"series": store.series}),
                self._flight_controls(),
                _toolbar(),
                '<div class="timelines"></div>',
                *parts,
                "</div>",
            ]
        )

    def _flight_controls(self) -> str:
        if len(self.flights) < 2 or not self.alignments:
            return ""
        options = "".join(f"<option>{escape(name)}</option>" for name in self.alignments)
        rows = [f'<label>Align <select name="align">{options}</select></label>']
        rows += [
            f'<span><label><input type="checkbox" name="shown" checked> '
            f"{keyed(flight.label, flight.colour)}</label> "
            '<label>moved by <input type="number" name="shift" step="any"> s</label></span>'
            for flight in self.flights
        ]
        return '<div class="flights">' + "\n".join(rows) + "</div>"


def moment(flight: int, from_s: float, to_s: float, text: str) -> str:
    """Return a link that zooms the charts to this part of a flight."""
    place = f'data-flight="{flight}" data-from="{from_s:.4f}" data-to="{to_s:.4f}"'
    return f'<a href="#time" {place}>{escape(text)}</a>'


class _Store:
    def __init__(self, stride: int) -> None:
        self.series: list[dict[str, Any]] = []
        self._stride = stride
        self._places: dict[int, int] = {}  # By the identity of a line, or of its times.

    def line(self, line: Line, decimals: int) -> dict[str, Any]:
        if id(line.time_s) not in self._places:
            self._places[id(line.time_s)] = self._add(line.time_s, _TIME_DECIMALS)
        if id(line) not in self._places:
            self._places[id(line)] = self._add(line.read(), decimals)
        places = {"time": self._places[id(line.time_s)], "values": self._places[id(line)]}
        return {"flight": line.flight, "dashed": line.dashed, **places}

    def _add(self, values: Array, decimals: int) -> int:
        if self._stride > 1 and len(values):
            values = extremes(values[:, np.newaxis], 2 * self._stride)[:, 0]
        self.series.append(pack(values, decimals))
        return len(self.series) - 1


def _panel(panel: Panel, store: _Store) -> str:
    lines = [store.line(line, panel.decimals) for line in panel.lines]
    spec = data({"lines": lines, "leastRange": panel.least_range, "wraps": panel.wraps})
    caption = f"<figcaption>{escape(panel.label)}<output></output></figcaption>"
    return f'<figure class="panel">{caption}{spec}<div></div></figure>'


def _lane(lane: Lane) -> dict[str, Any]:
    """Where the marks are too many, the nearest of them are joined."""
    marks = sorted(lane.marks)
    if len(marks) > _MOST_MARKS:
        pauses = np.diff([mark.start_s for mark in marks])
        starts = np.sort(np.append(0, 1 + np.argsort(-pauses)[: _MOST_MARKS - 1])).tolist()
        ends = [*starts[1:], len(marks)]
        marks = [
            marks[a]._replace(end_s=marks[b - 1].end_s) for a, b in zip(starts, ends, strict=True)
        ]
    return {"label": lane.label, "note": lane.note, "marks": marks}


def _toolbar() -> str:
    buttons = "".join(
        f'<button name="{name}" aria-label="{name}" title="{name}">{sign}</button>'
        for name, sign in _BUTTONS.items()
    )
    start, end = (
        f'<input type="number" step="any" name="{name}" aria-label="{name} (s)">'
        for name in ("from", "to")
    )
    drags = "".join(f"<option>{name}</option>" for name in ("zooms", "pans", "scrolls"))
    return (
        f'<div class="toolbar"><span>{buttons}</span><span>{start} to {end} s</span>'
        f'<label>A drag <select name="drag">{drags}</select></label><output></output></div>'
    )
