"""The report's charts, as SVG. A flight has one colour throughout; setpoints are dashed."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from quat_control.analysis.trace import Trace

Array = NDArray[np.float64]

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#555555")
_BUCKETS = 700
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "quat_control",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.0,
    "grid.color": "#e4e7eb",
    "lines.linewidth": 1.1,
}


class Chart(NamedTuple):
    title: str
    caption: str
    svg: str


def charts(traces: Sequence[Trace]) -> Iterator[Chart]:
    with matplotlib.rc_context(_STYLE):
        yield Chart(
            "Attitude against setpoint",
            "The setpoint is dashed. Roll and yaw jump near 90° of pitch; the errors below do not.",
            _against_time(
                traces,
                ["roll (°)", "pitch (°)", "yaw (°)"],
                lambda trace: rpy_deg(trace.column("orientation_wxyz")),
                lambda trace: rpy_deg(trace.column("target_wxyz")),
            ),
        )
        yield Chart(
            "Tilt and yaw error",
            "Tilt error is the angle between the thrust axis and its setpoint. Yaw error is the "
            "turn about that axis that then remains. Both are as the controller measured them.",
            _against_time(
                traces,
                ["tilt error (°)", "yaw error (°)"],
                lambda trace: np.degrees(trace.column("error_rad")),
            ),
        )
        yield Chart(
            "Thrusters",
            "The thrust commanded of each rotor.",
            _against_time(
                traces,
                [f"rotor {index} (N)" for index in range(4)],
                lambda trace: trace.column("thrusts_n"),
                columns=2,
            ),
        )
        yield Chart(
            "Disturbance",
            "What the observers see beyond the model: torque in body axes, force in world axes.",
            _against_time(
                traces,
                [f"{axis} torque (N m)" for axis in ("roll", "pitch", "yaw")]
                + [f"{axis} force (N)" for axis in "xyz"],
                lambda trace: np.hstack(
                    [trace.column("disturbance_torque_nm"), trace.column("disturbance_force_n")]
                ),
                columns=2,
            ),
        )
        if any(np.isfinite(trace.column("position_m")).any() for trace in traces):
            yield Chart("Path", "The setpoint is dashed, and a dot marks the start.", _path(traces))
        else:
            yield Chart("Path", "There is no position to show.", "")


def rpy_deg(q_wxyz: Array) -> Array:
    """Return ROS's roll, pitch and yaw for each row. transforms3d takes one row at a time."""
    w, x, y, z = q_wxyz.T
    roll = np.arctan2(2.0 * (w * x + y * z), 1.0 - 2.0 * (x * x + y * y))
    pitch = np.arcsin(np.clip(2.0 * (w * y - x * z), -1.0, 1.0))
    yaw = np.arctan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z))
    return np.asarray(np.degrees(np.column_stack([roll, pitch, yaw])))


def thin(values: Array) -> NDArray[np.intp]:
    """Return the indices of the lowest and highest value in each stretch, so no peak is lost."""
    count = len(values)
    if count <= 2 * _BUCKETS:
        return np.arange(count)
    width = -(-count // _BUCKETS)
    rows = np.pad(values, (0, -count % width), mode="edge").reshape(-1, width)
    starts, absent = np.arange(len(rows)) * width, np.isnan(rows)
    lowest = starts + np.where(absent, np.inf, rows).argmin(axis=1)
    highest = starts + np.where(absent, -np.inf, rows).argmax(axis=1)
    return np.unique(np.concatenate([lowest, highest, [0, count - 1]]))


def _against_time(
    traces: Sequence[Trace],
    labels: list[str],
    actual: Callable[[Trace], Array],
    target: Callable[[Trace], Array] | None = None,
    columns: int = 1,
) -> str:
    rows = len(labels) // columns
    height = 1.45 * rows + 0.55
    figure = Figure(figsize=(10.0, height))
    # Fixed margins keep the time axes of all charts in line.
    figure.subplots_adjust(0.08, 0.45 / height, 0.985, 1.0 - 0.1 / height, 0.2, 0.14)
    grid = figure.subplots(rows, columns, sharex=True, squeeze=False)
    panels = grid.T.ravel()
    for trace, colour in zip(traces, COLOURS, strict=False):
        time_s = trace.column("time_s")[:, 0]
        for source, style in ((actual, {"color": colour}), (target, _dashed(traces, colour))):
            if source is not None:
                for panel, label, values in zip(panels, labels, source(trace).T, strict=True):
                    _line(panel, time_s, values, style, wraps="°" in label)
    for panel, label in zip(panels, labels, strict=True):
        panel.set_ylabel(label)
    for panel in grid[-1]:
        panel.set(xlabel="time (s)", xlim=_span_s(traces))
    return _svg(figure)


def _path(traces: Sequence[Trace]) -> str:
    figure = Figure(figsize=(10.0, 4.0))
    figure.subplots_adjust(0.08, 0.12, 0.985, 0.97, 0.2)
    plan, height = figure.subplots(1, 2, squeeze=False)[0]
    for trace, colour in zip(traces, COLOURS, strict=False):
        time_s, flown = trace.column("time_s")[:, 0], trace.column("position_m")
        for points, style in (
            (flown, {"color": colour}),
            (trace.column("target_position_m"), _dashed(traces, colour)),
        ):
            kept = np.union1d(thin(points[:, 0]), thin(points[:, 1]))
            plan.plot(points[kept, 0], points[kept, 1], **style)
            _line(height, time_s, points[:, 2], style)
        start = flown[np.isfinite(flown[:, 0])][:1]
        plan.plot(start[:, 0], start[:, 1], "o", color=colour)
    plan.set(xlabel="x (m)", ylabel="y (m)", xmargin=0.05)
    plan.set_aspect("equal", adjustable="datalim")
    height.set(xlabel="time (s)", ylabel="z (m)", xlim=_span_s(traces))
    return _svg(figure)


def _span_s(traces: Sequence[Trace]) -> tuple[float, float]:
    return 0.0, max(float(trace.column("time_s").max(initial=0.01)) for trace in traces)


def _dashed(traces: Sequence[Trace], colour: str) -> dict[str, Any]:
    return {"color": colour if len(traces) > 1 else "#222222", "dashes": (4, 3), "linewidth": 0.8}


def _line(
    panel: Any, time_s: Array, values: Array, style: dict[str, Any], wraps: bool = False
) -> None:
    kept = thin(values)
    time_s, values = time_s[kept], values[kept]
    if wraps:  # Lift the pen where an angle passes 180 degrees.
        jumps = np.flatnonzero(np.abs(np.diff(values)) > 270.0) + 1
        time_s, values = np.insert(time_s, jumps, np.nan), np.insert(values, jumps, np.nan)
    panel.plot(time_s, values, **style)


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    return "<svg" + text.getvalue().partition("<svg")[2]
