"""The position fixes of a flight: the latest, and how they came."""

from __future__ import annotations

from math import isfinite

from quat_control.rotations.floats import Vec3, add
from quat_control.state import Fix

_CARRIED_S, _STALE_S = 0.25, 1.5


class Fixes:
    def __init__(self) -> None:
        self.count = 0
        self.latest: Fix | None = None
        self._first_s = self._late_s = 0.0
        self._timed = True

    @property
    def rate_hz(self) -> float:
        span_s = self.latest.time_s - self._first_s if self.latest else 0.0
        return (self.count - 1) / span_s if span_s > 0.0 else 0.0

    @property
    def delay_s(self) -> float:
        """From a fix's stamp to the first sample that knew of it, in the mean."""
        return self._late_s / max(self.count, 1)

    def add(self, fix: Fix) -> None:
        if isfinite(fix.time_s + sum(fix.position_m) + sum(fix.velocity_m_s or ())):
            self._first_s = self._first_s if self.count else fix.time_s
            self.count, self.latest, self._timed = self.count + 1, fix, False

    def position_at(self, stamp_s: float) -> Vec3 | None:
        """Take a sample's stamp, and return where the latest fix puts the vehicle then."""
        if (fix := self.latest) is None:
            return None
        age_s = stamp_s - fix.time_s
        if not self._timed:
            self._late_s, self._timed = self._late_s + min(max(age_s, 0.0), _STALE_S), True
        if abs(age_s) > _STALE_S:
            return None
        if fix.velocity_m_s is None:
            return fix.position_m
        return add(fix.position_m, fix.velocity_m_s, min(max(age_s, 0.0), _CARRIED_S))
