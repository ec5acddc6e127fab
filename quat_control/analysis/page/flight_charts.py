"""A flight's charts against time. A flight has one colour throughout; setpoints are dashed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array, Envelope
from quat_control.analysis.page.document import COLOURS
from quat_control.analysis.page.time_charts import Chart, Flight, Lane, Line, Mark, Panel
from quat_control.analysis.steps import AXES, DIRECTIONS
from quat_control.analysis.totals import GAP_STEPS
from quat_control.analysis.trace import Trace
from quat_control.vehicle import MOST_ROTORS

_MODE_COLOURS = {
    "disarmed": "#e4e7eb",
    "ground": "#cbd2d9",
    "attitude": "#c9e7d8",
    "position": "#c7def2",
    "landing": "#ddd3ee",
    "shadow": "#efe6d0",
    "failsafe": "#f7b955",
    "killed": "#ee8b83",
}
_OTHER_MODES = ("#c7def2", "#c9e7d8", "#ddd3ee", "#efe6d0", "#c5e8ec")
_RED, _AMBER, _GREY = "#ee8b83", "#f7b955", "#7b8794"
_UNITS = {"pwm": ("µs", 0), "fraction": ("0 to 1", 3), "rad/s": ("rad/s", 1)}  # And decimals.
_DEGREES = 180.0 / np.pi
_STEEP_DEG = 70.0


class _Columns:
    """One flight's samples, as lines."""

    def __init__(self, flight: int, trace: Trace, column: Callable[[int], Array]) -> None:
        self.flight, self.trace, self._column = flight, trace, column
        self.time_s = column(0)

    def read(self, column: int, scale: float = 1.0) -> Array:
        return scale * self._column(column)

    def lines(self, column: int, scale: float = 1.0, dashed: bool = False) -> list[Line]:
        """Return the column's line, unless it is empty."""
        if np.isnan(self.read(column)).all():
            return []
        return [Line(self.flight, self.time_s, partial(self.read, column, scale), dashed)]


def timelines(traces: Sequence[Trace]) -> list[Flight]:
    flights = []
    for trace, colour in zip(traces, COLOURS, strict=False):
        time_s = trace.detail.samples.column(s.TIME)
        start_s, end_s = (time_s[0], time_s[-1]) if len(time_s) else (0.0, 0.0)
        flights.append(Flight(trace.label, colour, start_s, end_s, list(_lanes(trace, time_s))))
    return flights


def charts(traces: Sequence[Trace]) -> Iterator[Chart]:
    flights = [_Columns(at, trace, trace.detail.samples.column) for at, trace in enumerate(traces)]
    yield from _attitude([flight for flight in flights if flight.trace.has_attitude])
    yield from _rates([flight for flight in flights if flight.trace.has_gyro])
    yield _position(flights)
    yield from _autopilot_motors(traces)
    yield from _our_motors(flights)
    forces = [f"along {axis} (m/s²)" for axis in DIRECTIONS]
    if panels := _panels(flights, forces, s.ACCEL.start, decimals=2, least_range=1.0):
        yield Chart("Accelerometer", "In the body's axes: forward, left and up.", panels)
    yield from _disturbance([flight for flight in flights if flight.trace.kind != "foreign"])
    steps = _panels(flights, ["step (ms)"], s.STEP, scale=1e3, decimals=2, least_range=1.0)
    yield Chart("Timing", "The time from each usable IMU sample to the next.", steps)


def angle_columns(flights: Sequence[Envelope]) -> int:
    """Return where in ANGLES the set starts that stays clear of its singularity: 0 or 3."""
    pitch, roll = (
        max((np.nan_to_num(np.abs(f.column(column))).max(initial=0.0) for f in flights), default=0)
        for column in (s.ANGLES.start + 1, s.ANGLES.start + 3)
    )
    return 3 if pitch > _STEEP_DEG and roll < pitch else 0


def _lanes(trace: Trace, time_s: Array) -> Iterator[Lane]:
    column = trace.detail.samples.column
    names = list(dict.fromkeys(span.name for span in trace.modes))
    colours = {name: _OTHER_MODES[at % len(_OTHER_MODES)] for at, name in enumerate(names)}
    colours |= _MODE_COLOURS
    modes = [Mark(span.start_s, span.end_s, span.name, colours[span.name]) for span in trace.modes]
    yield Lane("mode", modes, "not known")
    faults = [Mark(span.start_s, span.end_s, span.name, _RED) for span in trace.faults]
    yield Lane("fault", faults, "none" if modes else "not known")
    if trace.messages:
        notes = [(note, _RED if note.serious else _GREY) for note in trace.messages]
        yield Lane("text", [Mark(n.time_s, n.time_s, n.text, colour) for n, colour in notes])
    if trace.driven:
        full = (column(s.SATURATED) > 0.5) & (column(s.DRIVEN) > 0.5)
        edges = np.flatnonzero(np.diff(full, prepend=False, append=False))
        spans = zip(time_s[edges[::2]].tolist(), time_s[edges[1::2] - 1].tolist(), strict=True)
        yield Lane("limit", [Mark(*span, "a motor at its limit", _AMBER) for span in spans], "none")
    steps_s = column(s.STEP)
    late = steps_s > GAP_STEPS * trace.totals.usual_step_s
    gaps = zip((time_s - steps_s)[late].tolist(), time_s[late].tolist(), strict=True)
    yield Lane("gap", [Mark(*gap, "no samples", "#b8c2cc") for gap in gaps], "none")


