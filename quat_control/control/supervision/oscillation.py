"""Notice that the vehicle keeps swinging by itself."""

from __future__ import annotations

from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Motion, Reference
from quat_control.rotations.floats import IDENTITY, ZERO, add, distance, norm, norm3, relative
from quat_control.state import GRAVITY_M_S2

_SWING_RAD_S: Final = 0.5  # A swing passes this rate one way, and then the other.
_SMOOTHING_S: Final = 0.012

# Of one swing. What is quicker is vibration.
_SHORTEST_S: Final = 0.035
_LONGEST_S: Final = 1.2

_REGULAR: Final = 0.3  # By how much a swing may differ in length from those before.
_SWINGS: Final = 6
_LASTING_S: Final = 0.6
_VIOLENT_RAD_S: Final = 4.0
_VIOLENT_SWINGS: Final = 3
_VIOLENT_STEPS: Final = 2
_DYING: Final = 0.8  # Swings that have shrunk to this share of the largest need no help.
_COMMANDED: Final = 0.4  # Swings are put down to a command that has moved by this share of them.
_MEMORY_S: Final = 0.7

# The leaning that a step of the target leads to.
_RAD_PER_M: Final = 0.8
_MOST_URGE_RAD: Final = 1.0


class SwingCounter(Stateful):
    """Counts regular reversals of one body rate."""

    SAVED = ("rate", "side", "since_s", "usual_s", "count", "lasted_s", "peak", "largest")

    def __init__(self) -> None:
        self.rate = self.side = self.since_s = self.peak = 0.0
        self.forget()

    def forget(self) -> None:
        self.count = 0
        self.usual_s = self.lasted_s = self.largest = 0.0

    def update(self, rate: float, dt: float) -> int:
        """Take in the mean rate over a period. Return by how many steps to soften the gains."""
        self.rate += dt / (dt + _SMOOTHING_S) * (rate - self.rate)
        self.since_s += dt
        if abs(self.rate) < _SWING_RAD_S or self.rate * self.side > 0.0:
            self.peak = max(self.peak, self.rate * self.side)
            return 0
        length_s, peak = self.since_s, self.peak
        self.side = 1.0 if self.rate > 0.0 else -1.0
        self.since_s = 0.0
        self.peak = abs(self.rate)
        regular = abs(length_s - self.usual_s) < _REGULAR * self.usual_s + dt or not self.count
        if not (regular and _SHORTEST_S < length_s < _LONGEST_S) or peak < _DYING * self.largest:
            self.forget()
            return 0
        self.count += 1
        self.lasted_s += length_s
        self.usual_s = self.lasted_s / self.count
        self.largest = max(self.largest, peak)
        if self.largest > _VIOLENT_RAD_S:
            return _VIOLENT_STEPS * (self.count >= _VIOLENT_SWINGS)
        return int(self.count >= _SWINGS and self.lasted_s >= _LASTING_S)


class OscillationWatch(Stateful):
    SAVED = ("roll", "pitch", "yaw", "command", "urged", "moved")

    def __init__(self) -> None:
        self.roll, self.pitch, self.yaw = SwingCounter(), SwingCounter(), SwingCounter()
        self.command = IDENTITY, ZERO, ZERO
        """The last period's attitude, acceleration, and the place that its target was bound for."""
        self.urged = self.moved = 0.0
        """Of late, how far the command has asked the vehicle to turn, and how far it has turned."""

    def update(self, aim: Reference, motion: Motion) -> int:
        """Return by how many steps to soften the gains. After any, the count starts anew."""
        orientation, accel, bound_for = self.command
        dt = motion.dt
        position = aim.position or ZERO
        self.command = aim.orientation, aim.accel, add(position, aim.velocity, dt)
        _, x, y, z = relative(orientation, aim.orientation)
        urge = 2.0 * norm3(x, y, z)
        urge += distance(aim.accel, accel) / GRAVITY_M_S2 + _RAD_PER_M * distance(
            position, bound_for
        )
        urge += norm(aim.body_rate or ZERO) * dt
        fading = _MEMORY_S / (_MEMORY_S + dt)
        self.urged = fading * (self.urged + min(urge, _MOST_URGE_RAD))
        self.moved = fading * (self.moved + norm(motion.rate) * dt)
        x, y, z = motion.rate
        steps = max(self.roll.update(x, dt), self.pitch.update(y, dt))
        steps = max(steps, self.yaw.update(z, dt))
        if not steps:
            return 0
        for counter in (self.roll, self.pitch, self.yaw):
            counter.forget()
        return steps if aim.excitation is None and self.urged < _COMMANDED * self.moved else 0
