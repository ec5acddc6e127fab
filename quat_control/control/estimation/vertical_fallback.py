"""The climb rate from the accelerometer alone, for when there is no position."""

from __future__ import annotations

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Quat, Vec3, rotate
from quat_control.state import GRAVITY_M_S2

_LEAK_S = 15.0  # Makes a descent slowly gather speed, so that drift cannot turn it into a climb.
_BANDWIDTH_RAD_S = 1.0  # With which a known climb rate is followed.
_MOST_BIAS_M_S2 = 1.0


class VerticalDeadReckoning(Stateful):
    SAVED = ("climb_m_s", "bias_m_s2")

    def __init__(self) -> None:
        self.climb_m_s = self.bias_m_s2 = 0.0

    def update(self, q: Quat, accel: Vec3 | None, known: float | None, dt: float) -> float | None:
        """Integrate the climb rate; while it is known otherwise, learn the sensor's bias."""
        if accel is None:
            self.climb_m_s = known or 0.0
            return None
        self.climb_m_s += dt * (rotate(q, accel)[2] - GRAVITY_M_S2 - self.bias_m_s2)
        if known is None:
            self.climb_m_s -= dt * self.climb_m_s / _LEAK_S
        else:
            innovation = known - self.climb_m_s
            self.climb_m_s += 2.0 * _BANDWIDTH_RAD_S * dt * innovation
            bias = self.bias_m_s2 - _BANDWIDTH_RAD_S**2 * dt * innovation
            self.bias_m_s2 = min(max(bias, -_MOST_BIAS_M_S2), _MOST_BIAS_M_S2)
        return self.climb_m_s
