"""The position fixes of a flight: the latest, and how they came."""

from __future__ import annotations

from typing import Any, Final

from quat_control.control import checks
from quat_control.rotations.floats import ZERO, Vec3, add, clamp

_CARRIED_S: Final = 0.25
_STALE_S: Final = 1.5


class Fixes:
    def __init__(self) -> None:
        self.count = 0
        self.has_velocity = False
        """Whether the latest has."""
        self._position = self._velocity = ZERO
        self._first_s = self._last_s = self._late_s = 0.0
        self._timed = True

    @property
    def rate_hz(self) -> float:
        span_s = self._last_s - self._first_s
        return (self.count - 1) / span_s if span_s > 0.0 else 0.0

    @property
    def delay_s(self) -> float:
        """From a fix's stamp to the first sample that knew of it, in the mean."""
        return self._late_s / max(self.count, 1)

    def add(self, given: Any) -> None:
        """Take a `Fix`, unless the controller would drop it."""
        try:
            fix = checks.fix(given)
        except checks.Unusable:
            return
        self._first_s = self._first_s if self.count else fix.time_s
        self._last_s, self._position = fix.time_s, fix.position_m
        self._velocity, self.has_velocity = fix.velocity_m_s or ZERO, fix.velocity_m_s is not None
        self.count += 1
        self._timed = False

    def position_at(self, stamp_s: float) -> Vec3 | None:
        """Take a sample's stamp, and return where the latest fix puts the vehicle then."""
        age_s = stamp_s - self._last_s
        if not self._timed:
            self._late_s, self._timed = self._late_s + clamp(age_s, 0.0, _STALE_S), True
        if not self.count or abs(age_s) > _STALE_S:
            return None
        return add(self._position, self._velocity, clamp(age_s, 0.0, _CARRIED_S))
