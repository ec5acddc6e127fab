"""The one judge of whether the ground carries the vehicle."""

from __future__ import annotations

from math import hypot

from quat_control.config.safety import SafetyParams
from quat_control.control.estimation.position_observer import PositionObserver
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Contact, Ground
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

_SMOOTHING_S = 0.08  # Takes out vibration.
_STILL_RAD_S, _STILL_M_S, _SURE_S = 0.3, 0.3, 0.25
_PARKED_M_S = 0.5
_FALLING_M_S = 1.5
# Shares of the weight.
_LOW_THRUST, _LIFTING_THRUST = 0.4, 0.9
_FALLING_SUPPORT, _STANDING_SUPPORT = 0.4, 0.7
_TOUCHING, _CARRIED = 0.1, 0.3


class LandDetector(Stateful):
    """The ground carries a vehicle that is still while its thrust is far too small to hold it."""

    SAVED = ("rate", "support", "thrust", "quiet_s", "landed", "falling")

    def __init__(self, vehicle: Vehicle) -> None:
        self._weight_n = vehicle.weight_n
        self._low = max(_LOW_THRUST, 1.1 * vehicle.min_thrust_n / vehicle.weight_n)
        self.rate = ZERO
        self.support = 1.0
        self.falling = False
        self.reset()

    def reset(self) -> None:
        self.landed = True
        self.thrust = self.quiet_s = 0.0

    def update(
        self, rate: Vec3, accel: Vec3 | None, climb_m_s: float, thrust_n: float, dt: float
    ) -> None:
        """`climb_m_s` is zero where it is not known."""
        k, thrust = dt / (dt + _SMOOTHING_S), thrust_n / self._weight_n
        x, y, z = self.rate
        self.rate = x + k * (rate[0] - x), y + k * (rate[1] - y), z + k * (rate[2] - z)
        self.support += k * ((1.0 if accel is None else accel[2] / GRAVITY_M_S2) - self.support)
        self.thrust += k * (thrust - self.thrust)
        self.falling = abs(self.support) < _FALLING_SUPPORT or climb_m_s < -_FALLING_M_S
        still = self.support > _STANDING_SUPPORT and hypot(*self.rate) < _STILL_RAD_S
        if thrust > _LIFTING_THRUST or not still or abs(climb_m_s) > _STILL_M_S:
            self.landed = False
            self.quiet_s = 0.0
        elif self.thrust < self._low * self.support:
            self.quiet_s += dt
            self.landed = self.landed or self.quiet_s > _SURE_S
        else:
            self.quiet_s = 0.0

    def verdict(self, params: SafetyParams, own: PositionObserver) -> Ground:
        contact = Contact.NONE
        if abs(own.velocity[2]) <= _STILL_M_S:
            carried = 1.0 - (1.0 - own.disturbance[2] / GRAVITY_M_S2) * own.mass_ratio
            if carried > _TOUCHING:
                contact = Contact.CARRIED if carried > _CARRIED else Contact.TOUCHING
        low = own.known and own.position[2] < params.ground_height_m
        return Ground(
            self.landed, self.falling, contact, low and hypot(*own.velocity) < _PARKED_M_S
        )
