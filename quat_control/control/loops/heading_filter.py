"""Take the sample-to-sample noise out of the heading."""

from __future__ import annotations

from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Quat

_JUMP_RAD: Final = 0.03  # More than this is not noise, and is followed at once.


class HeadingFilter(Stateful):
    """A complementary filter about the body's z axis, so a real turn is not delayed.

    Yaw torque is weak, so noise in the heading costs far more rotor speed than noise in the tilt.
    """

    SAVED = ("last", "offset", "turned", "elapsed_s")

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.last: Quat | None = None
        self.offset = self.turned = self.elapsed_s = 0.0

    def advance(self, yaw_rate: float, dt: float) -> None:
        self.turned, self.elapsed_s = yaw_rate * dt, dt

    def correction(self, q: Quat, smoothing_s: float) -> float:
        """Take in the attitude after `advance`. Return the smooth heading less the measured."""
        last, self.last = self.last, q
        if last is None:
            return 0.0
        a, b, c, d = last
        w, x, y, z = q
        # The dot product is about 1, or -1 if the quaternion has changed its sign.
        seen = 2.0 * (a * z - b * y + c * x - d * w) * (a * w + b * x + c * y + d * z)
        offset = self.offset + self.turned - seen
        offset = offset if -_JUMP_RAD < offset < _JUMP_RAD else 0.0
        self.offset = offset = offset * smoothing_s / (smoothing_s + self.elapsed_s)
        return offset
