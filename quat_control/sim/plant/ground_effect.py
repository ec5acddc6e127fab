"""The thrust that a rotor gains near the ground.

Cheeseman and Bennett, "The Effect of the Ground on a Helicopter Rotor in Forward Flight",
ARC R&M 3021 (1955), applied to each rotor by itself.
"""

from __future__ import annotations

from math import pi
from typing import Final

from quat_control.rotations.floats import ZERO, add, cross, dot, scaled, unrotate
from quat_control.sim.plant.effect_base import Effect, Situation
from quat_control.sim.plant.legs import ground_normal, leg_m
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.thrust import rotor_directions, thrust_coefficients
from quat_control.sim.plant.truth import Disturbance, Wrench
from quat_control.vehicle import Vehicle

_AIR_KG_M3: Final = 1.225
# The formula has a pole at 0.25. Below this height the gain grows no more.
_LOWEST_RADII: Final = 0.5


class GroundEffect(Effect):
    def __init__(self, vehicle: Vehicle, params: PlantParams) -> None:
        self._vehicle, self._radius_m = vehicle, params.ground.effect_radius_m
        self._normal, self._leg_m = ground_normal(params), leg_m(vehicle)
        self._proper_n_s2 = thrust_coefficients(vehicle, params)
        self.disturb(Disturbance())

    def disturb(self, disturbance: Disturbance) -> None:
        health = disturbance.health_of(len(self._proper_n_s2))
        self._coefficients_n_s2 = [k * h for k, h in zip(self._proper_n_s2, health, strict=True)]

    def advance(self, now: Situation, step_s: float) -> Wrench:
        up, air = unrotate(now.orientation_wxyz, self._normal), now.airspeed_m_s
        centre_m, radius_m = dot(self._normal, now.position_m) + self._leg_m, self._radius_m
        force = torque = ZERO
        directions = rotor_directions(self._vehicle, now.joints_rad)
        rotors = now.speeds_rad_s, self._coefficients_n_s2, self._vehicle.arms_m, directions
        for speed, k, arm_m, direction in zip(*rotors, strict=True):
            thrust_n, facing = k * speed * speed, dot(up, direction)
            induced_squared = thrust_n / (2.0 * _AIR_KG_M3 * pi) / radius_m / radius_m
            if induced_squared <= 0.0 or facing <= 0.0:
                continue
            # T' / T = 1 / (1 - (R / 4 z)^2 / (1 + (V / v)^2)),  v^2 = T / (2 rho pi R^2)
            # V is the airspeed across the disc. `facing` is ours: it fades a tilted rotor out.
            height_m = max(centre_m + dot(up, arm_m), _LOWEST_RADII * radius_m)
            across_squared = max(dot(air, air) - dot(air, direction) ** 2, 0.0)
            cushion = (0.25 * radius_m / height_m) ** 2 / (1.0 + across_squared / induced_squared)
            gained = scaled(direction, facing * thrust_n * cushion / (1.0 - cushion))
            force, torque = add(force, gained), add(torque, cross(arm_m, gained))
        return (*force, *torque)
