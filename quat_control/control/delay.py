"""The commands that are on their way to the motors."""

from __future__ import annotations

from collections import deque
from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.native import mypyc_attr
from quat_control.rotations.floats import ZERO, Vec3, toward

_SAME_DELAY_S: Final = 1e-9


@mypyc_attr(acyclic=True)
class _Mark:
    """The running integral at one time."""

    def __init__(self, time_s: float, integral: Vec3) -> None:
        self.time_s = time_s
        self.integral = integral


class DelayLine(Stateful):
    """Delays a torque or a force by any time, over uneven steps.

    It keeps the running integral, which can be read at any instant and loses no impulse.
    """

    SAVED = ("history", "arrived", "pending", "delay_s")

    def __init__(self) -> None:
        self.delay_s = 0.0
        self.reset()

    def reset(self) -> None:
        self._marks = [_Mark(-1.0, ZERO), _Mark(0.0, ZERO)]
        self._spare: _Mark | None = None  # The last to be forgotten, to be used again.
        self.arrived = ZERO
        self.pending = ZERO
        """The impulse that has been sent and has yet to act."""

    @property
    def history(self) -> deque[tuple[float, ...]]:
        """The marks as they are saved."""
        return deque([(mark.time_s, *mark.integral) for mark in self._marks])

    @history.setter
    def history(self, rows: deque[tuple[float, ...]]) -> None:
        self._marks = [_Mark(t, (x, y, z)) for t, x, y, z in rows]

    def push(self, accel: Vec3, dt: float, delay_s: float) -> Vec3:
        """Add a step's value. Return the impulse that acted during this step.

        A change of the delay is no impulse.
        """
        last = self._marks[-1]
        t = last.time_s
        x, y, z = last.integral
        if not -_SAME_DELAY_S < delay_s - self.delay_s < _SAME_DELAY_S:
            self.delay_s = delay_s
            self.arrived = self._integral_at(t - delay_s)
        if dt:
            mark, self._spare = self._spare or _Mark(t, ZERO), None
            mark.time_s = t = t + dt
            mark.integral = x, y, z = x + accel[0] * dt, y + accel[1] * dt, z + accel[2] * dt
            self._marks.append(mark)
        old_x, old_y, old_z = self.arrived
        self.arrived = ax, ay, az = self._integral_at(t - self.delay_s)
        self.pending = x - ax, y - ay, z - az
        return ax - old_x, ay - old_y, az - old_z

    def _integral_at(self, then: float) -> Vec3:
        """Interpolate the running integral, and forget what is older than that needs."""
        marks = self._marks
        while marks[1].time_s < then:
            self._spare = marks.pop(0)
        before, after = marks[0], marks[1]
        share = (then - before.time_s) / (after.time_s - before.time_s)
        return toward(before.integral, after.integral, share)
