"""The extended state observer of the position loop, along each world axis."""

from __future__ import annotations

from math import exp, hypot

from quat_control.config import Params
from quat_control.control.checks import Unusable
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.state import GRAVITY_M_S2, Fix

_OTHER_CLOCK_S = 10.0  # A fix stamped further than this from the IMU is taken to be of just now.
_JUMP_M = 1.0  # A fix this far from where it was expected is not believed at first.
_JUMP_PATIENCE_S = 0.15
_WEIGHING_S = 1.5


class PositionObserver(Stateful):
    """Position, velocity, and the force per declared mass that thrust and weight leave over."""

    SAVED = (
        *("position", "velocity", "disturbance", "accel", "mass_ratio", "known", "fix_age_s"),
        *("fix_interval_s", "stamp", "since_fix_s", "since_odom_s", "doubted"),
    )

    def __init__(self) -> None:
        self.position = self.velocity = self.disturbance = self.accel = ZERO
        self.mass_ratio = 1.0
        """The declared mass over the true one, as hovering shows it. This is the loop's b0."""
        self.known = False
        self.fix_age_s = self.fix_interval_s = 0.0
        self.stamp: float | None = None
        self.since_fix_s = self.since_odom_s = 1e9
        self.doubted = False

    def predict(self, params: Params, pushed: Vec3 | None, dt: float) -> None:
        """Move on by dt under thrust and gravity, or under nothing if the vehicle is held."""
        self.since_fix_s += dt
        self.since_odom_s += dt
        if self.since_fix_s > params.safety.position_timeout_s:
            self.known = False
            return
        if pushed is None or params.output.shadow:
            self.disturbance = pushed = ZERO
            self.mass_ratio = 1.0
        (px, py, pz), (vx, vy, vz), (dx, dy, dz) = self.position, self.velocity, self.disturbance
        hover = min(max(1.0 - dz / GRAVITY_M_S2, 0.5), 2.0)
        self.mass_ratio += dt / (dt + _WEIGHING_S) * (1.0 / hover - self.mass_ratio)
        b = self.mass_ratio
        ax, ay, az = b * (pushed[0] + dx), b * (pushed[1] + dy), b * (pushed[2] + dz)
        self.accel = ax, ay, az
        h = 0.5 * dt
        self.position = px + dt * (vx + h * ax), py + dt * (vy + h * ay), pz + dt * (vz + h * az)
        self.velocity = vx + dt * ax, vy + dt * ay, vz + dt * az

    def correct(self, params: Params, fix: Fix, stamp: float) -> Vec3 | None:
        """Take in a fix, at the IMU's stamp. Return the jump if the fixes' frame has moved."""
        age = self.fix_age_s = self._age(params, fix, stamp)
        # Many sources of odometry leave the twist at zero, which is then no measurement.
        measured = None if fix.velocity_m_s == ZERO else fix.velocity_m_s
        x, y, z = fix.position_m
        if not self.known:
            self.velocity = vx, vy, vz = measured or ZERO
            self.position = x + vx * age, y + vy * age, z + vz * age
            self.known, self.since_fix_s, self.doubted = True, 0.0, False
            return None
        (px, py, pz), (vx, vy, vz), (dx, dy, dz) = self.position, self.velocity, self.disturbance
        ax, ay, az = self.accel
        ax, ay, az = ax * age, ay * age, az * age
        ex = x - px + age * (vx - 0.5 * ax)
        ey = y - py + age * (vy - 0.5 * ay)
        ez = z - pz + age * (vz - 0.5 * az)
        h = self.since_fix_s
        if hypot(ex, ey, ez) > _JUMP_M:
            if not self.doubted or h < _JUMP_PATIENCE_S:
                self.doubted = True
                raise Unusable("fix jumped")
            self.position, self.velocity = (px + ex, py + ey, pz + ez), measured or self.velocity
            self.since_fix_s, self.doubted = 0.0, False
            return ex, ey, ez
        self.fix_interval_s, self.since_fix_s, self.doubted = h, 0.0, False
        # An observer that is quick beside the age of its measurements would be unstable.
        pole = exp(-h * min(params.position.observer_bandwidth_rad_s, 0.5 / (age + 1e-3)))
        rest = 1.0 - pole
        if measured is None:
            kp, kv, kd = 1.0 - pole**3, 1.5 * rest * rest * (1.0 + pole) / h, rest**3 / (h * h)
            sx, sy, sz = ex, ey, ez
        else:
            kp, kv, kd = rest, 1.0 - pole * pole, rest * rest / h
            sx, sy, sz = measured[0] - vx + ax, measured[1] - vy + ay, measured[2] - vz + az
        self.position = px + kp * ex, py + kp * ey, pz + kp * ez
        self.velocity = vx + kv * sx, vy + kv * sy, vz + kv * sz
        kd /= self.mass_ratio
        self.disturbance = dx + kd * sx, dy + kd * sy, dz + kd * sz
        return None

    def wants(self, params: Params, fix: Fix) -> bool:
        """`pose` stands in for `odom`; the two may not share a frame, and are never mixed."""
        if fix.velocity_m_s is not None:
            self.since_odom_s = 0.0
            return True
        return self.since_odom_s > 0.5 * params.safety.position_timeout_s

    def _age(self, params: Params, fix: Fix, stamp: float) -> float:
        last, self.stamp = self.stamp, fix.time_s
        if last is not None and fix.time_s and 0.0 <= last - fix.time_s < 1.0:
            raise Unusable("fix stamp is repeated or late")
        age = stamp - fix.time_s if fix.time_s else 0.0
        if age > _OTHER_CLOCK_S or age < 0.0:
            return 0.0
        if age > params.safety.position_timeout_s:
            raise Unusable("fix is older than its timeout")
        return age
