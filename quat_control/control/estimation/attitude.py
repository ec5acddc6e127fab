"""The vehicle's attitude in the frame of its position fixes. See docs/estimator.md."""

from __future__ import annotations

from math import cos, radians, sin
from math import exp as decay

from quat_control.config.estimator import EstimatorParams
from quat_control.control.estimation.complementary_filter import InertialFilter
from quat_control.control.estimation.frozen_orientation import StuckOrientation, is_blank
from quat_control.control.estimation.mounting import mounting_rotation, suggest_mounting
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
    rotate,
    tilt_of,
    unrotate,
    wrap,
    yaw_of,
)

_HEADING_S = 1.0  # Time constant with which the heading follows the fixes.
_DISAGREEMENT = radians(30.0)
_JUMP = radians(4.0)  # A turn in one sample that the gyro did not see.
_JUMP_DOT = cos(0.5 * _JUMP)

DEFERRED = "the new estimator.source or estimator.mounting_rpy_deg waits until disarmed"


class AttitudeEstimator(Stateful):
    """An IMU's heading has any origin, and drifts. That of the fixes is the one to steer by."""

    def __init__(self, params: EstimatorParams) -> None:
        self.params = params
        self.orientation = IDENTITY
        self.rate = ZERO
        self.accel: Vec3 | None = None
        self.armed = self.airborne = False
        """To be kept up to date by the owner."""
        self.deferred = ""
        """Says so while a change of parameters waits for `apply`."""
        self._reset_counter = 0
        self.apply()

    def configure(self, params: EstimatorParams) -> None:
        self.params = params
        same = (params.source, params.mounting_rpy_deg) == (self._source, self._mounting_deg)
        self.deferred = "" if same else DEFERRED

    def apply(self) -> None:
        """Start afresh with the source and mounting in `params`. Never call this while armed."""
        self._source, self._mounting_deg = self.params.source, self.params.mounting_rpy_deg
        self._mounting = mounting_rotation(self._mounting_deg) if any(self._mounting_deg) else None
        self.deferred = ""
        self.known = False
        """Whether `orientation` can be flown on."""
        self.trouble = "no IMU sample has come since the estimator started"
        """Why it cannot, while it is not known."""
        self.estimating = False
        """Whether `orientation` is our own estimate, and not the IMU's."""
        self.disagrees = False
        """Whether the last fix had another tilt than the IMU, and so gave no heading."""
        self.filter, self._stuck = InertialFilter(), StuckOrientation()
        self._given: Quat | None = None
        self._imu = IDENTITY
        self._offset, self._aligned, self._repeating = 0.0, False, False

    @property
    def mounting_hint(self) -> str:
        """Say which mounting would make the present attitude level."""
        if not self.known:
            return ""
        up = unrotate(multiply(self.orientation, self._mounting or IDENTITY), (0.0, 0.0, 1.0))
        roll, pitch, _ = suggest_mounting(up)
        return (
            "if the vehicle is level, the IMU is mounted at an angle: set "
            f"estimator.mounting_rpy_deg to [{roll:g}, {pitch:g}, {self._mounting_deg[2]:g}], "
            "and check the yaw, which gravity does not show"
        )

    def update(
        self, q: Quat | None, rate: Vec3, accel: Vec3 | None, reset_counter: int, dt: float
    ) -> float:
        """Take in a sample. Return the angle by which the heading was redefined, if it was."""
        if self._source == "raw":
            q = None
        elif q is not None:
            if q == self._given or not (q[1] or q[2] or q[3]):
                q = self._doubt(q, rate, accel, dt)
            else:
                self._given = q
                if self._repeating:
                    self._repeating = False
                    self._stuck.clear()
        if mounting := self._mounting:
            q = q and multiply(q, conjugate(mounting))
            rate, accel = rotate(mounting, rate), accel and rotate(mounting, accel)
        self.rate, self.accel = rate, accel
        if q is None:
            self._estimate(rate, accel, dt)
            return 0.0

        shift, (w, x, y, z) = 0.0, q
        if self.estimating:
            self._hand_back(q, dt)
        elif self.known:
            (a, b, c, d), reset = self._imu, reset_counter != self._reset_counter
            if reset or (self._aligned and abs(a * w + b * x + c * y + d * z) < _JUMP_DOT):
                shift = self._jump(q, reset, dt)
        self._imu, self._reset_counter, self.known = q, reset_counter, True
        if half := 0.5 * self._offset:  # A turn about z, written out for speed.
            c, s = cos(half), sin(half)
            q = c * w - s * z, c * x - s * y, c * y + s * x, c * z + s * w
        self.orientation = q
        return shift

    def align(self, fix_wxyz: Quat, age_s: float, interval_s: float) -> float:
        """Take the heading from a fix. Return the angle by which it was redefined, if it was."""
        self.disagrees = False
        if not self.params.use_pose_heading or is_blank(fix_wxyz):
            return 0.0
        x, y, z = self.rate
        now = multiply(fix_wxyz, exp(x * age_s, y * age_s, z * age_s))
        # A source that works in the plane leaves the tilt at exactly zero.
        if self.estimating and self.accel is None and (fix_wxyz[1] or fix_wxyz[2]):
            if not self.filter.known:
                self._aligned = True
            if self._aligned:
                self.filter.follow(now, interval_s)
                return 0.0
        if not self.known:
            return 0.0
        difference = multiply(now, conjugate(self.orientation))
        self.disagrees = tilt_of(difference) > _DISAGREEMENT
        if self.disagrees:
            return 0.0
        error = yaw_of(difference)
        if not self._aligned:
            self._offset, self._aligned = wrap(self._offset + error), True
            self.orientation = multiply(about_z(error), self.orientation)
            if self.estimating:
                self.filter.start(self.orientation)
            return error
        if self.estimating:
            self.filter.steer(error, 1.0 / _HEADING_S, interval_s)
        else:
            self._offset = wrap(self._offset + (1.0 - decay(-interval_s / _HEADING_S)) * error)
        return 0.0

    def _doubt(self, q: Quat, rate: Vec3, accel: Vec3 | None, dt: float) -> Quat | None:
        """Return an orientation that is blank or repeated, or None once it is shown to be false."""
        stuck = self._stuck
        if q != self._given:
            stuck.clear()
            # An identity out of the blue is a driver that has lost its orientation.
            if self.armed and self._given and not self._repeating:
                stuck.found = abs(self._given[0]) < _JUMP_DOT
        self._given, self._repeating = q, True
        if not stuck.found:
            stuck.update(q, rate, accel, self.airborne, dt)
            if stuck.found and not self.estimating:
                turned = rotate(self._mounting or IDENTITY, stuck.turned)
                self.orientation = multiply(self.orientation, exp(*turned))
                if not self.armed and (accel is None or stuck.leaning):
                    self.known = False
        return None if stuck.found else q

    def _estimate(self, rate: Vec3, accel: Vec3 | None, dt: float) -> None:
        own = self.filter
        if not self.estimating:
            own.start(self.orientation if self.known else None)
            self.estimating = True
        own.update(rate, accel, dt, self.armed, self.airborne)
        bx, by, bz = own.bias
        self.orientation, self.rate = own.orientation, (rate[0] - bx, rate[1] - by, rate[2] - bz)
        # Whatever the source, a flight that has begun is finished on the estimate.
        self.known = own.known and (self.armed or self._source != "imu")
        if not self.known:
            self._aligned = self._aligned and own.known
            cause = "estimator.source is imu" if self._source == "imu" else own.trouble
            if self._source == "raw":
                self.trouble = f"estimator.source is raw, but {cause}"
            elif self._stuck.found:
                self.trouble = f"the IMU's orientation is stuck at one value, and {cause}"
            else:
                self.trouble = f"the IMU gives no orientation, and {cause}"

    def _hand_back(self, q: Quat, dt: float) -> None:
        """Go back to the IMU's orientation, with no step in heading if one is being held."""
        self.estimating = False
        if self.known and (self.armed or self._aligned):
            x, y, z = self.rate
            expected = multiply(self.filter.orientation, exp(x * dt, y * dt, z * dt))
            self._offset = yaw_of(multiply(expected, conjugate(q)))
        else:
            self._offset, self._aligned = 0.0, False

    def _jump(self, q: Quat, reset: bool, dt: float) -> float:
        """Return the jump in the IMU's heading, unless the offset to the fixes takes it up."""
        x, y, z = self.rate
        shift = yaw_of(multiply(q, conjugate(multiply(self._imu, exp(x * dt, y * dt, z * dt)))))
        if not self._aligned:
            return shift
        if reset or abs(shift) > _JUMP:
            self._offset = wrap(self._offset - shift)
        return 0.0
