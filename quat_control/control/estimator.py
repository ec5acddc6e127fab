"""The vehicle's attitude in the frame of its position fixes."""

from __future__ import annotations

from math import exp as decay
from math import radians

from quat_control.config.estimator import EstimatorParams
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    about_z,
    conjugate,
    exp,
    multiply,
    tilt_of,
    wrap,
    yaw_of,
)

_HEADING_S = 1.0  # Time constant with which the heading follows the fixes.
_DISAGREEMENT = radians(30.0)


class AttitudeEstimator(Stateful):
    """An IMU's heading has any origin, and drifts. That of the fixes is the one to steer by."""

    def __init__(self, params: EstimatorParams) -> None:
        self.params = params
        self.orientation = IDENTITY
        self.rate = ZERO
        self.accel: Vec3 | None = None
        self.known = False
        """Whether `orientation` can be flown on."""
        self.trouble = "the IMU gives no orientation"
        """Why it cannot, while it is not known."""
        self.disagrees = False
        """Whether the last fix had another tilt than the IMU, and so gave no heading."""
        self._imu = IDENTITY
        self._offset, self._aligned = 0.0, False
        self._reset_counter = 0

    def update(
        self, q: Quat | None, rate: Vec3, accel: Vec3 | None, reset_counter: int, dt: float
    ) -> float:
        """Take in a sample. Return the angle by which the heading was redefined, if it was."""
        self.rate, self.accel = rate, accel
        shift = 0.0
        if q is None:
            self.known = False
            return shift
        if self.known and reset_counter != self._reset_counter:
            expected = multiply(self._imu, exp(rate[0] * dt, rate[1] * dt, rate[2] * dt))
            shift = yaw_of(multiply(q, conjugate(expected)))
            if self._aligned:
                self._offset, shift = wrap(self._offset - shift), 0.0
        self._imu, self._reset_counter, self.known = q, reset_counter, True
        self.orientation = multiply(about_z(self._offset), q) if self._offset else q
        return shift

    def align(self, fix_wxyz: Quat, age_s: float, interval_s: float) -> float:
        """Take the heading from a fix. Return the angle by which it was redefined, if it was."""
        if not (self.params.use_pose_heading and self.known):
            self.disagrees = False
            return 0.0
        x, y, z = self.rate
        now = multiply(fix_wxyz, exp(x * age_s, y * age_s, z * age_s))
        difference = multiply(now, conjugate(self.orientation))
        self.disagrees = tilt_of(difference) > _DISAGREEMENT
        if self.disagrees:
            return 0.0
        error = yaw_of(difference)
        if self._aligned:
            self._offset = wrap(self._offset + (1.0 - decay(-interval_s / _HEADING_S)) * error)
            return 0.0
        self._offset, self._aligned = wrap(self._offset + error), True
        self.orientation = multiply(about_z(error), self.orientation)
        return error
