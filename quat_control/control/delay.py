"""The commands that are on their way to the motors."""

from __future__ import annotations

from collections import deque
from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3

_SAME_DELAY_S: Final = 1e-9


class DelayLine(Stateful):
    """Delays a torque or a force by any time, over uneven steps.

    It keeps the running integral, which can be read at any instant and loses no impulse.
    """

    SAVED = ("history", "arrived", "pending", "delay_s")

    def __init__(self) -> None:
        self.delay_s = 0.0
        self.reset()

    def reset(self) -> None:
        self.history = deque([(-1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)])
        self.arrived = ZERO
        self.pending = ZERO
        """The impulse that has been sent and has yet to act."""

    def push(self, accel: Vec3, dt: float, delay_s: float) -> Vec3:
        """Add a step's value. Return the impulse that acted during this step.

        A change of the delay is no impulse.
        """
        t, x, y, z = self.history[-1]
        if not -_SAME_DELAY_S < delay_s - self.delay_s < _SAME_DELAY_S:
            self.delay_s = delay_s
            self.arrived = self._integral_at(t - delay_s)
        if dt:
            t, x, y, z = t + dt, x + accel[0] * dt, y + accel[1] * dt, z + accel[2] * dt
            self.history.append((t, x, y, z))
        old_x, old_y, old_z = self.arrived
        self.arrived = ax, ay, az = self._integral_at(t - self.delay_s)
        self.pending = x - ax, y - ay, z - az
        return ax - old_x, ay - old_y, az - old_z

    def _integral_at(self, then: float) -> Vec3:
        """Interpolate the running integral, and forget what is older than that needs."""
        history = self.history
        t0, x0, y0, z0 = history[0]
        t1, x1, y1, z1 = history[1]
        while t1 < then:
            history.popleft()
            t0, x0, y0, z0 = t1, x1, y1, z1
            t1, x1, y1, z1 = history[1]
        k = (then - t0) / (t1 - t0)
        return x0 + k * (x1 - x0), y0 + k * (y1 - y0), z0 + k * (z1 - z0)
