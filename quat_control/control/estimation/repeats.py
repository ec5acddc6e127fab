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


class RepeatWatch(Stateful):
    """A reading whose noise is well above its resolution never repeats to the last bit.

    One that is coarse, or free of noise, may: so those are never found stuck here. Nor is one that
    a driver sends a few times over.
    """

    SAVED = ("axes", "usual_s", "count", "repeating")

    def __init__(self, patience_s: float, stride: int = 1) -> None:
        """The noise is learnt from a few readings in every `stride`."""
        self._stride = stride
        self._patience_s = patience_s
        # For each axis: the last value, step and bend, the noise, the resolution, and the run (s).
        self.axes = [[0.0, 0.0, 0.0, 0.0, inf, 0.0] for _ in range(3)]
        self.usual_s = 0.0
        self.count = 0
        self.repeating = False

    def update(self, reading: Vec3, dt: float, excused: bool = False) -> bool:
        """Take in a reading. Return whether an axis repeats that should not.

        While `excused`, new repeats are taken to be true, and wear the memory of the noise away.
        """
        suspect = False
        self.count += 1
        if self.count % self._stride >= _BURST and not self.repeating:
            (x, y, z), (a, b, c) = self.axes, reading
            if x[0] != a and y[0] != b and z[0] != c:
                x[0], y[0], z[0] = reading
                return False
        for axis, value in zip(self.axes, reading, strict=True):
            last, last_step, last_bend, noise, resolution, run_s = axis
            if step := value - last:
                # Motion is smooth. Only noise bends the reading one way and then the other.
                bend = step - last_step
                if self._stride == 1 or _WARM_UP <= self.count % self._stride < _BURST:
                    jitter = min(abs(bend), abs(last_bend)) if bend * last_bend < 0.0 else 0.0
                    noise += _LEARNING * (jitter - noise)
                axis[:] = value, step, bend, noise, min(resolution, abs(step)), 0.0
                self.usual_s = max(_FORGETTING * self.usual_s, run_s * (run_s < _LONGEST_USUAL_S))
            elif excused and (run_s <= self._patience_s or not _is_noisy(axis)):
                axis[3] = noise * (1.0 - _LEARNING)
                axis[5] = 0.0
            else:
                axis[5] = run_s + dt
                suspect = suspect or _is_noisy(axis)
        self.repeating = any(axis[5] for axis in self.axes)
        return suspect

    def stuck(self) -> list[int]:
        """Return the axes whose repeats have gone on too long."""
        longest_s = max(self._patience_s, _USUAL_RUNS * self.usual_s)
        return [
            index for index, axis in enumerate(self.axes) if axis[5] > longest_s and _is_noisy(axis)
        ]


def _is_noisy(axis: list[float]) -> bool:
    _, _, _, noise, resolution, _ = axis
    return noise > max(_LEAST_NOISE, _NOISE_OVER_RESOLUTION * resolution)
