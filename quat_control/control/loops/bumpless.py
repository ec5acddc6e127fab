"""Bumpless transfer: keep the demand from jumping when parameters change."""

from __future__ import annotations

from math import exp
from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Vec3, clamp
from quat_control.vehicle import Vehicle

_FADE_S: Final = 0.2
_FADED: Final = 1e-6
# No loop sees the offset. One that took over from a wild gain could turn the vehicle over.
_MOST_WEIGHTS: Final = 0.5
_MOST_RAD_S2: Final = 60.0


class BumplessTransfer(Stateful):
    """Adds an offset that hides the step, and lets it fade."""

    SAVED = ("due", "last", "offsets")

    def __init__(self, vehicle: Vehicle) -> None:
        self._most = (_MOST_WEIGHTS * vehicle.weight_n,) * 3 + (_MOST_RAD_S2,) * 3
        self.clear()

    def clear(self) -> None:
        self.due = False
        self.last: tuple[float, ...] = ()
        self.offsets: tuple[float, ...] = ()

    def begin(self) -> None:
        """Hide whatever step the next demand makes."""
        self.due = True

    def apply(self, force: Vec3, torque: Vec3, dt: float) -> tuple[Vec3, Vec3]:
        demand: tuple[float, ...] = force[0], force[1], force[2], torque[0], torque[1], torque[2]
        if self.due and self.last:
            steps = zip(self.last, demand, self._most, strict=True)
            self.offsets = tuple(clamp(old - new, -most, most) for old, new, most in steps)
        self.due = False
        if offsets := self.offsets:
            demand = tuple(value + offset for value, offset in zip(demand, offsets, strict=True))
            force, torque = (demand[0], demand[1], demand[2]), (demand[3], demand[4], demand[5])
            left = exp(-dt / _FADE_S)
            faded = max(map(abs, offsets)) < _FADED
            self.offsets = () if faded else tuple(left * offset for offset in offsets)
        self.last = demand
        return force, torque
