"""Position, velocity and force from the thrust model and the fixes, with no accelerometer.

A linear extended state observer along each world axis. It always runs: it is the second opinion on
each fix, and takes over the moment that the accelerometer is lost or distrusted.
"""

from __future__ import annotations

from math import exp
from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Quat, Vec3, add, rotate
from quat_control.state import GRAVITY_M_S2

_MOST_LAG_RAD: Final = 0.5  # Bandwidth x age. An observer that is quicker than that is unstable.


class PositionObserver(Stateful):
    SAVED = ("position", "velocity", "disturbance", "accel")

    def __init__(self) -> None:
        self.position = self.velocity = self.accel = ZERO
        self.disturbance = ZERO
        """The force per declared mass that thrust and weight leave over."""

    def predict(self, thrust: Vec3, flying: bool, hover: float, dt: float) -> None:
        """Move on by dt under a thrust per declared mass, or under nothing if it is held."""
        if not flying:
            self.disturbance = ZERO
            thrust = 0.0, 0.0, GRAVITY_M_S2
        px, py, pz = self.position
        vx, vy, vz = self.velocity
        dx, dy, dz = self.disturbance
        # a = (thrust + disturbance - g) / hover
        b, h = 1.0 / hover, 0.5 * dt
        ax, ay, az = b * (thrust[0] + dx), b * (thrust[1] + dy), b * (thrust[2] + dz - GRAVITY_M_S2)
        self.accel = ax, ay, az
        self.position = px + dt * (vx + h * ax), py + dt * (vy + h * ay), pz + dt * (vz + h * az)
        self.velocity = vx + dt * ax, vy + dt * ay, vz + dt * az

    def before(self, age_s: float) -> tuple[Vec3, Vec3]:
        """Return the position and velocity of this long ago."""
        position = add(add(self.position, self.velocity, -age_s), self.accel, 0.5 * age_s * age_s)
        return position, add(self.velocity, self.accel, -age_s)

    def correct(
        self,
        position: Vec3,
        velocity: Vec3 | None,
        age_s: float,
        interval_s: float,
        bandwidth: float,
        hover: float,
    ) -> None:
        """Take in a fix's innovations, with gains that put every pole at the bandwidth."""
        h = interval_s
        pole = exp(-h * min(bandwidth, _MOST_LAG_RAD / (age_s + 1e-3)))
        rest = 1.0 - pole
        if velocity is None:
            kp, kv, kd = 1.0 - pole**3, 1.5 * rest * rest * (1.0 + pole) / h, rest**3 / (h * h)
            velocity = position
        else:
            kp, kv, kd = rest, 1.0 - pole * pole, rest * rest / h
        self.position = add(self.position, position, kp)
        self.velocity = add(self.velocity, velocity, kv)
        self.disturbance = add(self.disturbance, velocity, kd * hover)

    def turn(self, turn: Quat) -> None:
        self.disturbance, self.accel = rotate(turn, self.disturbance), rotate(turn, self.accel)