def _panels(
    flights: Sequence[_Columns],
    labels: Sequence[str],
    first: int,
    targets: tuple[Sequence[_Columns], int] = ((), 0),
    scale: float = 1.0,
    decimals: int = 3,
    least_range: float = 0.0,
) -> list[Panel]:
    """Return a panel for each column from `first` on that any flight has.

    `targets` are the flights whose setpoints are drawn, and the first column of those.
    """
    (aimed, first_target), panels = targets, []
    for index, label in enumerate(labels):
        lines = [line for flight in flights for line in flight.lines(first + index, scale)]
        lines += [line for f in aimed for line in f.lines(first_target + index, scale, dashed=True)]
        if lines:
            panels.append(Panel(label, lines, decimals, least_range, wraps=label.endswith("(°)")))
    return panels


def _attitude(flights: Sequence[_Columns]) -> Iterator[Chart]:
    if not flights:
        yield Chart("Attitude", "There is no attitude to show.")
        return
    aimed = [flight for flight in flights if flight.trace.aimed]
    first = angle_columns([flight.trace.detail.samples for flight in flights])
    caption = "The setpoint is dashed." if aimed else "There is no setpoint to show."
    if any(flight.trace.kind == "foreign" or flight.trace.shadowed for flight in aimed):
        caption += " Where another autopilot flew, it is that autopilot's own."
    if first:
        caption += (
            " The pitch is steep, so the angles are in the order yaw, roll, pitch, in which pitch "
            "can go all the way round."
        )
    labels, targets = [f"{axis} (°)" for axis in AXES], (aimed, s.TARGET_ANGLES.start + first)
    panels = _panels(flights, labels, s.ANGLES.start + first, targets, decimals=2, least_range=4.0)
    yield Chart(
        "Attitude", caption + " As in ROS, pitch is nose down and yaw is to the left.", panels
    )
    if aimed:
        labels = ["tilt error (°)", "yaw error (°)"]
        yield Chart(
            "Tracking",
            "Tilt error is the angle between the body's z axis and its setpoint. Yaw error is the "
            "turn about that axis that then remains. Both are as measured on board.",
            _panels(aimed, labels, s.ERROR.start, scale=_DEGREES, decimals=2),
        )


def _rates(flights: Sequence[_Columns]) -> Iterator[Chart]:
    labels, targets = [f"{axis} rate (°/s)" for axis in AXES], (flights, s.RATE_TARGET.start)
    if panels := _panels(flights, labels, s.GYRO.start, targets, _DEGREES, 1, least_range=10.0):
        yield Chart("Rates", "The gyro, and dashed any rate setpoint.", panels)


def _position(flights: Sequence[_Columns]) -> Chart:
    labels, targets = [f"{axis} (m)" for axis in DIRECTIONS], (flights, s.TARGET_POSITION.start)
    panels = _panels(flights, labels, s.POSITION.start, targets, least_range=0.1)
    if not panels:
        return Chart("Position", "There is no position to show.")
    lines = {panel.label: panel.lines for panel in panels}
    plan = [
        (x, y)
        for x in lines.get(labels[0], ())
        for y in lines.get(labels[1], ())
        if (x.flight, x.dashed) == (y.flight, y.dashed)
    ]
    caption = (
        "As estimated on board, with z up. A setpoint is dashed. From above, a dot marks the start "
        "of the time shown."
    )
    return Chart("Position", caption, panels, plan)


def _autopilot_motors(traces: Sequence[Trace]) -> Iterator[Chart]:
    lines: dict[tuple[str, int], list[Line]] = {}
    for index, trace in enumerate(traces):
        if trace.logged.unit in _UNITS:
            unit, decimals = _UNITS[trace.logged.unit]
            commands = _Columns(index, trace, partial(np.take, trace.logged.commands(), axis=1))
            for column, name in enumerate(trace.logged.motor_names, start=1):
                lines.setdefault((f"{name} ({unit})", decimals), []).extend(commands.lines(column))
    if lines:
        panels = [Panel(label, drawn, decimals) for (label, decimals), drawn in lines.items()]
        caption = "Its own commands, numbered as it does. A flat top or bottom is saturation."
        yield Chart("The autopilot's motors", caption, panels)


def _our_motors(flights: Sequence[_Columns]) -> Iterator[Chart]:
    caption = "The thrust that we commanded of each rotor. A flat top or bottom is saturation."
    if any(flight.trace.kind != "flown" or flight.trace.shadowed for flight in flights):
        caption += (
            " In a replay or in shadow ours are open loop: the vehicle never answers them, so they "
            "may run to their limits."
        )
    labels = [f"rotor {index} (N)" for index in range(MOST_ROTORS)]
    flown = any(flight.trace.kind != "foreign" for flight in flights)
    title = "Motors" if flown else "What quat_control would have commanded"
    yield Chart(title, caption, _panels(flights, labels, s.THRUSTS.start))
    labels = [f"{joint} {index} (°)" for index in range(4) for joint in ("outer", "inner")]
    if panels := _panels(
        flights, labels, s.JOINTS.start, scale=_DEGREES, decimals=2, least_range=4
    ):
        yield Chart("Joints", "The angle commanded of each rotor's outer and inner joint.", panels)


def _disturbance(flights: Sequence[_Columns]) -> Iterator[Chart]:
    panels = _panels(flights, [f"{axis} (N m)" for axis in AXES], s.TORQUE.start)
    panels += _panels(flights, [f"{axis} force (N)" for axis in DIRECTIONS], s.FORCE.start)
    caption = "What the observers see beyond the model: torque in body axes, force in world axes."
    if any(flight.trace.kind == "changed" for flight in flights):
        caption += " In a replay with other settings, it includes the commands that were not flown."
    if panels:
        yield Chart("Disturbance", caption, panels)
