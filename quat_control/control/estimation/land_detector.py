"""Tell whether the ground carries the vehicle."""

from __future__ import annotations

from math import hypot

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

_SMOOTHING_S = 0.08  # Takes out vibration.
_STILL_RAD_S, _STILL_M_S, _SURE_S = 0.3, 0.3, 0.25


class GroundDetector(Stateful):
    """The ground carries a vehicle that is still while its thrust is far too small to hold it.

    "Far" is under 40% of its weight, so that one of half the declared mass still counts as flying.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._weight_n = vehicle.weight_n
        idle = vehicle.min_thrust_n / vehicle.weight_n
        self._low = max(0.4, 1.1 * idle)
        self._rate, self._support, self._thrust, self._quiet_s = ZERO, 1.0, 0.0, 0.0
        self.grounded = True
        self.falling = False

    def reset(self, grounded: bool, thrust_n: float) -> None:
        self.grounded, self._thrust, self._quiet_s = grounded, thrust_n / self._weight_n, 0.0

    def update(
        self, rate: Vec3, accel: Vec3 | None, climb_m_s: float, thrust_n: float, dt: float
    ) -> None:
        """`climb_m_s` is zero where it is not known."""
        k, thrust = dt / (dt + _SMOOTHING_S), thrust_n / self._weight_n
        x, y, z = self._rate
        self._rate = x, y, z = x + k * (rate[0] - x), y + k * (rate[1] - y), z + k * (rate[2] - z)
        self._support += k * ((1.0 if accel is None else accel[2] / GRAVITY_M_S2) - self._support)
        self._thrust += k * (thrust - self._thrust)
        self.falling = abs(self._support) < 0.4 or climb_m_s < -1.5
        if thrust > 0.9:
            self.grounded, self._quiet_s = False, 0.0
            return
        still = self._support > 0.7 and hypot(x, y, z) < _STILL_RAD_S
        if not still or abs(climb_m_s) > _STILL_M_S:
            self.grounded, self._quiet_s = False, 0.0
        elif self._thrust < self._low * self._support:
            self._quiet_s += dt
            self.grounded = self.grounded or self._quiet_s > _SURE_S
        else:
            self._quiet_s = 0.0
