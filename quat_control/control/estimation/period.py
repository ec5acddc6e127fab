"""Means over a short period, for the checks that need not run on every sample."""

from __future__ import annotations

from quat_control.control.snapshot import Stateful
from quat_control.control.stages import CHECK_PERIOD_S, Motion
from quat_control.rotations.floats import ZERO, Quat, Vec3, add, rotate, scaled


class PeriodMeans(Stateful):
    SAVED = ("elapsed_s", "rate", "force", "thrust")

    def __init__(self) -> None:
        self._begin()

    def _begin(self) -> None:
        self.elapsed_s = 0.0
        self.rate = self.thrust = ZERO
        self.force: Vec3 | None = ZERO

    def add(
        self, dt: float, q: Quat, rate: Vec3, accel: Vec3 | None, thrust: Vec3
    ) -> Motion | None:
        """Take in a sample. Return the means if it completes a period."""
        self.elapsed_s += dt
        x, y, z = self.rate
        self.rate = x + dt * rate[0], y + dt * rate[1], z + dt * rate[2]
        x, y, z = self.thrust
        self.thrust = x + dt * thrust[0], y + dt * thrust[1], z + dt * thrust[2]
        felt = self.force
        self.force = None if felt is None or accel is None else add(felt, rotate(q, accel), dt)
        if self.elapsed_s < CHECK_PERIOD_S:
            return None
        k = 1.0 / self.elapsed_s
        force = self.force and scaled(self.force, k)
        motion = Motion(self.elapsed_s, q, scaled(self.rate, k), force, scaled(self.thrust, k))
        self._begin()
        return motion
