"""Tell an orientation that is a placeholder, or has frozen, from one that is measured."""

from __future__ import annotations

from math import atan2, radians
from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Quat, Vec3, norm, norm2

_TURN: Final = radians(3.0)
_LEAN: Final = radians(5.0)
_SMOOTHING_S: Final = 0.1
_FORGET_S: Final = 0.5


def is_blank(q: Quat) -> bool:
    """Return whether q is exactly the identity, as a field that nobody filled in is."""
    return not (q[1] or q[2] or q[3])


class FrozenOrientation(Stateful):
    """Weighs an orientation that repeats to the last bit against the gyro and the accelerometer."""

    SAVED = ("turned", "found", "leaning", "accel")

    def __init__(self) -> None:
        self.turned = ZERO
        """What the gyro has seen meanwhile, as a rotation vector in the IMU's axes."""
        self.found = False
        self.leaning = False
        """Whether gravity denied it from the first, so that no estimate can start from it."""
        self.accel: Vec3 | None = None

    def clear(self) -> None:
        self.turned, self.found, self.leaning, self.accel = ZERO, False, False, None

    def update(self, q: Quat, rate: Vec3, accel: Vec3 | None, airborne: bool, dt: float) -> bool:
        """Take in a sample, in the IMU's axes, whose orientation has not changed.

        Return whether it is found false.
        """
        # In time a gyro's bias adds up to a turn. That is harmless only if there is an
        # accelerometer to estimate with.
        keep = 1.0 if accel else _FORGET_S / (_FORGET_S + dt)
        x, y, z = self.turned
        self.turned = keep * x + rate[0] * dt, keep * y + rate[1] * dt, keep * z + rate[2] * dt
        self.found = norm(self.turned) > _TURN
        if accel and not airborne and is_blank(q):
            k = dt / (dt + _SMOOTHING_S)
            x, y, z = self.accel or accel
            x, y, z = x + k * (accel[0] - x), y + k * (accel[1] - y), z + k * (accel[2] - z)
            if atan2(norm2(x, y), z) > _LEAN:
                self.found, self.leaning = True, self.accel is None
            self.accel = x, y, z
        return self.found
