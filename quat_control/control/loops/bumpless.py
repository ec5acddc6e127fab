"""Keep the commands from jumping when parameters change."""

from __future__ import annotations

from math import exp

from quat_control.control.snapshot import Stateful
from quat_control.vehicle import Vehicle

_FADE_S = 0.2
_MOST_RAD_S2 = 60.0


class Blend(Stateful):
    """Adds an offset that hides the step, and lets it fade. A demand is force, then torque."""

    def __init__(self, vehicle: Vehicle) -> None:
        # No loop sees the offset. One that took over from a wild gain could turn the vehicle over.
        self._most = (0.5 * vehicle.weight_n,) * 3 + (_MOST_RAD_S2,) * 3
        self.clear()

    def clear(self) -> None:
        self.changed = False
        """Set this when the parameters have changed."""
        self._last: tuple[float, ...] = ()
        self._offsets: tuple[float, ...] = ()

    def apply(self, demand: tuple[float, ...], dt: float) -> tuple[float, ...]:
        if self.changed and self._last:
            steps = zip(self._last, demand, self._most, strict=True)
            self._offsets = tuple(min(max(old - new, -most), most) for old, new, most in steps)
        self.changed = False
        if offsets := self._offsets:
            demand = tuple(value + offset for value, offset in zip(demand, offsets, strict=True))
            left = exp(-dt / _FADE_S)
            faded = max(map(abs, offsets)) < 1e-6
            self._offsets = () if faded else tuple(left * offset for offset in offsets)
        self._last = demand
        return demand
