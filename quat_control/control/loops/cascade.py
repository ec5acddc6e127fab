"""The cascade below the modes: position loop, attitude loop and airframe."""

from __future__ import annotations

from math import atan2, hypot, isfinite, radians, sqrt

from quat_control.config import Params
from quat_control.control.actuation.fixed_airframe import FixedAirframe
from quat_control.control.actuation.vectored_airframe import TiltAirframe
from quat_control.control.estimation.estimator import Senses
from quat_control.control.loops.attitude import AttitudeLoop
from quat_control.control.loops.bumpless import Blend
from quat_control.control.loops.position import wanted_lift
from quat_control.control.snapshot import Stateful
from quat_control.control.supervision.excitation import Excitation
from quat_control.control.supervision.supervisor import Modes, tilted_at_most
from quat_control.rotations.floats import (
    ZERO,
    Quat,
    Vec3,
    body_z,
    exp,
    lean,
    multiply,
    unrotate,
    yaw_of,
)
from quat_control.state import Mode
from quat_control.vehicle import Vehicle

_UP: Vec3 = (0.0, 0.0, 1.0)
_HALF_TURN: Quat = (0.0, 1.0, 0.0, 0.0)


class Loops(Stateful):
    def __init__(self, vehicle: Vehicle, params: Params) -> None:
        self._vehicle, self._params = vehicle, params
        self.attitude = AttitudeLoop(vehicle, params)
        self.airframe: FixedAirframe | TiltAirframe = (
            TiltAirframe(vehicle, vehicle.joints) if vehicle.joints else FixedAirframe(vehicle)
        )
        self.leaning = False
        """Whether a tilt-rotor's joints keep it from the attitude commanded."""
        self.settling = False
        """Whether it is being set down. Held level on a slope, it would balance on two feet."""
        self.excitation = Excitation(vehicle)
        self._blend = Blend(vehicle)
        # A little more than the rotors have, so that asking for too much shows as saturation.
        self._most_thrust_n = 1.01 * vehicle.max_thrust_n
        self._armed_flying = False

    def configure(self, params: Params) -> None:
        self._params, self._blend.changed = params, True
        self.attitude.configure(params)
        self.excitation.stop("a parameter was changed")

    def restart(self, flying: bool) -> None:
        self.airframe.reset(0.0)
        self._blend.clear()
        self._armed_flying = flying

    def rest(self, idling: bool) -> None:
        self.airframe.hold(self._vehicle.motors.min_speed_rad_s if idling else 0.0)
        self.attitude.target_rate, self.leaning, self.settling = ZERO, False, False
        self._blend.clear()
        self.excitation.stop()

    def fly(self, modes: Modes, senses: Senses, dt: float) -> Quat:
        """Run the loops and command the airframe. Return the attitude aimed at."""
        vehicle, airframe, q = self._vehicle, self.airframe, senses.attitude.orientation
        lift = self._lift(modes, senses, dt)
        if isinstance(airframe, TiltAirframe):
            target, target_rate = self._aim_freely(airframe, modes, lift)
            thrust = hypot(*lift)
        elif modes.guided:
            guidance = modes.guidance
            target, target_rate = (
                lean(lift, yaw_of(guidance.orientation)),
                (0.0, 0.0, guidance.rate[2]),
            )
            thrust = _along(lift, q)
        else:
            target, target_rate = modes.orientation, ZERO
            thrust = lift[2] if modes.blind_climb_m_s is None else _along(lift, q)
        thrust = min(thrust, self._most_thrust_n)

        if self._armed_flying:  # Its rotors are turning already, under another pilot.
            self._armed_flying = False
            airframe.reset(vehicle.hover_speed_rad_s * sqrt(thrust / vehicle.weight_n))

        aloft = modes.mode in (Mode.ATTITUDE, Mode.POSITION) and not senses.ground.grounded
        x, y, z = self.attitude.command(
            q, target, target_rate, airframe.accel, airframe.saturated, aloft
        )
        if not isfinite(x + y + z + thrust):  # Gains so wild that an observer has overflowed.
            self.attitude.reset(senses.attitude.rate)
            x, y, z, thrust, lift = 0.0, 0.0, 0.0, vehicle.weight_n, _UP
        if isinstance(airframe, TiltAirframe):
            # The joints lag, so they are aimed for the attitude that the body is about to have.
            ahead, (wx, wy, wz) = vehicle.lag_s + self._params.model.delay_s, senses.attitude.rate
            q = multiply(q, exp(ahead * wx, ahead * wy, ahead * wz))
            k, (fx, fy, fz) = thrust / (hypot(*lift) or 1.0), unrotate(q, lift)
            fx, fy, fz, x, y, z = self._blend.apply((k * fx, k * fy, k * fz, x, y, z), dt)
            airframe.command((fx, fy, fz), x, y, z, unrotate(q, _UP), self._params.joints.lock_fade)
        else:
            fx, fy, fz, x, y, z = self._blend.apply((0.0, 0.0, thrust, x, y, z), dt)
            excitation = self.excitation
            if excitation.active and (added := excitation.advance(self._params, modes, senses, dt)):
                x, y, z = x + added[0], y + added[1], z + added[2]
            airframe.command((fx, fy, fz), x, y, z)
        return target

    def _lift(self, modes: Modes, senses: Senses, dt: float) -> Vec3:
        """Return the force that the mode asks for, in world axes."""
        mass, settling, self.settling = self._vehicle.mass_kg, self.settling, False
        if modes.guided:
            guidance, place = modes.guidance, senses.place
            guidance.advance(dt, place.position, senses.attitude.orientation)
            x, y, z = wanted_lift(
                self._params, place, guidance.position, guidance.velocity, guidance.accel
            )
            carried = place.carried if guidance.position[2] < place.position[2] - 0.03 else 0.0
            touching = carried > 0.1
            self.settling = carried > 0.3 or (settling and touching)
            if touching or senses.ground.grounded:  # Pushing sideways would tip it over.
                x = y = 0.0
            return mass * x, mass * y, mass * z
        if modes.blind_climb_m_s is not None:
            return 0.0, 0.0, mass * senses.blind.lift(modes.blind_climb_m_s, dt)
        return 0.0, 0.0, self._vehicle.weight_n if modes.thrust_n is None else modes.thrust_n

    def _aim_freely(self, airframe: TiltAirframe, modes: Modes, lift: Vec3) -> tuple[Quat, Vec3]:
        """Return a tilt-rotor's target and its rate: as commanded, unless the joints forbid it."""
        target, rate = modes.orientation, ZERO
        if modes.guided:
            limit = radians(self._params.safety.max_tilt_deg)
            target, rate = tilted_at_most(modes.guidance.orientation, limit), modes.guidance.rate
        size = hypot(*lift)
        x, y, z = unrotate(target, lift if size else _UP)
        a, b, c = airframe.attainable((x, y, z))
        # The least turn of the body that brings the attainable direction onto the wanted one.
        nx, ny, nz = b * z - c * y, c * x - a * z, a * y - b * x
        sine = hypot(nx, ny, nz)
        angle = atan2(sine, a * x + b * y + c * z)
        self.leaning = angle > 1e-3
        if angle < 1e-9:
            return target, rate
        turn = exp(angle * nx / sine, angle * ny / sine, angle * nz / sine) if sine else _HALF_TURN
        return multiply(target, turn), (0.0, 0.0, rate[2])


def _along(lift: Vec3, q: Quat) -> float:
    x, y, z = body_z(q)
    return max(0.0, lift[0] * x + lift[1] * y + lift[2] * z)
