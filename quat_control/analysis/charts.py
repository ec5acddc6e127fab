"""The report's charts. A flight has one colour throughout; setpoints are dashed.

No text from a file is drawn in them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np

from quat_control.analysis import drawing
from quat_control.analysis import samples as s
from quat_control.analysis.drawing import COLOURS, Panel
from quat_control.analysis.envelope import Array, extremes
from quat_control.analysis.findings import notches_hz
from quat_control.analysis.steps import AXES, DIRECTIONS
from quat_control.analysis.totals import GAP_STEPS
from quat_control.analysis.trace import Trace

MODE_COLOURS = {
    "disarmed": "#e4e7eb",
    "ground": "#cbd2d9",
    "attitude": "#c9e7d8",
    "position": "#c7def2",
    "landing": "#ddd3ee",
    "shadow": "#efe6d0",
    "failsafe": "#f7b955",
    "killed": "#ee8b83",
}
_UNITS = {"pwm": "µs", "fraction": "0 to 1", "rad/s": "rad/s"}
_CURVES = 12


class Chart(NamedTuple):
    title: str
    caption: str
    svg: str = ""


class _Flight(NamedTuple):
    trace: Trace
    rows: Array
    colour: str
    dashed: dict[str, Any]


def charts(traces: Sequence[Trace]) -> Iterator[Chart]:
    flights = []
    for trace, colour in zip(traces, COLOURS, strict=False):
        rows = trace.rows()
        if not trace.aimed:
            for part in (s.TARGET_ANGLES, s.ERROR, s.TARGET_POSITION):
                rows[:, part] = np.nan
        if trace.kind == "foreign":
            rows[:, s.TORQUE] = rows[:, s.FORCE] = np.nan
        pen = {"color": colour if len(traces) > 1 else "#222222", "dashes": (4, 3), "lw": 0.8}
        flights.append(_Flight(trace, rows, colour, pen))
    end_s = max(0.01, *(trace.totals.duration_s for trace in traces))
    with matplotlib.rc_context(drawing.STYLE):
        yield _timeline(flights, end_s)
        yield from _tracking(flights, end_s)
        yield _steps(flights)
        yield _disturbance(flights, end_s)
        yield from _motors(flights, end_s)
        yield _spectrum(flights)
        yield Chart(
            "Timing",
            "The time from each usable IMU sample to the next.",
            drawing.against_time(_panels(flights, ["step (ms)"], s.STEP, 1e3, 1.0), end_s),
        )
        yield _path(flights, end_s)


def angle_columns(tables: Sequence[Array]) -> int:
    """Return where in ANGLES the set starts that stays clear of its singularity: 0 or 3."""
    angles = np.abs(np.concatenate([rows[:, s.ANGLES] for rows in tables]))
    pitch, roll = angles[:, 1].max(initial=0.0), angles[:, 3].max(initial=0.0)
    return 3 if pitch > 70.0 and roll < pitch else 0


def _panels(
    flights: Sequence[_Flight],
    labels: Sequence[str],
    first: int,
    scale: float = 1.0,
    least: float = 0.0,
    first_target: int | None = None,
) -> list[Panel]:
    panels = [Panel(label, [], least) for label in labels]
    for index, panel in enumerate(panels):
        for _, rows, colour, dashed in flights:
            panel.lines.append((rows[:, s.TIME], scale * rows[:, first + index], {"color": colour}))
            if first_target is not None:
                panel.lines.append((rows[:, s.TIME], rows[:, first_target + index], dashed))
    return panels


def _any(flights: Sequence[_Flight], part: slice) -> bool:
    return any(np.isfinite(flight.rows[:, part]).any() for flight in flights)


def _timeline(flights: Sequence[_Flight], end_s: float) -> Chart:
    _, axes = drawing.grid(len(flights), 1, 0.95)
    for panel, (trace, rows, colour, _) in zip(axes, flights, strict=True):
        ours, time_s = trace.kind != "foreign", rows[:, s.TIME]
        spans = [(m.name, m.start_s, m.end_s) for m in trace.modes]
        if not ours:
            spans = [("not flown by quat_control", 0.0, trace.totals.duration_s)]
        for lane in [2] * (not ours) + [1] * (not trace.driven):  # Empty would read as "none".
            panel.text(0.005 * end_s, lane, "not known", color="#7b8794", va="center", size=8)
        for name, start, end in spans:
            panel.broken_barh(
                [(start, end - start)], (2.55, 0.9), fc=MODE_COLOURS.get(name, "#eee")
            )
            if end - start > 0.0085 * len(name) * end_s:
                panel.text(0.5 * (start + end), 2.97, name, ha="center", va="center")
        faults = [(span.start_s, span.end_s) for span in trace.faults if ours]
        full = time_s[(rows[:, s.SATURATED] > 0) & (rows[:, s.DRIVEN] > 0) & trace.driven]
        late = rows[rows[:, s.STEP] > GAP_STEPS * trace.totals.usual_step_s]
        gaps = [(end - step, end) for end, step in late[:, [s.TIME, s.STEP]]]
        for lane, marks in ((2, faults), (1, [(at, at) for at in full]), (0, gaps)):
            panel.broken_barh(drawing.bars(marks, end_s), (lane - 0.3, 0.6), fc=colour)
        panel.set_yticks(range(4), ["gap", "saturated", "fault", "mode"])
        panel.set(xlim=(0.0, end_s), ylim=(-0.6, 3.5))
        panel.spines["left"].set(color=colour, linewidth=3.0)
        panel.tick_params(axis="y", length=0, pad=6)
    axes[-1].set_xlabel("time (s)")
    return Chart("Modes and faults", "", drawing.svg(axes[0].figure))


def _tracking(flights: Sequence[_Flight], end_s: float) -> Iterator[Chart]:
    first, aimed = angle_columns([flight.rows for flight in flights]), _any(flights, s.ERROR)
    labels = [f"{axis} (°)" for axis in AXES]
    caption = "The setpoint is dashed." if aimed else "There is no setpoint to show."
    if any(f.trace.aimed and (f.trace.kind == "foreign" or f.trace.shadowed) for f in flights):
        caption += " Where another autopilot flew, it is that autopilot's own."
    if first:
        caption += (
            " The pitch is steep, so the angles are in the order yaw, roll, pitch, in which pitch "
            "can go all the way round."
        )
    start, target = s.ANGLES.start + first, s.TARGET_ANGLES.start + first
    panels = _panels(flights, labels, start, 1.0, 4.0, target)
    yield Chart("Attitude", caption, drawing.against_time(panels, end_s))
    if aimed:
        labels = ["tilt error (°)", "yaw error (°)"]
        yield Chart(
            "Tracking",
            "Tilt error is the angle between the body's z axis and its setpoint. Yaw error is the "
            "turn about that axis that then remains. Both are as measured on board.",
            drawing.against_time(_panels(flights, labels, s.ERROR.start, 180 / np.pi), end_s),
        )


def _steps(flights: Sequence[_Flight]) -> Chart:
    flights = [flight for flight in flights if flight.trace.aimed]
    stepped = {step.axis for flight in flights for step in flight.trace.steps.found}
    shown = [axis for axis in AXES + DIRECTIONS if axis in stepped]
    if not shown:
        return Chart("Step responses", "No setpoint jumped by 5° or 0.3 m and was then held.")
    rows = 1 + (len(shown) > 3)
    figure, axes = drawing.grid(rows, -(-len(shown) // rows), 2.2, share=False)
    figure.subplots_adjust(hspace=0.3)
    for spare in axes[len(shown) :]:
        spare.remove()
    for panel, axis in zip(axes, shown, strict=False):
        panel.axhspan(95.0, 105.0, color="#eef1f4")
        for trace, _, colour, _ in flights:
            for step in [step for step in trace.steps.found if step.axis == axis][:_CURVES]:
                panel.plot(step.curve[:, 0], 100.0 * step.curve[:, 1], color=colour, alpha=0.8)
        panel.set(xlabel="time since the step (s)", ylabel=f"{axis} (% of the step)")
    caption = "Rise is from 10 to 90% of the step. It has settled once it stays within 5%."
    return Chart("Step responses", caption, drawing.svg(figure))


def _disturbance(flights: Sequence[_Flight], end_s: float) -> Chart:
    if not _any(flights, s.TORQUE):
        return Chart("Disturbance", "Not shown: it means nothing unless our commands are flown.")
    labels = [f"{axis} (N m)" for axis in AXES] + [f"{axis} force (N)" for axis in "xyz"]
    caption = "What the observers see beyond the model: torque in body axes, force in world axes."
    if any(flight.trace.kind == "changed" for flight in flights):
        caption += " In a replay with other settings, it includes the commands that were not flown."
    panels = _panels(flights, labels, s.TORQUE.start)
    return Chart("Disturbance", caption, drawing.against_time(panels, end_s, columns=2))


def _motors(flights: Sequence[_Flight], end_s: float) -> Iterator[Chart]:
    count = max(s.thrusts(flight.rows).shape[1] for flight in flights)
    columns = [_panels(flights, [f"rotor {index} (N)" for index in range(count)], s.THRUSTS.start)]
    caption = "The thrust that we commanded of each rotor. A flat top or bottom is saturation."
    if any(flight.trace.kind != "flown" or flight.trace.shadowed for flight in flights):
        caption += (
            " In a replay or in shadow ours are open loop: the vehicle never answers them, so they "
            "may run to their limits."
        )
    units = [unit for unit in _UNITS if any(f.trace.logged.unit == unit for f in flights)]
    for unit in units:
        theirs = [
            (f.trace.logged.commands(), f.colour) for f in flights if f.trace.logged.unit == unit
        ]
        count = max(rows.shape[1] - 1 for rows, _ in theirs)
        columns.append([Panel(f"motor {index} ({_UNITS[unit]})", []) for index in range(count)])
        for rows, colour in theirs:
            for panel, commands in zip(columns[-1], rows[:, 1:].T, strict=False):
                panel.lines.append((rows[:, 0], commands, {"color": colour}))
    if units:
        titles = ["quat_control", *["the autopilot, in its own motor order"] * len(units)]
        svg = drawing.in_columns(columns, end_s, titles)
    else:
        svg = drawing.against_time(columns[0], end_s, columns=2)
    yield Chart("Motors", caption, svg)
    if _any(flights, s.JOINTS):
        labels = [f"{joint} {index} (°)" for index in range(4) for joint in ("outer", "inner")]
        panels = _panels(flights, labels, s.JOINTS.start, 180 / np.pi, 4.0)
        yield Chart(
            "Joints",
            "The angle commanded of each rotor's outer and inner joint.",
            drawing.against_time(panels[::2] + panels[1::2], end_s, columns=2),
        )


def _spectrum(flights: Sequence[_Flight]) -> Chart:
    flights = [flight for flight in flights if flight.trace.windows.spectrum.count]
    if not flights:
        return Chart("Gyro spectrum", "There are too few evenly spaced samples for a spectrum.")
    figure, axes = drawing.grid(1, 3, 2.3)
    for trace, _, colour, _ in flights:
        hz, density = trace.windows.spectrum.density()
        for panel, values in zip(axes, density.T, strict=True):
            panel.semilogy(hz, np.sqrt(np.maximum(values, 1e-12)), color=colour)
            for peak in notches_hz(trace):
                panel.axvline(peak, color=colour, dashes=(1, 2))
                if len(flights) == 1:
                    place = panel.get_xaxis_transform()
                    panel.text(peak, 0.95, f"  {peak:.0f} Hz", transform=place, color=colour)
    limits = [limit for panel in axes for limit in panel.get_ylim()]
    for panel, axis in zip(axes, AXES, strict=True):
        panel.set(xlabel=f"{axis}: frequency (Hz)", ylim=(min(limits), max(limits)))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.minorticks_off()
    axes[0].set_ylabel("rad/s / √Hz")
    caption = (
        "From every sample, before our filters, and in flight where that is known. A dotted line "
        "marks a peak worth a notch. Shaking above half the sample rate shows folded down."
    )
    return Chart("Gyro spectrum", caption, drawing.svg(figure))


def _path(flights: Sequence[_Flight], end_s: float) -> Chart:
    if not _any(flights, s.POSITION):
        return Chart("Path", "There is no position to show.")
    figure, (plan, height) = drawing.grid(1, 2, 3.3, share=False)
    for _, rows, colour, dashed in flights:
        for part, style in ((s.POSITION, {"color": colour}), (s.TARGET_POSITION, dashed)):
            points = rows[:, part]
            plan.plot(*extremes(points[:, :2], 1 + len(points) // 2000).T, **style)
            drawing.line(height, rows[:, s.TIME], points[:, 2], style)
        start = rows[np.isfinite(rows[:, s.POSITION.start]), s.POSITION][:1]
        plan.plot(start[:, 0], start[:, 1], "o", color=colour)
    plan.set(xlabel="x (m)", ylabel="y (m)", xmargin=0.05)
    plan.set_aspect("equal", adjustable="datalim")
    height.set(xlabel="time (s)", ylabel="z (m)", xlim=(0.0, end_s))
    return Chart(
        "Path",
        "As estimated on board. A setpoint is dashed, and a dot marks the start.",
        drawing.svg(figure),
    )
