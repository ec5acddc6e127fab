"""What Gazebo does not model, or cannot change in flight, as one wrench on the base link."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from quat_control.rotations.floats import Vec3, rotate
from quat_control.sim.gazebo.sdf import possible_inertia
from quat_control.sim.plant.effect_base import Situation, airspeed
from quat_control.sim.plant.effects import Effects
from quat_control.sim.plant.mass import MassProperties
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.truth import NO_WRENCH, Disturbance, Truth, Wrench
from quat_control.sim.plant.wind import Wind
from quat_control.vehicle import Vehicle


class Loads:
    """The plant's effects, and the pull of a payload: Gazebo cannot change a body's mass."""

    def __init__(self, vehicle: Vehicle, params: PlantParams, step_s: float, seed: int) -> None:
        self._step_s, self._wind = step_s, Wind(params, seed)
        self.effects = Effects(vehicle, params)
        self._empty_kg = vehicle.mass_kg * params.mass_scale
        self._empty_kg_m2 = np.multiply(possible_inertia(vehicle), params.inertia_scale)
        self._pull = NO_WRENCH
        self._rate_before: Vec3 | None = None
        self.disturb(Disturbance())

    def disturb(self, disturbance: Disturbance) -> None:
        # Here a weak rotor turns slower, so the speeds that effects see hold its health already.
        self.effects.disturb(disturbance._replace(rotor_health=()))
        self._wind.blow(disturbance.wind_m_s, disturbance.gust_m_s)
        self._laden = MassProperties(self._empty_kg, self._empty_kg_m2, disturbance)

    def advance(
        self,
        truth: Truth,
        specific_force_m_s2: Vec3,
        speeds_rad_s: Sequence[float],
        joints_rad: Sequence[float],
    ) -> tuple[Vec3, Vec3]:
        """Return the force and the torque for the next step, in world axes."""
        position, velocity, q, rate = truth[1:5]
        air = airspeed(q, velocity, self._wind.advance(self._step_s))
        now = Situation(position, velocity, q, rate, air, speeds_rad_s, joints_rad)
        self._pull = self._payload_pull(rate, specific_force_m_s2)
        self._rate_before = rate
        wrench = self.effects.add_to(self._pull, now, self._step_s)
        return rotate(q, wrench[:3]), rotate(q, wrench[3:])

    def _payload_pull(self, rate_rad_s: Vec3, specific_force_m_s2: Vec3) -> Wrench:
        """Return what makes the empty body move as a laden one would.

        It takes all other forces to stay as they were in the last step.
        """
        if self._laden.mass_kg == self._empty_kg:
            return NO_WRENCH
        turned = np.subtract(rate_rad_s, self._rate_before or rate_rad_s) / self._step_s
        total = self._wrench_on_empty(specific_force_m_s2, tuple(turned.tolist()), rate_rad_s)
        others = _difference(total, self._pull)
        angular = self._laden.angular_acceleration(others, rate_rad_s)
        linear = self._laden.specific_force(others, rate_rad_s, angular)
        return _difference(self._wrench_on_empty(linear, angular, rate_rad_s), others)

    def _wrench_on_empty(self, linear_m_s2: Vec3, angular_rad_s2: Vec3, rate_rad_s: Vec3) -> Wrench:
        # f = m a,  torque = J d(rate)/dt + rate x J rate
        moments = self._empty_kg_m2
        torque = moments * angular_rad_s2 + np.cross(rate_rad_s, moments * rate_rad_s)
        fx, fy, fz = np.multiply(self._empty_kg, linear_m_s2).tolist()
        tx, ty, tz = torque.tolist()
        return fx, fy, fz, tx, ty, tz


def _difference(wrench: Wrench, other: Wrench) -> Wrench:
    fx, fy, fz, tx, ty, tz = np.subtract(wrench, other).tolist()
    return fx, fy, fz, tx, ty, tz
