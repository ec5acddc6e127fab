"""The vehicle's attitude in the frame of its position fixes. See docs/estimator.md."""

from __future__ import annotations

from math import cos, expm1, pi, radians, sin
from typing import Final

from quat_control.config.estimator import EstimatorParams
from quat_control.control import faults
from quat_control.control.estimation.complementary_filter import InertialFilter
from quat_control.control.estimation.fix_attitude import FixAttitudeWatch
from quat_control.control.estimation.frozen_orientation import FrozenOrientation, is_blank
from quat_control.control.estimation.mounting import mounting_rotation, suggest_mounting
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    about_z,
    clamp,
    conjugate,
    exp,
    multiply,
    rotate,
    unrotate,
    wrap,
    yaw_of,
)

_HEADING_S: Final = 1.0  # Time constant with which the heading follows the fixes.
_MOST_DRIFT_RAD_S: Final = radians(3.0)  # Of an IMU's heading. A fix is followed no faster.
_FROZEN_S: Final = 0.3
_JUMP: Final = radians(4.0)  # A turn in one sample that the gyro did not see.
_JUMP_DOT: Final = cos(0.5 * _JUMP)

DEFERRED: Final = "the new estimator.source or estimator.mounting_rpy_deg waits until disarmed"


class AttitudeEstimator(Stateful):
    """An IMU's heading has any origin, and drifts. That of the fixes is the one to steer by."""

    SAVED = (
        *("orientation", "rate", "accel", "reset_counter", "source", "mounting_deg", "mounting"),
        *("known", "trouble", "estimating", "filter", "frozen", "given", "imu_wxyz"),
        *("heading_offset", "aligned", "repeating", "fix_watch", "frozen_s"),
    )

    def __init__(self, params: EstimatorParams) -> None:
        self.orientation = IDENTITY
        self.rate = ZERO
        self.accel: Vec3 | None = None
        self.reset_counter = 0
        self.restart(params)

    def is_outdated(self, params: EstimatorParams) -> bool:
        """Whether the parameters ask for another source or mounting than is in use."""
        return params.source != self.source or params.mounting_rpy_deg != self.mounting_deg

    def restart(self, params: EstimatorParams) -> None:
        """Start afresh with this source and mounting. Never call this while armed."""
        self.source, self.mounting_deg = params.source, params.mounting_rpy_deg
        self.mounting = mounting_rotation(self.mounting_deg) if any(self.mounting_deg) else None
        self.known = False
        """Whether `orientation` can be flown on."""
        self.trouble = "no IMU sample has come since the estimator started"
        """Why it cannot, while it is not known."""
        self.estimating = False
        """Whether `orientation` is our own estimate, and not the IMU's."""
        self.fix_watch = FixAttitudeWatch()
        self.frozen_s = 0.0
        self.filter, self.frozen = InertialFilter(), FrozenOrientation()
        self.given: Quat | None = None
        self.imu_wxyz = IDENTITY
        self.heading_offset = 0.0
        self.aligned = self.repeating = False

    @property
    def faults(self) -> tuple[str, ...]:
        found: tuple[str, ...] = (self.fix_watch.fault,) if self.fix_watch.fault else ()
        return (*found, faults.ORIENTATION_FROZEN) if self.frozen_s > _FROZEN_S else found

    @property
    def mounting_hint(self) -> str:
        """Say which mounting would make the present attitude level."""
        if not self.known:
            return ""
        up = unrotate(multiply(self.orientation, self.mounting or IDENTITY), (0.0, 0.0, 1.0))
        roll, pitch, _ = suggest_mounting(up)
        return (
            "if the vehicle is level, the IMU is mounted at an angle: set "
            f"estimator.mounting_rpy_deg to [{roll:g}, {pitch:g}, {self.mounting_deg[2]:g}], "
            "and check the yaw, which gravity does not show"
        )

    def update(
        self,
        q: Quat | None,
        rate: Vec3,
        accel: Vec3 | None,
        reset_counter: int,
        dt: float,
        armed: bool = False,
        airborne: bool = False,
        missed: bool = False,
    ) -> float:
        """Take in a sample. Return the angle by which the heading was redefined, if it was.

        `missed` says that the gyro did not see all of the turn since the last sample.
        """
        if self.source == "raw":
            q = None
        elif self._is_news(q):
            self.given = q
            if self.repeating:
                self.repeating = False
                self.frozen.clear()
        elif q is not None:
            q = self._doubt(q, rate, accel, dt, armed, airborne)
        froze = armed and self.frozen.found and not is_blank(self.given or IDENTITY)
        self.frozen_s = self.frozen_s + dt if froze else 0.0
        if mounting := self.mounting:
            q = q and multiply(q, conjugate(mounting))
            rate, accel = rotate(mounting, rate), accel and rotate(mounting, accel)
        self.rate, self.accel = rate, accel
        if q is None:
            self._estimate(rate, accel, dt, armed, airborne)
            return 0.0
        return self._adopt(q, reset_counter, dt, armed, missed)

    def _is_news(self, q: Quat | None) -> bool:
        """Whether an orientation is given, and is neither repeated nor blank."""
        return q != self.given and q is not None and not is_blank(q)

    def _adopt(self, q: Quat, reset_counter: int, dt: float, armed: bool, missed: bool) -> float:
        """Take the IMU's own orientation. Return any angle by which it redefined the heading."""
        shift = 0.0
        w, x, y, z = q
        if self.estimating:
            self._hand_back(q, dt, armed)
        elif self.known:
            a, b, c, d = self.imu_wxyz
            reset = reset_counter != self.reset_counter
            leapt = not missed and abs(a * w + b * x + c * y + d * z) < _JUMP_DOT
            if reset or (self.aligned and leapt):
                shift = self._jump(q, reset, dt)
        self.imu_wxyz, self.reset_counter, self.known = q, reset_counter, True
        if half := 0.5 * self.heading_offset:  # A turn about z, written out for speed.
            c, s = cos(half), sin(half)
            q = c * w - s * z, c * x - s * y, c * y + s * x, c * z + s * w
        self.orientation = q
        return shift

    def track(self, position: Vec3, velocity: Vec3, age_s: float, unbroken: bool) -> None:
        """Take in a fix's position, which in flight shows the error in our own estimate of tilt."""
        if self.estimating and unbroken:
            self.filter.track(position, velocity, age_s)
        elif self.estimating:
            self.filter.start_track(position, velocity, age_s)

    def align(
        self, fix_wxyz: Quat | None, age_s: float, interval_s: float, gated: bool = False
    ) -> float:
        """Take the heading from a fix. Return the angle by which it was redefined, if it was.

        If `gated`, a turn that the gyro did not see is refused. If not, it redefines the heading.
        """
        if fix_wxyz is None or is_blank(fix_wxyz):
            self.fix_watch.clear()
            return 0.0
        now = self._brought_up_to_date(fix_wxyz, age_s)
        # A source that works in the plane leaves the tilt at exactly zero.
        if self.estimating and self.accel is None and (fix_wxyz[1] or fix_wxyz[2]):
            if not self.filter.known:
                self.aligned = True
            if self.aligned:
                self.filter.follow(now, interval_s)
                return 0.0
        if not self.known:
            return 0.0
        watch = self.fix_watch
        error = watch.update(now, self.orientation, self.rate, interval_s, gated and self.aligned)
        if error is None:
            return 0.0
        if not self.aligned or watch.has_leapt(error, self.rate):
            self.aligned = True
            self.redefine_heading(error)
            return error
        if self.estimating:
            self.filter.steer(error, 1.0 / _HEADING_S, interval_s)
        else:
            most = _MOST_DRIFT_RAD_S * interval_s if gated else pi
            step = clamp(-expm1(-interval_s / _HEADING_S) * error, -most, most)
            self.heading_offset = wrap(self.heading_offset + step)
        return 0.0

    def heading_jump(self, fix_wxyz: Quat | None, age_s: float) -> float:
        """Return by how much a fix's heading has jumped since the last that was used."""
        if fix_wxyz is None or is_blank(fix_wxyz) or not self.aligned:
            return 0.0
        now = self._brought_up_to_date(fix_wxyz, age_s)
        jump = wrap(yaw_of(multiply(now, conjugate(self.orientation))) - self.fix_watch.heading_gap)
        return jump if abs(jump) > _JUMP else 0.0

    def redefine_heading(self, turn: float) -> None:
        self.heading_offset = wrap(self.heading_offset + turn)
        self.orientation = multiply(about_z(turn), self.orientation)
        if self.estimating:
            self.filter.start(self.orientation)

    def correct_tilt(self) -> None:
        """Undo the drift that the fixes have shown, before our own estimate takes over."""
        self.orientation = multiply(self.orientation, exp(*self.fix_watch.drift))

    def _brought_up_to_date(self, fix_wxyz: Quat, age_s: float) -> Quat:
        x, y, z = self.rate
        return multiply(fix_wxyz, exp(x * age_s, y * age_s, z * age_s))

    def _doubt(
        self, q: Quat, rate: Vec3, accel: Vec3 | None, dt: float, armed: bool, airborne: bool
    ) -> Quat | None:
        """Return an orientation that is blank or repeated, or None once it is shown to be false."""
        stuck = self.frozen
        if q != self.given:
            stuck.clear()
            # An identity out of the blue is a driver that has lost its orientation.
            if armed and self.given and not self.repeating:
                stuck.found = abs(self.given[0]) < _JUMP_DOT
        self.given, self.repeating = q, True
        if not stuck.found:
            found = stuck.update(q, rate, accel, airborne, dt)
            if found and not self.estimating:
                turned = rotate(self.mounting or IDENTITY, stuck.turned)
                self.orientation = multiply(self.orientation, exp(*turned))
                if not armed and (accel is None or stuck.leaning):
                    self.known = False
        return None if stuck.found else q

    def _estimate(
        self, rate: Vec3, accel: Vec3 | None, dt: float, armed: bool, airborne: bool
    ) -> None:
        own = self.filter
        if not self.estimating:
            own.start(self.orientation if self.known else None)
            self.estimating = True
        own.update(rate, accel, dt, armed, airborne)
        bx, by, bz = own.bias
        self.orientation, self.rate = own.orientation, (rate[0] - bx, rate[1] - by, rate[2] - bz)
        # Whatever the source, a flight that has begun is finished on the estimate.
        self.known = own.known and (armed or self.source != "imu")
        if not self.known:
            self.aligned = self.aligned and own.known
            cause = "estimator.source is imu" if self.source == "imu" else own.trouble
            if self.source == "raw":
                self.trouble = f"estimator.source is raw, but {cause}"
            elif self.frozen.found:
                self.trouble = f"the IMU's orientation is stuck at one value, and {cause}"
            else:
                self.trouble = f"the IMU gives no orientation, and {cause}"

    def _hand_back(self, q: Quat, dt: float, armed: bool) -> None:
        """Go back to the IMU's orientation, with no step in heading if one is being held."""
        self.estimating = False
        if self.known and (armed or self.aligned):
            x, y, z = self.rate
            expected = multiply(self.filter.orientation, exp(x * dt, y * dt, z * dt))
            self.heading_offset = yaw_of(multiply(expected, conjugate(q)))
        else:
            self.heading_offset, self.aligned = 0.0, False

    def _jump(self, q: Quat, reset: bool, dt: float) -> float:
        """Return the jump in the IMU's heading, unless the offset to the fixes takes it up."""
        x, y, z = self.rate
        shift = yaw_of(multiply(q, conjugate(multiply(self.imu_wxyz, exp(x * dt, y * dt, z * dt)))))
        if not self.aligned:
            return shift
        if reset or abs(shift) > _JUMP:
            self.heading_offset = wrap(self.heading_offset - shift)
        return 0.0
