"""The geometry of thrusters that tilt on two axes. See docs/tiltrotor.md.

An outer joint turns about a level axis of the body. It carries an inner joint, whose axis starts as
the outer's crossed with z. With both at zero the thrust is along the body's z axis.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot, isfinite

from quat_control.errors import InputError
from quat_control.rotations.floats import (
    Quat,
    Vec3,
    as_rotation,
    exp,
    multiply,
    rotate,
    unrotate,
    yaw_of,
)
from quat_control.rotations.floats import joint_angles as joint_angles
from quat_control.rotations.floats import thrust_direction as thrust_direction
from quat_control.vehicle import Vehicle

BODY_Y: Vec3 = (0.0, 1.0, 0.0)


def hover_angles(q_wxyz: Sequence[float], outer_axis: Vec3 = BODY_Y) -> tuple[float, float]:
    """Return the outer and inner angles that point a thruster straight up, at this attitude."""
    return joint_angles(unrotate(_attitude(q_wxyz), (0.0, 0.0, 1.0)), _level(outer_axis))


def yaw_3d(q_wxyz: Sequence[float], outer_axis: Vec3 = BODY_Y) -> float:
    """Return the heading of a thruster that points straight up, at this attitude."""
    turn = joint_rotation(*hover_angles(q_wxyz, outer_axis), _level(outer_axis))
    return yaw_of(multiply(_attitude(q_wxyz), turn))


def thruster_positions(
    vehicle: Vehicle, position_m: Sequence[float], q_wxyz: Sequence[float]
) -> list[Vec3]:
    """Return each thruster's place in the world, for a centre of mass at this position."""
    if len(position_m) != 3 or not all(map(isfinite, position_m)):
        raise InputError(f"position_m is {position_m}; expected three finite numbers")
    (x, y, z), q = position_m, _attitude(q_wxyz)
    offsets = [rotate(q, arm) for arm in vehicle.arms_m]
    return [(x + dx, y + dy, z + dz) for dx, dy, dz in offsets]


# The rest runs on every sample, and checks nothing: `axis` is level and of unit length.


def joint_rotation(outer: float, inner: float, axis: Vec3) -> Quat:
    """Return a thruster's orientation in the body."""
    ax, ay, _ = axis
    return multiply(exp(outer * ax, outer * ay, 0.0), exp(inner * ay, -inner * ax, 0.0))


def _attitude(q_wxyz: Sequence[float]) -> Quat:
    if len(q_wxyz) != 4 or (q := as_rotation(q_wxyz)) is None:
        raise InputError(f"q_wxyz is {q_wxyz}; expected four finite numbers, not all zero")
    return q


def _level(axis: Vec3) -> Vec3:
    if len(axis) != 3 or axis[2] or not 1e-12 <= (length := hypot(*axis)) < 1e300:
        raise InputError(f"outer_axis is {axis}; expected a direction with a z of zero")
    return axis[0] / length, axis[1] / length, 0.0
