"""The position loop: linear ADRC of order 2 along each world axis."""

from __future__ import annotations

from math import exp, hypot, radians, tan

from quat_control.config import Params
from quat_control.control.checks import Unusable
from quat_control.control.loops.attitude import approach
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.state import GRAVITY_M_S2, Fix

_OTHER_CLOCK_S = 10.0  # A fix stamped further than this from the IMU is taken to be of just now.
_JUMP_M = 1.0  # A fix this far from where it was expected is not believed at first.
_JUMP_PATIENCE_S = 0.15
_WEIGHING_S = 1.5
_MAX_VERTICAL_M_S2 = 4.0
_LEAST_LIFT_M_S2 = 0.2 * GRAVITY_M_S2


class PositionObserver(Stateful):
    """Position, velocity, and the force per declared mass that thrust and weight leave over."""

    def __init__(self, params: Params) -> None:
        self.params = params
        self.position = self.velocity = self.disturbance = self.accel = ZERO
        self.lightness = 1.0
        """The declared mass over the true one, as hovering shows it. This is the loop's b0."""
        self.known = False
        self.fix_age_s = self.fix_interval_s = 0.0
        self._stamp: float | None = None
        self._since_fix_s = self._since_odom_s = 1e9
        self._doubted = False

    def predict(self, pushed: Vec3 | None, dt: float) -> None:
        """Move on by dt under thrust and gravity, or under nothing if the vehicle is held."""
        self._since_fix_s += dt
        self._since_odom_s += dt
        if self._since_fix_s > self.params.safety.position_timeout_s:
            self.known = False
            return
        if pushed is None or self.params.output.shadow:
            self.disturbance = pushed = ZERO
            self.lightness = 1.0
        (px, py, pz), (vx, vy, vz), (dx, dy, dz) = self.position, self.velocity, self.disturbance
        hover = min(max(1.0 - dz / GRAVITY_M_S2, 0.5), 2.0)
        self.lightness += dt / (dt + _WEIGHING_S) * (1.0 / hover - self.lightness)
        b = self.lightness
        ax, ay, az = b * (pushed[0] + dx), b * (pushed[1] + dy), b * (pushed[2] + dz)
        self.accel = ax, ay, az
        h = 0.5 * dt
        self.position = px + dt * (vx + h * ax), py + dt * (vy + h * ay), pz + dt * (vz + h * az)
        self.velocity = vx + dt * ax, vy + dt * ay, vz + dt * az

    def correct(self, fix: Fix, stamp: float) -> Vec3 | None:
        """Take in a fix, at the IMU's stamp. Return the jump if the fixes' frame has moved."""
        age = self.fix_age_s = self._age(fix, stamp)
        # Many sources of odometry leave the twist at zero, which is then no measurement.
        measured = None if fix.velocity_m_s == ZERO else fix.velocity_m_s
        x, y, z = fix.position_m
        if not self.known:
            self.velocity = vx, vy, vz = measured or ZERO
            self.position = x + vx * age, y + vy * age, z + vz * age
            self.known, self._since_fix_s, self._doubted = True, 0.0, False
            return None
        (px, py, pz), (vx, vy, vz), (dx, dy, dz) = self.position, self.velocity, self.disturbance
        ax, ay, az = self.accel
        ax, ay, az = ax * age, ay * age, az * age
        ex = x - px + age * (vx - 0.5 * ax)
        ey = y - py + age * (vy - 0.5 * ay)
        ez = z - pz + age * (vz - 0.5 * az)
        h = self._since_fix_s
        if hypot(ex, ey, ez) > _JUMP_M:
            if not self._doubted or h < _JUMP_PATIENCE_S:
                self._doubted = True
                raise Unusable("fix jumped")
            self.position, self.velocity = (px + ex, py + ey, pz + ez), measured or self.velocity
            self._since_fix_s, self._doubted = 0.0, False
            return ex, ey, ez
        self.fix_interval_s, self._since_fix_s, self._doubted = h, 0.0, False
        # An observer that is quick beside the age of its measurements would chase its own tail.
        pole = exp(-h * min(self.params.position.observer_bandwidth_rad_s, 0.5 / (age + 1e-3)))
        rest = 1.0 - pole
        if measured is None:
            kp, kv, kd = 1.0 - pole**3, 1.5 * rest * rest * (1.0 + pole) / h, rest**3 / (h * h)
            sx, sy, sz = ex, ey, ez
        else:
            kp, kv, kd = rest, 1.0 - pole * pole, rest * rest / h
            sx, sy, sz = measured[0] - vx + ax, measured[1] - vy + ay, measured[2] - vz + az
        self.position = px + kp * ex, py + kp * ey, pz + kp * ez
        self.velocity = vx + kv * sx, vy + kv * sy, vz + kv * sz
        kd /= self.lightness
        self.disturbance = dx + kd * sx, dy + kd * sy, dz + kd * sz
        return None

    @property
    def carried(self) -> float:
        """The share of the weight that something, such as the ground, has just begun to carry."""
        if abs(self.velocity[2]) > 0.3:
            return 0.0
        return 1.0 - (1.0 - self.disturbance[2] / GRAVITY_M_S2) * self.lightness

    def wants(self, fix: Fix) -> bool:
        """`pose` stands in for `odom`; the two may not share a frame, and are never mixed."""
        if fix.velocity_m_s is not None:
            self._since_odom_s = 0.0
            return True
        return self._since_odom_s > 0.5 * self.params.safety.position_timeout_s

    def _age(self, fix: Fix, stamp: float) -> float:
        last, self._stamp = self._stamp, fix.time_s
        if last is not None and fix.time_s and 0.0 <= last - fix.time_s < 1.0:
            raise Unusable("fix stamp is repeated or late")
        age = stamp - fix.time_s if fix.time_s else 0.0
        if age > _OTHER_CLOCK_S or age < 0.0:
            return 0.0
        if age > self.params.safety.position_timeout_s:
            raise Unusable("fix is older than its timeout")
        return age


