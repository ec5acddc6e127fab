"""The commands that are on their way to the motors."""

from __future__ import annotations

from collections import deque

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3


class DelayLine(Stateful):
    """Delays a torque or a force by any time, over uneven steps.

    It keeps the running integral, which can be read at any instant and loses no impulse.
    """

    SAVED = ("history", "arrived", "pending")

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.history = deque([(-1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)])
        self.arrived = ZERO
        self.pending = ZERO
        """The impulse that has been sent and has yet to act."""

    def push(self, accel: Vec3, dt: float, delay_s: float) -> Vec3:
        """Add a step's value. Return the impulse that acted during this step."""
        history = self.history
        t, x, y, z = history[-1]
        if dt:
            t, x, y, z = t + dt, x + accel[0] * dt, y + accel[1] * dt, z + accel[2] * dt
            history.append((t, x, y, z))
        then = t - delay_s
        while history[1][0] < then:
            history.popleft()
        (t0, x0, y0, z0), (t1, x1, y1, z1) = history[0], history[1]
        k = (then - t0) / (t1 - t0)
        old_x, old_y, old_z = self.arrived
        self.arrived = ax, ay, az = x0 + k * (x1 - x0), y0 + k * (y1 - y0), z0 + k * (z1 - z0)
        self.pending = x - ax, y - ay, z - az
        return ax - old_x, ay - old_y, az - old_z
