"""How each kind of airframe points its thrust: by leaning the body, or by turning its joints."""

from __future__ import annotations

from math import atan2, hypot, radians
from typing import NamedTuple

from quat_control.config import Params
from quat_control.control.actuation.vectoring import ThrustVectoring
from quat_control.control.stages import Estimate, Reference
from quat_control.rotations.floats import (
    UP,
    Quat,
    Vec3,
    body_z,
    exp,
    lean,
    multiply,
    tilted_at_most,
    unrotate,
    yaw_of,
)
from quat_control.vehicle import Joints, Vehicle

_HALF_TURN: Quat = (0.0, 1.0, 0.0, 0.0)
_NOTICEABLE_RAD = 1e-3


class Aim(NamedTuple):
    target: Quat
    rate: Vec3
    """The target's own turning, in world axes."""
    force_n: Vec3
    """In body axes."""
    up: Vec3 = UP
    limited: bool = False
    """Whether a tilt-rotor's joints keep it from the attitude commanded."""


class Leaning:
    def __init__(self, vehicle: Vehicle) -> None:
        # A little more than the rotors have, so that asking for too much shows as saturation.
        self._most_thrust_n = 1.01 * vehicle.max_thrust_n

    def aim(self, params: Params, estimate: Estimate, reference: Reference, lift: Vec3) -> Aim:
        """Return the attitude and body force that give a thrust vector in world axes."""
        target, thrust = reference.orientation, lift[2]
        if reference.position is not None or reference.climb_m_s is not None:
            target = lean(lift if any(lift) else UP, yaw_of(target))
            # thrust = lift . z_body
            x, y, z = body_z(estimate.orientation)
            thrust = max(0.0, lift[0] * x + lift[1] * y + lift[2] * z)
        force = 0.0, 0.0, min(thrust, self._most_thrust_n)
        return Aim(target, (0.0, 0.0, reference.rate[2]), force)


class Vectoring(Leaning):
    """Holds the attitude commanded, and leans only as far as the joints' end stops demand."""

    def __init__(self, vehicle: Vehicle, joints: Joints) -> None:
        super().__init__(vehicle)
        self._lag_s = vehicle.lag_s
        self._vectoring = ThrustVectoring(vehicle, joints)

    def aim(self, params: Params, estimate: Estimate, reference: Reference, lift: Vec3) -> Aim:
        target, rate, size = reference.orientation, reference.rate, hypot(*lift)
        if reference.position is not None:
            target = tilted_at_most(target, radians(params.safety.max_tilt_deg))
        angle, turn = self._least_lean(unrotate(target, lift if size else UP))
        if angle >= 1e-9:
            target, rate = multiply(target, turn), (0.0, 0.0, rate[2])

        # The joints lag, so they are aimed for the attitude that the body is about to have.
        ahead_s, (wx, wy, wz) = self._lag_s + params.model.delay_s, estimate.rate
        q = multiply(estimate.orientation, exp(ahead_s * wx, ahead_s * wy, ahead_s * wz))
        k, (x, y, z) = min(size, self._most_thrust_n) / (size or 1.0), unrotate(q, lift)
        return Aim(target, rate, (k * x, k * y, k * z), unrotate(q, UP), angle > _NOTICEABLE_RAD)

    def _least_lean(self, wanted: Vec3) -> tuple[float, Quat]:
        """Return the least turn of the body that brings an attainable direction onto this one."""
        (x, y, z), (a, b, c) = wanted, self._vectoring.attainable(wanted)
        # axis = attainable x wanted
        nx, ny, nz = b * z - c * y, c * x - a * z, a * y - b * x
        sine = hypot(nx, ny, nz)
        angle = atan2(sine, a * x + b * y + c * z)
        if not sine:
            return angle, _HALF_TURN
        return angle, exp(angle * nx / sine, angle * ny / sine, angle * nz / sine)


def steering_of(vehicle: Vehicle) -> Leaning:
    return Vectoring(vehicle, vehicle.joints) if vehicle.joints else Leaning(vehicle)
