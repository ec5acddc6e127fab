"""A rigid body in air. Written out in plain floats, because it runs on every sample."""

from __future__ import annotations

from collections.abc import Sequence
from math import cos, sin, sqrt

import numpy as np

from quat_control.rotations.floats import ZERO, Quat, Vec3, multiply, norm3, rotate, unit, unrotate
from quat_control.sim.plant.effect_base import Situation, airspeed
from quat_control.sim.plant.effects import Effects
from quat_control.sim.plant.mass import MassProperties
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.truth import Disturbance, Truth, Wrench
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle


class Body:
    """The state is that of the empty vehicle's centre of mass, which a payload does not move."""

    def __init__(self, vehicle: Vehicle, params: PlantParams, start: Truth) -> None:
        self.position_m, self.velocity_m_s = start.position_m, start.velocity_m_s
        self.orientation_wxyz, self.rate_rad_s = start.orientation_wxyz, start.rate_rad_s
        self.specific_force_m_s2 = unrotate(self.orientation_wxyz, (0.0, 0.0, GRAVITY_M_S2))
        self.effects = Effects(vehicle, params)
        self._empty_kg = vehicle.mass_kg * params.mass_scale
        self._empty_kg_m2 = np.multiply(vehicle.inertia_kg_m2, params.inertia_scale)
        self._acceleration_m_s2 = ZERO
        self.disturb(Disturbance())

    def disturb(self, disturbance: Disturbance) -> None:
        self.mass = MassProperties(self._empty_kg, self._empty_kg_m2, disturbance)
        self.effects.disturb(disturbance)

    def advance(
        self,
        step_s: float,
        wrench: Wrench,
        wind_m_s: Vec3,
        speeds_rad_s: Sequence[float],
        joints_rad: Sequence[float] = (),
    ) -> None:
        """Move on by one step, under this mean wrench and the effects: the midpoint rule."""
        half_s = 0.5 * step_s
        position, velocity, orientation = self._foresee(half_s)
        air = airspeed(orientation, velocity, wind_m_s)
        midway = Situation(
            position, velocity, orientation, self.rate_rad_s, air, speeds_rad_s, joints_rad
        )
        wrench = self.effects.add_to(wrench, midway, step_s)
        angular = self.mass.angular_acceleration(wrench, self.rate_rad_s, half_s)
        mean_rate = self._turn(step_s, angular)
        self.specific_force_m_s2 = self.mass.specific_force(wrench, mean_rate, angular)
        self._translate(step_s, orientation)

    def _foresee(self, ahead_s: float) -> tuple[Vec3, Vec3, Quat]:
        """Return the position, velocity and orientation a short time ahead, to first order."""
        x, y, z = self.position_m
        vx, vy, vz = self.velocity_m_s
        ax, ay, az = self._acceleration_m_s2
        p, q, r = self.rate_rad_s
        # q' = q (1, t rate / 2), at unit length
        half_s = 0.5 * ahead_s
        w = 1.0 / sqrt(1.0 + half_s * half_s * (p * p + q * q + r * r))
        k = w * half_s
        return (
            (x + ahead_s * vx, y + ahead_s * vy, z + ahead_s * vz),
            (vx + ahead_s * ax, vy + ahead_s * ay, vz + ahead_s * az),
            multiply(self.orientation_wxyz, (w, k * p, k * q, k * r)),
        )

    def _turn(self, step_s: float, angular_rad_s2: Vec3) -> Vec3:
        """Move the rate and the orientation on, and return the mean rate over the step."""
        p, q, r = self.rate_rad_s
        dp, dq, dr = angular_rad_s2
        half_s = 0.5 * step_s
        self.rate_rad_s = p + step_s * dp, q + step_s * dq, r + step_s * dr
        p, q, r = p + half_s * dp, q + half_s * dq, r + half_s * dr
        if size := norm3(p, q, r):
            # q' = q exp(step mean_rate), at unit length
            k = sin(half_s * size) / size
            turn = cos(half_s * size), k * p, k * q, k * r
            self.orientation_wxyz = unit(multiply(self.orientation_wxyz, turn))
        return p, q, r

    def _translate(self, step_s: float, midway_wxyz: Quat) -> None:
        # a = R specific_force - g z,  x' = x + step (v + step a / 2),  v' = v + step a
        ax, ay, az = rotate(midway_wxyz, self.specific_force_m_s2)
        az -= GRAVITY_M_S2
        x, y, z = self.position_m
        vx, vy, vz = self.velocity_m_s
        half_s = 0.5 * step_s
        self.position_m = (
            x + step_s * (vx + half_s * ax),
            y + step_s * (vy + half_s * ay),
            z + step_s * (vz + half_s * az),
        )
        self.velocity_m_s = vx + step_s * ax, vy + step_s * ay, vz + step_s * az
        self._acceleration_m_s2 = ax, ay, az
