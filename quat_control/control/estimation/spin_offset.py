"""Take the pull of a spin out of an accelerometer that is not at the centre of mass."""

from __future__ import annotations

from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.control.stages import SPINNING_RAD_S
from quat_control.rotations.floats import Vec3, clamp

_LEARNING_RAD_S: Final = 5.0
_FURTHEST_M: Final = 0.2


class SpinOffset(Stateful):
    """That pull turns with the body, so it would pass for a lean. Drag averages out."""

    SAVED = ("offset_m",)

    def __init__(self) -> None:
        self.offset_m = 0.0, 0.0

    def remove(self, accel: Vec3, yaw_rate: float, dt: float) -> Vec3:
        """Return the specific force less  offset x yaw_rate^2,  learning the offset in a spin."""
        square = yaw_rate * yaw_rate
        ox, oy = self.offset_m
        x, y = accel[0] - ox * square, accel[1] - oy * square
        if square > SPINNING_RAD_S**2:
            k = min(_LEARNING_RAD_S * dt, 1.0) / square
            ox, oy = (clamp(o, -_FURTHEST_M, _FURTHEST_M) for o in (ox + k * x, oy + k * y))
            self.offset_m = ox, oy
        return x, y, accel[2]
