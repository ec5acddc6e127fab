"""Gather what a report shows, in memory that does not grow with the flight's length."""

from __future__ import annotations

from array import array
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quat_control.rotations.floats import relative, split
from quat_control.state import Event, ImuSample, Mode, Output, Reply

MAX_ROWS = 100_000
_MAX_MODES = 1000
_COLUMNS = {
    "time_s": slice(0, 1),
    "orientation_wxyz": slice(1, 5),
    "target_wxyz": slice(5, 9),
    "error_rad": slice(9, 11),  # Tilt, then yaw.
    "disturbance_torque_nm": slice(11, 14),
    "disturbance_force_n": slice(14, 17),
    "position_m": slice(17, 20),
    "target_position_m": slice(20, 23),
    "thrusts_n": slice(23, 27),
}
_WIDTH = 27
_NOWHERE = (nan, nan, nan)
_NO_TARGET = (nan,) * 6
_NOT_FLYING = (Mode.DISARMED, Mode.GROUND, Mode.KILLED)


class Trace:
    """A listener that keeps one row a command. Past MAX_ROWS it keeps every second, and so on.

    Time counts from the first command. What does not apply, such as a target while disarmed, is
    NaN. `summary` is shown in the report's table.
    """

    def __init__(self, label: str) -> None:
        self.label = label
        self.summary: dict[str, Any] = {}
        self.modes: list[tuple[float, Mode]] = []
        self.stride = 1
        self._rows = array("d")
        self._count = 0
        self._start_s = self._last_s = 0.0

    def __len__(self) -> int:
        return len(self._rows) // _WIDTH

    def __call__(self, event: Event, result: Output | Reply | None) -> None:
        if not (isinstance(event, ImuSample) and isinstance(result, Output) and result.fresh):
            return
        if not self._count or result.time_s < self._start_s + self._last_s - 1e-3:
            self._start_s = result.time_s - self._last_s  # A clock that restarts is joined on.
        self._last_s = time_s = result.time_s - self._start_s
        if (not self.modes or self.modes[-1][1] != result.mode) and len(self.modes) < _MAX_MODES:
            self.modes.append((time_s, result.mode))
        if self._count % self.stride == 0:
            self._add(time_s, result)
        self._count += 1

    def column(self, name: str) -> NDArray[np.float64]:
        """Return one quantity, with a row for each time."""
        return self._table()[:, _COLUMNS[name]].copy()

    def _table(self) -> NDArray[np.float64]:
        return np.frombuffer(self._rows, dtype=np.float64).reshape(-1, _WIDTH)

    def _add(self, time_s: float, output: Output) -> None:
        target: tuple[float, ...] = _NO_TARGET
        if output.mode not in _NOT_FLYING:
            tilt, _, _, yaw = split(relative(output.orientation_wxyz, output.target_wxyz))
            target = (*output.target_wxyz, tilt, yaw)
        self._rows.extend(
            (
                time_s,
                *output.orientation_wxyz,
                *target,
                *output.disturbance_torque_nm,
                *output.disturbance_force_n,
                *(output.position_m or _NOWHERE),
                *(output.target_position_m or _NOWHERE),
                *output.thrusts_n,
            )
        )
        if len(self) > MAX_ROWS:
            self._rows = array("d", self._table()[::2].tobytes())
            self.stride *= 2
