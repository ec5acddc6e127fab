"""Notice a short dropout of the IMU in which the motion changed."""

from __future__ import annotations

from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Sample
from quat_control.rotations.floats import ZERO, Vec3, distance

_LONG_S: Final = 0.03
_LONG_STEPS: Final = 3.0  # Times the step before, so that a slow IMU is no dropout.
# A reading's change times the step: twice the most by which its integral is likely to be off.
_MISSED_RAD: Final = 0.05
_MISSED_M_S: Final = 0.3


class DropoutWatch(Stateful):
    """The motors hold their last command through a dropout, which may tip the vehicle far.

    No sensor's integral over such a step is a witness against another sensor.
    """

    SAVED = ("step_s", "rate", "accel")

    def __init__(self) -> None:
        self.step_s = 0.0
        self.rate: Vec3 = ZERO
        self.accel: Vec3 | None = None

    def missed_motion(self, sample: Sample) -> bool:
        """Take in a sample. Return whether much happened, unseen, since the last."""
        dt, rate, accel = sample.dt, sample.rate, sample.accel
        missed = False
        if dt > _LONG_S and dt > _LONG_STEPS * self.step_s > 0.0:
            missed = dt * distance(rate, self.rate) > _MISSED_RAD
            if accel is not None and self.accel is not None:
                missed = missed or dt * distance(accel, self.accel) > _MISSED_M_S
        self.step_s, self.rate, self.accel = dt, rate, accel
        return missed
