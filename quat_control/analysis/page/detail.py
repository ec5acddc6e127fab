"""What a page needs of a flight's samples, gathered as they pass."""

from __future__ import annotations

import numpy as np

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array, Envelope
from quat_control.analysis.page.response import ResponseFit
from quat_control.analysis.page.throttle_spectrum import ThrottleSpectrum

ATTITUDE_RESPONSE_S, RATE_RESPONSE_S = 2.0, 0.5
_LOST_RAD = np.radians(60.0)  # With such a tilt error no loop is linear.
_NO_ERROR_RAD = 1e-9
_NOT_DRAWN = np.r_[s.ORIENTATION, s.TARGET]


class Detail:
    def __init__(self) -> None:
        self.samples = Envelope(s.WIDTH)
        """With the columns of `samples`, but for the quaternions."""
        self.takeoff_s: float | None = None
        self.attitude_loop = ResponseFit(ATTITUDE_RESPONSE_S)
        self.rate_loop = ResponseFit(RATE_RESPONSE_S)
        self.by_throttle = ThrottleSpectrum()
        self.rate_target_hold_s = np.inf
        """How long the rate setpoint keeps one value, where it changes fastest."""
        self._last: Array = np.full((1, s.WIDTH), np.nan)

    def add(self, rows: Array) -> None:
        if not len(rows):
            return
        drawn = rows.copy(order="F")
        drawn[:, _NOT_DRAWN] = np.nan
        self.samples.add(drawn)
        if self.takeoff_s is None and len(flying := rows[rows[:, s.AIRBORNE] > 0.0]):
            self.takeoff_s = float(flying[0, s.TIME])
        self.by_throttle.add(rows[:, s.TIME], rows[:, s.GYRO], rows[:, s.THROTTLE])
        self._fit_loops(s.joined(self._last, rows[:-1]), rows)
        self._last = rows[-1:].copy()

    def _fit_loops(self, before: Array, rows: Array) -> None:
        steps_s = rows[:, s.STEP]
        turned, asked = (
            0.5 * (before[:, part] + rows[:, part]) * steps_s[:, np.newaxis]
            for part in (s.GYRO, s.RATE_TARGET)
        )
        lost = rows[:, s.ERROR.start] > _LOST_RAD
        usable = (rows[:, s.AIRBORNE] > 0.0) & ~lost
        # Our angle loop feeds forward past the rate setpoint, so our rate loop shows only where
        # it flies body rates. There the attitude setpoint is the attitude itself.
        ours = rows[:, s.DRIVEN] > 0.0
        by_rates = ours & (np.abs(rows[:, s.ERROR]).sum(axis=1) < _NO_ERROR_RAD)
        self.rate_loop.add(steps_s, asked, turned, usable & (by_rates | ~ours))
        usable &= ~by_rates
        moved = s.turn_rad(before[:, s.TARGET], rows[:, s.TARGET])
        self.attitude_loop.add(steps_s, moved, turned, usable & (rows[:, s.EXCITED] == 0.0))

        changed = (np.abs(rows[:, s.RATE_TARGET] - before[:, s.RATE_TARGET]) > 0.0).any(axis=1)
        if len(holds_s := np.diff(rows[changed, s.TIME])):
            self.rate_target_hold_s = min(self.rate_target_hold_s, float(np.median(holds_s)))
