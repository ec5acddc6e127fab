"""Tell a sensor that has stuck from one that is merely still."""

from __future__ import annotations

from math import inf
from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Vec3

_LEARNING: Final = 0.05  # Each reading's weight in the mean of the noise.

# Readings in a row: those that a bend needs, and those in all.
_WARM_UP: Final = 2
_BURST: Final = 4

_NOISE_OVER_RESOLUTION: Final = 5.0
_LEAST_NOISE: Final = 1e-5  # In the sensor's own unit. Less is a simulator's rounding.
# A run of repeats is stuck once it is this much longer than they usually are.
_USUAL_RUNS: Final = 4.0
_LONGEST_USUAL_S: Final = 0.2
_FORGETTING: Final = 0.998


class AxisRecord(Stateful):
    """What one axis has read of late."""

    SAVED = ("last", "step", "bend", "noise", "resolution", "run_s")

    def __init__(self) -> None:
        self.last = self.step = self.bend = self.noise = 0.0
        self.resolution = inf
        self.run_s = 0.0
        """How long it has repeated."""

    @property
    def is_noisy(self) -> bool:
        return self.noise > max(_LEAST_NOISE, _NOISE_OVER_RESOLUTION * self.resolution)

    def move_to(self, value: float, learning: bool) -> None:
        # Motion is smooth. Only noise bends the reading one way and then the other.
        step = value - self.last
        bend = step - self.step
        if learning:
            jitter = min(abs(bend), abs(self.bend)) if bend * self.bend < 0.0 else 0.0
            self.noise += _LEARNING * (jitter - self.noise)
        if -self.resolution < step < self.resolution:
            self.resolution = abs(step)
        self.last, self.step, self.bend = value, step, bend
        self.run_s = 0.0


class RepeatWatch(Stateful):
    """A reading whose noise is well above its resolution never repeats to the last bit.

    One that is coarse, or free of noise, may: so those are never found stuck here. Nor is one that
    a driver sends a few times over.
    """

    SAVED = ("x", "y", "z", "usual_s", "count", "repeating")

    def __init__(self, patience_s: float, stride: int = 1) -> None:
        """The noise is learnt from a few readings in every `stride`."""
        self._stride = stride
        self._patience_s = patience_s
        self.x, self.y, self.z = AxisRecord(), AxisRecord(), AxisRecord()
        self.usual_s = 0.0
        self.count = 0
        self.repeating = False

    def update(self, reading: Vec3, dt: float, excused: bool = False) -> bool:
        """Take in a reading. Return whether an axis repeats that should not.

        While `excused`, new repeats are taken to be true, and wear the memory of the noise away.
        """
        self.count += 1
        phase = self.count % self._stride
        x, y, z = self.x, self.y, self.z
        a, b, c = reading
        if phase >= _BURST and not self.repeating and x.last != a and y.last != b and z.last != c:
            x.last, y.last, z.last = a, b, c
            return False
        learning = self._stride == 1 or _WARM_UP <= phase < _BURST
        suspect = self._repeats(x, a, dt, excused, learning)
        suspect |= self._repeats(y, b, dt, excused, learning)
        suspect |= self._repeats(z, c, dt, excused, learning)
        self.repeating = x.run_s > 0.0 or y.run_s > 0.0 or z.run_s > 0.0
        return suspect

    def stuck(self) -> list[int]:
        """Return the axes whose repeats have gone on too long."""
        longest_s = max(self._patience_s, _USUAL_RUNS * self.usual_s)
        axes = enumerate([self.x, self.y, self.z])
        return [index for index, axis in axes if axis.run_s > longest_s and axis.is_noisy]

    def _repeats(
        self, axis: AxisRecord, value: float, dt: float, excused: bool, learning: bool
    ) -> bool:
        if value != axis.last:
            self.usual_s *= _FORGETTING
            if self.usual_s < axis.run_s < _LONGEST_USUAL_S:
                self.usual_s = axis.run_s
            axis.move_to(value, learning)
            return False
        if excused and (axis.run_s <= self._patience_s or not axis.is_noisy):
            axis.noise *= 1.0 - _LEARNING
            axis.run_s = 0.0
            return False
        axis.run_s += dt
        return axis.is_noisy
