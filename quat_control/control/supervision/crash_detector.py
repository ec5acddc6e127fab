"""Tell a vehicle that lies on its side from one that is still fighting in the air."""

from __future__ import annotations

from math import cos, radians
from typing import Final

from quat_control.config.safety import SafetyParams
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Quat, Vec3, norm, relative, rotate, tilt_of
from quat_control.state import GRAVITY_M_S2

_SMOOTHING_S: Final = 0.15
_PROGRESS: Final = radians(20.0)
_RAD_PER_DEG: Final = radians(1.0)
_STILL_RAD_S: Final = 0.5
_HELD_UP: Final = 0.7  # Of the weight.


class CrashDetector(Stateful):
    """Crashed means tilted, far from the target, not getting nearer, and yet not falling.

    Stopping the motors in the air is worse than any crash that this could soften, so all four
    must hold for the whole of `crash_time_s`.
    """

    SAVED = ("stuck_s", "worst", "support")

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.stuck_s = self.worst = self.support = 0.0

    def update(
        self, params: SafetyParams, q: Quat, target: Quat, rate: Vec3, accel: Vec3 | None, dt: float
    ) -> bool:
        limit = _RAD_PER_DEG * params.crash_tilt_deg
        upright = 1.0 - 2.0 * (q[1] * q[1] + q[2] * q[2]) > cos(limit)
        if upright or not params.crash_time_s or (error := tilt_of(relative(q, target))) < limit:
            self.stuck_s = self.worst = self.support = 0.0
            return False
        # With no accelerometer, only stillness shows that something holds the vehicle.
        carried = (
            float(norm(rate) < _STILL_RAD_S)
            if accel is None
            else rotate(q, accel)[2] / GRAVITY_M_S2
        )
        self.support += dt / (dt + _SMOOTHING_S) * (carried - self.support)
        self.stuck_s += dt
        self.worst = max(self.worst, error)
        if self.support < _HELD_UP or error < self.worst - _PROGRESS:
            self.stuck_s = 0.0
            self.worst = error
        return self.stuck_s > params.crash_time_s
