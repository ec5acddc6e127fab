"""Find the steps in the attitude and position setpoints, and measure the response to each."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array

AXES, DIRECTIONS = ("roll", "pitch", "yaw"), ("x", "y", "z")
MAX_STEPS = 200
_LEAST_HOLD_S, _LONGEST_S = 0.5, 8.0
_BAND = 0.05


class _Quantity(NamedTuple):
    actual: slice
    target: slice
    between: Callable[[Array, Array], Array]
    least: float
    axes: tuple[str, ...]
    unit: str


_QUANTITIES = (
    _Quantity(s.ORIENTATION, s.TARGET, lambda a, b: np.degrees(s.turn_rad(a, b)), 4.9, AXES, "°"),
    _Quantity(s.POSITION, s.TARGET_POSITION, lambda a, b: b - a, 0.29, DIRECTIONS, " m"),
)


class Step(NamedTuple):
    time_s: float
    axis: str
    size: float
    unit: str
    rise_s: float | None
    overshoot: float
    settling_s: float | None
    curve: Array  # Seconds since the step, and the share of it that is done.


class Steps:
    """A step is a jump of the setpoint, from rest, that is then held."""

    def __init__(self) -> None:
        self.found: list[Step] = []
        self._rows: Array = np.empty((0, s.WIDTH))

    def add(self, rows: Array, last: bool) -> None:
        rows = s.joined(self._rows, rows)
        if len(rows) < 2 or len(self.found) >= MAX_STEPS:
            return
        time_s = rows[:, s.TIME].copy()
        ripe = len(rows) if last else max(1, int(np.searchsorted(time_s, time_s[-1] - _LONGEST_S)))
        _rest_before_takeoff(rows)
        for quantity in _QUANTITIES:
            target = rows[:ripe, quantity.target]
            jumps = np.linalg.norm(quantity.between(target[:-1], target[1:]), axis=1)
            for before in np.flatnonzero(jumps >= quantity.least):
                end = np.searchsorted(time_s, time_s[before] + _LONGEST_S)
                after = rows[before + 1 : end]
                if len(after) > 2 and (step := _measure(quantity, rows[before], after)):
                    self.found.append(step)
        self.found = sorted(self.found, key=lambda step: step.time_s)[:MAX_STEPS]
        self._rows = rows[ripe - 1 :][-50_000:].copy()


def _rest_before_takeoff(rows: Array) -> None:
    """Let the place where it stood count as a setpoint, so that a take-off is a step."""
    starts = np.flatnonzero(np.diff(rows[:, s.DRIVEN]) > 0.0)
    jumps = rows[starts + 1, s.TARGET_POSITION] - rows[starts, s.POSITION]
    upward = starts[jumps[:, 2] > 3.0 * np.hypot(jumps[:, 0], jumps[:, 1])]
    rows[upward, s.TARGET_POSITION] = rows[upward, s.POSITION]


def _measure(quantity: _Quantity, before: Array, rows: Array) -> Step | None:
    actual, target, between = quantity[:3]
    goal = rows[0, target]
    jump = between(before[target], goal)
    size = float(np.linalg.norm(jump))
    if not np.linalg.norm(between(before[actual], before[target])) <= 0.2 * size:
        return None
    done = 1.0 - between(rows[:, actual], goal) @ jump / size**2
    held = np.linalg.norm(between(rows[:, target], goal), axis=1) <= _BAND * size
    end = int(np.append(held & np.isfinite(done), False).argmin())
    time_s, done = rows[:end, s.TIME] - rows[0, s.TIME], done[:end]
    if not end or time_s[-1] < _LEAST_HOLD_S:
        return None
    rise_s = None
    if done.max() >= 0.9:
        rise_s = float(time_s[np.argmax(done >= 0.9)] - time_s[np.argmax(done >= 0.1)])
    outside = np.flatnonzero(np.abs(done - 1.0) > _BAND)
    inside_s = float(time_s[min(outside[-1] + 1, len(done) - 1)]) if len(outside) else 0.0
    # Passing through the band as the setpoint moves on is not settling.
    settling_s = inside_s if inside_s <= 0.8 * time_s[-1] else None
    axis = int(np.abs(jump).argmax())
    return Step(
        float(rows[0, s.TIME]),
        quantity.axes[axis],
        size * float(np.sign(jump[axis])),
        quantity.unit,
        rise_s,
        max(0.0, float(done.max()) - 1.0),
        settling_s,
        np.column_stack([time_s, done])[:: 1 + len(done) // 250].copy(),
    )
