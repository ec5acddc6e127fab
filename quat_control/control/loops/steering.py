"""How each kind of airframe points its thrust: by leaning the body, or by turning its joints."""

from __future__ import annotations

from math import atan2, radians
from typing import Final

from quat_control.config import Params
from quat_control.control.actuation.vectoring import ThrustVectoring
from quat_control.control.loops.position import Lift
from quat_control.control.record import Record
from quat_control.control.stages import Estimate, Reference
from quat_control.native import mypyc_attr
from quat_control.rotations.floats import (
    UP,
    ZERO,
    Quat,
    Vec3,
    about_z,
    body_z,
    clamp,
    cross,
    dot,
    exp,
    lean,
    multiply,
    norm,
    norm2,
    norm3,
    relative,
    tilted_at_most,
    unrotate,
    yaw_of,
)
from quat_control.vehicle import Joints, Vehicle

_HALF_TURN: Final[Quat] = (0.0, 1.0, 0.0, 0.0)
_NOTICEABLE_RAD: Final = 1e-3
# A smaller lift would swing round faster than any vehicle can follow.
_LEAST_LIFT_M_S2: Final = 3.0
_STEEP: Final = 0.4  # The cosine of the lean from which the heading is let go, wholly at level.


@mypyc_attr(acyclic=True, free_list_len=1)
class Aim(Record):
    """The cascade may amend it before it is flown."""

    def __init__(
        self,
        target: Quat,
        rate: Vec3,
        force_n: Vec3,
        up: Vec3 = UP,
        accel: Vec3 = ZERO,
        limited: bool = False,
    ) -> None:
        self.target = target
        self.rate = rate
        """The target's own turning, in world axes."""
        self.force_n = force_n
        """In body axes."""
        self.up = up
        self.accel = accel
        """The rate of `rate`."""
        self.limited = limited
        """Whether a tilt-rotor's joints keep it from the attitude commanded."""


class Leaning:
    def __init__(self, vehicle: Vehicle) -> None:
        # A little more than the rotors have, so that asking for too much shows as saturation.
        self._most_thrust_n = 1.01 * vehicle.max_thrust_n
        self._mass_kg, self._motor_lag_s = vehicle.mass_kg, vehicle.motors.lag_s

    def aim(self, params: Params, estimate: Estimate, reference: Reference, lift: Lift) -> Aim:
        """Return the attitude and body force that give a lift."""
        if reference.position is None and reference.climb_m_s is None:
            thrust_n = min(self._mass_kg * lift.value[2], self._most_thrust_n)
            return Aim(reference.orientation, ZERO, (0.0, 0.0, thrust_n))
        q = estimate.orientation
        fx, fy, fz = lift.value
        size = norm3(fx, fy, fz)
        z = zx, zy, zz = (fx / size, fy / size, fz / size) if size else UP
        target, heading_share = _pointing(z, yaw_of(reference.orientation), q)
        yaw_rate = heading_share * reference.rate[2]
        thrust = dot(lift.value, body_z(q))
        if lift.rate == ZERO:
            rate, accel = (yaw_rate * zx, yaw_rate * zy, yaw_rate * zz), ZERO
        else:
            # By differential flatness:  w = z x f' / |f|,  w' = (z x f'' - 2 (f' . z) w) / |f|.
            k = 1.0 / (size if size > _LEAST_LIFT_M_S2 else _LEAST_LIFT_M_S2)
            x, y, up = cross(z, lift.rate)
            ax, ay, az = cross(z, lift.accel)
            growth = dot(lift.rate, z)
            wx, wy, wz, slowing = k * x, k * y, k * up, 2.0 * growth
            accel = k * (ax - slowing * wx), k * (ay - slowing * wy), k * (az - slowing * wz)
            # Keeping tilt * yaw at one yaw takes a turn about z, as z itself moves.
            yaw_rate -= heading_share * wz / (1.0 + zz if zz > 0.0 else 1.0)
            rate = wx + yaw_rate * zx, wy + yaw_rate * zy, wz + yaw_rate * zz
            thrust += self._motor_lag_s * growth  # The lift is read a motor lag further on.
        thrust_n = clamp(self._mass_kg * thrust, 0.0, self._most_thrust_n)
        return Aim(target, rate, (0.0, 0.0, thrust_n), UP, accel)


class Vectoring(Leaning):
    """Holds the attitude commanded, and leans only as far as the joints' end stops demand."""

    def __init__(self, vehicle: Vehicle, joints: Joints) -> None:
        super().__init__(vehicle)
        self._lag_s = vehicle.lag_s
        self._vectoring = ThrustVectoring(vehicle, joints)

    def aim(self, params: Params, estimate: Estimate, reference: Reference, lift: Lift) -> Aim:
        target, rate, size = reference.orientation, reference.rate, norm(lift.value)
        if reference.position is not None:
            target = tilted_at_most(target, radians(params.safety.max_tilt_deg))
        angle, turn = self._least_lean(unrotate(target, lift.value if size else UP))
        if angle >= 1e-9:
            target, rate = multiply(target, turn), (0.0, 0.0, rate[2])

        # The joints lag, so they are aimed for the attitude that the body is about to have.
        ahead_s = self._lag_s + params.model.delay_s
        wx, wy, wz = estimate.rate
        q = multiply(estimate.orientation, exp(ahead_s * wx, ahead_s * wy, ahead_s * wz))
        k = min(self._mass_kg * size, self._most_thrust_n) / (size or 1.0)
        x, y, z = unrotate(q, lift.value)
        return Aim(
            target, rate, (k * x, k * y, k * z), unrotate(q, UP), ZERO, angle > _NOTICEABLE_RAD
        )

    def _least_lean(self, wanted: Vec3) -> tuple[float, Quat]:
        """Return the least turn of the body that brings an attainable direction onto this one."""
        x, y, z = wanted
        a, b, c = self._vectoring.attainable(wanted)
        # axis = attainable x wanted
        nx, ny, nz = b * z - c * y, c * x - a * z, a * y - b * x
        sine = norm3(nx, ny, nz)
        angle = atan2(sine, a * x + b * y + c * z)
        if not sine:
            return angle, _HALF_TURN
        return angle, exp(angle * nx / sine, angle * ny / sine, angle * nz / sine)


def _pointing(z: Vec3, yaw: float, q: Quat) -> tuple[Quat, float]:
    """Return an attitude with this thrust axis, and how much it minds the heading.

    Upside down a heading means nothing, so a steep target takes the vehicle's own.
    """
    if z[2] >= _STEEP:
        return lean(z, yaw), 1.0
    x, y, up = unrotate(q, z)
    nearest = multiply(q, lean((x, y, up), 0.0) if norm2(x, y) > 1e-6 or up > 0.0 else _HALF_TURN)
    if z[2] <= 0.0:
        return nearest, 0.0
    share = z[2] / _STEEP
    return multiply(nearest, about_z(share * yaw_of(relative(nearest, lean(z, yaw))))), share


def steering_of(vehicle: Vehicle) -> Leaning:
    return Vectoring(vehicle, vehicle.joints) if vehicle.joints else Leaning(vehicle)
