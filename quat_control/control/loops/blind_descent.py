"""Hover and come down with no position."""

from __future__ import annotations

from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Estimate
from quat_control.state import GRAVITY_M_S2

_GAIN, _INTEGRAL_GAIN = 3.0, 3.0
_MOST_ERROR_M_S = 1.0
_MOST_HOVER_M_S2 = 25.0
_EBB_M_S3 = 0.1


class BlindDescent(Stateful):
    SAVED = ("hover_m_s2",)

    def __init__(self) -> None:
        self.hover_m_s2 = GRAVITY_M_S2

    def lift(self, estimate: Estimate, climb_m_s: float, blind_s: float) -> float:
        """Return the upward thrust per declared mass for a wanted climb rate."""
        dt = estimate.sample.dt
        if not blind_s:
            self.hover_m_s2 = GRAVITY_M_S2 - estimate.disturbance[2]
        if estimate.climb_m_s is not None:
            error = min(max(climb_m_s - estimate.climb_m_s, -_MOST_ERROR_M_S), _MOST_ERROR_M_S)
            hover = self.hover_m_s2 + _INTEGRAL_GAIN * error * dt
            self.hover_m_s2 = min(max(hover, 0.0), _MOST_HOVER_M_S2)
            return max(self.hover_m_s2 + _GAIN * error, 0.0)
        if climb_m_s < 0.0:  # With nothing to go by, thrust ebbs until the ground is certain.
            self.hover_m_s2 = max(self.hover_m_s2 - _EBB_M_S3 * dt, 0.0)
        return self.hover_m_s2
