"""Hover and come down with no position, on the accelerometer alone."""

from __future__ import annotations

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Vec3
from quat_control.state import GRAVITY_M_S2

_LEAK_S = 15.0  # Makes a descent slowly gather speed, so that drift cannot turn it into a climb.
_GAIN, _INTEGRAL_GAIN = 3.0, 3.0


class BlindFlight(Stateful):
    def __init__(self) -> None:
        self._climb = self._bias = 0.0
        self._hover = GRAVITY_M_S2
        self._sensed = False

    def observe(self, up: Vec3, accel: Vec3 | None, climb_m_s: float | None, dt: float) -> None:
        """Integrate the climb rate; while it is known otherwise, learn the sensor's bias.

        `up` is the world's z axis as seen from the body.
        """
        self._sensed = accel is not None
        if accel is None:
            self._climb = climb_m_s or 0.0
            return
        rise = up[0] * accel[0] + up[1] * accel[1] + up[2] * accel[2] - GRAVITY_M_S2
        self._climb += dt * (rise - self._bias)
        if climb_m_s is None:
            self._climb -= dt * self._climb / _LEAK_S
        else:
            error = climb_m_s - self._climb
            self._climb += 2.0 * dt * error
            self._bias = min(max(self._bias - dt * error, -1.0), 1.0)

    def begin(self, hover_m_s2: float) -> None:
        self._hover = hover_m_s2

    def lift(self, climb_m_s: float, dt: float) -> float:
        """Return the upward thrust per unit mass for a wanted climb rate."""
        if self._sensed:
            error = min(max(climb_m_s - self._climb, -1.0), 1.0)
            self._hover = min(max(self._hover + _INTEGRAL_GAIN * error * dt, 0.0), 25.0)
            return max(self._hover + _GAIN * error, 0.0)
        if climb_m_s < 0.0:  # With nothing to go by, thrust ebbs until the ground is certain.
            self._hover = max(self._hover - 0.1 * dt, 0.0)
        return self._hover
