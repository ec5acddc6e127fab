"""Tell a vehicle that lies on its side from one that is still fighting in the air."""

from __future__ import annotations

from math import cos, hypot, radians

from quat_control.config.safety import SafetyParams
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Quat, Vec3, relative, rotate, tilt_of
from quat_control.state import GRAVITY_M_S2

_SMOOTHING_S = 0.15
_PROGRESS = radians(20.0)


class CrashDetector(Stateful):
    """Crashed means tilted, far from the target, not getting nearer, and yet not falling.

    Stopping the motors in the air is worse than any crash that this could soften, so all four
    must hold for the whole of `crash_time_s`.
    """

    def __init__(self, params: SafetyParams) -> None:
        self.params = params
        self.reset()

    def reset(self) -> None:
        self._stuck_s = self._worst = self._support = 0.0

    def update(self, q: Quat, target: Quat, rate: Vec3, accel: Vec3 | None, dt: float) -> bool:
        params = self.params
        limit = radians(params.crash_tilt_deg)
        upright = 1.0 - 2.0 * (q[1] * q[1] + q[2] * q[2]) > cos(limit)
        if upright or not params.crash_time_s or (error := tilt_of(relative(q, target))) < limit:
            self._stuck_s = self._worst = self._support = 0.0
            return False
        # With no accelerometer, only stillness shows that something holds the vehicle.
        carried = float(hypot(*rate) < 0.5) if accel is None else rotate(q, accel)[2] / GRAVITY_M_S2
        self._support += dt / (dt + _SMOOTHING_S) * (carried - self._support)
        self._stuck_s, self._worst = self._stuck_s + dt, max(self._worst, error)
        if self._support < 0.7 or error < self._worst - _PROGRESS:
            self._stuck_s, self._worst = 0.0, error
        return self._stuck_s > params.crash_time_s
