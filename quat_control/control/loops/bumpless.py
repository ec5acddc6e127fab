"""Bumpless transfer: keep the demand from jumping when parameters change."""

from __future__ import annotations

from math import exp
from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3, add, clamp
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
        self._force = self._torque = ZERO
        self._has_last = False
        self.offsets: tuple[float, ...] = ()

    @property
    def last(self) -> tuple[float, ...]:
        """The last force and torque that it returned, if any."""
        return (*self._force, *self._torque) if self._has_last else ()

    @last.setter
    def last(self, demand: tuple[float, ...]) -> None:
        self._has_last = bool(demand)
        if demand:
            self._force, self._torque = _parted(demand)

    def begin(self) -> None:
        """Hide whatever step the next demand makes."""
        self.due = True

    def apply(self, force: Vec3, torque: Vec3, dt: float) -> tuple[Vec3, Vec3]:
        if self.due and self._has_last:
            steps = zip(self.last, (*force, *torque), self._most, strict=True)
            self.offsets = tuple(clamp(old - new, -most, most) for old, new, most in steps)
        self.due = False
        if offsets := self.offsets:
            more_force, more_torque = _parted(offsets)
            force, torque = add(force, more_force), add(torque, more_torque)
            left = exp(-dt / _FADE_S)
            faded = max(map(abs, offsets)) < _FADED
            self.offsets = () if faded else tuple(left * offset for offset in offsets)
        self._force, self._torque, self._has_last = force, torque, True
        return force, torque


def _parted(demand: tuple[float, ...]) -> tuple[Vec3, Vec3]:
    fx, fy, fz, x, y, z = demand
    return (fx, fy, fz), (x, y, z)
