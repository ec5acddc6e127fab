"""The cascade below the modes: position loop, attitude loop and airframe."""

from __future__ import annotations

from math import isfinite, sqrt

from quat_control.config import Params
from quat_control.control.airframe import FixedAirframe
from quat_control.control.attitude import AttitudeLoop
from quat_control.control.blend import Blend
from quat_control.control.modes import Modes
from quat_control.control.position import wanted_lift
from quat_control.control.senses import Senses
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Quat, Vec3, body_z, lean, yaw_of
from quat_control.vehicle import Vehicle


class Loops(Stateful):
    def __init__(self, vehicle: Vehicle, params: Params) -> None:
        self._vehicle, self._params = vehicle, params
        self.attitude = AttitudeLoop(vehicle, params)
        self.airframe = FixedAirframe(vehicle)
        self._blend = Blend(vehicle)
        # A little more than the rotors have, so that asking for too much shows as saturation.
        self._most_thrust_n = 1.01 * len(vehicle.rotors) * vehicle.motors.max_thrust_n
        self._armed_flying = False

    def configure(self, params: Params) -> None:
        self._params, self._blend.changed = params, True
        self.attitude.configure(params)

    def restart(self, flying: bool) -> None:
        self.airframe.reset(0.0)
        self._blend.clear()
        self._armed_flying = flying

    def rest(self, idling: bool) -> None:
        self.airframe.hold(self._vehicle.motors.min_speed_rad_s if idling else 0.0)
        self.attitude.target_rate = ZERO
        self._blend.clear()

    def fly(self, modes: Modes, senses: Senses, dt: float) -> Quat:
        """Run the loops and command the airframe. Return the attitude aimed at."""
        vehicle, airframe, q = self._vehicle, self.airframe, senses.attitude.orientation
        target, target_rate, mass = modes.orientation, ZERO, vehicle.mass_kg
        if modes.guided:
            guidance = modes.guidance
            guidance.advance(dt, senses.place.position, q)
            lift = wanted_lift(
                self._params, senses.place, guidance.position, guidance.velocity, guidance.accel
            )
            if senses.ground.grounded:  # Leaning on the ground would tip it over.
                lift = 0.0, 0.0, lift[2]
            target = lean(lift, yaw_of(guidance.orientation))
            target_rate = 0.0, 0.0, guidance.rate[2]
            thrust = mass * _along(lift, q)
        elif modes.blind_climb_m_s is not None:
            thrust = mass * _along((0.0, 0.0, senses.blind.lift(modes.blind_climb_m_s, dt)), q)
        else:
            thrust = vehicle.weight_n if modes.thrust_n is None else modes.thrust_n
        thrust = min(thrust, self._most_thrust_n)

        if self._armed_flying:  # Its rotors are turning already, under another pilot.
            self._armed_flying = False
            airframe.reset(vehicle.hover_speed_rad_s * sqrt(thrust / vehicle.weight_n))

        x, y, z = self.attitude.command(q, target, target_rate, airframe.accel, airframe.saturated)
        if not isfinite(x + y + z + thrust):  # Gains so wild that an observer has overflowed.
            self.attitude.reset(senses.attitude.rate)
            x, y, z, thrust = 0.0, 0.0, 0.0, vehicle.weight_n
        fx, fy, fz, x, y, z = self._blend.apply((0.0, 0.0, thrust, x, y, z), dt)
        airframe.command((fx, fy, fz), x, y, z)
        return target


def _along(lift: Vec3, q: Quat) -> float:
    x, y, z = body_z(q)
    return max(0.0, lift[0] * x + lift[1] * y + lift[2] * z)