def attitude_lag_s(params: Params) -> float:
    """Return how far the tilt trails a target that moves."""
    return 1.0 / params.tilt.angle_gain + params.tilt.feed_forward / params.tilt.rate_gain


def wanted_lift(
    params: Params, own: PositionObserver, position: Vec3, velocity: Vec3, accel: Vec3
) -> Vec3:
    """Return the thrust per declared mass, in world axes, that follows a moving target."""
    limits = params.position
    wx, wy, wz = limits.bandwidth_rad_s
    (px, py, pz), (vx, vy, vz), (dx, dy, dz) = own.position, own.velocity, own.disturbance
    ex, ey, ez = position[0] - px, position[1] - py, position[2] - pz
    slope = tan(radians(min(limits.max_lean_deg, params.safety.max_tilt_deg)))

    # wc^2 e - 2 wc v, written as a speed to close the error at, so that the speed can be limited.
    ex, ey = 0.5 * wx * ex, 0.5 * wy * ey
    if (speed := hypot(ex, ey)) > 0.0:
        gain = 0.25 * (wx + wy)
        k = approach(speed / gain, gain, 0.4 * GRAVITY_M_S2 * slope, limits.max_speed_m_s)[0]
        ex, ey = ex * k / speed, ey * k / speed
    climb = approach(abs(ez), 0.5 * wz, 0.4 * _MAX_VERTICAL_M_S2, limits.max_climb_m_s)[0]
    b = own.lightness
    x = (2.0 * wx * (velocity[0] + ex - vx) + accel[0]) / b - dx
    y = (2.0 * wy * (velocity[1] + ey - vy) + accel[1]) / b - dy
    z = 2.0 * wz * (velocity[2] + (climb if ez > 0.0 else -climb) - vz)
    z = (min(max(z, -_MAX_VERTICAL_M_S2), _MAX_VERTICAL_M_S2) + accel[2]) / b - dz + GRAVITY_M_S2

    z = max(z, _LEAST_LIFT_M_S2)
    if (across := hypot(x, y)) > slope * z:
        x, y = x * slope * z / across, y * slope * z / across
    return x, y, z
