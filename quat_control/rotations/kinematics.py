"""Rotations that change. `rate` is an angular velocity in rad/s, in "body" or "world" axes."""

from __future__ import annotations

from math import cos, sin, tan

import numpy as np

from quat_control.errors import InputError
from quat_control.rotations import algebra, checks, floats
from quat_control.rotations.checks import Matrix, Numbers
from quat_control.rotations.conversions import from_axis_angle, from_rotvec
from quat_control.rotations.euler import LOCKED, euler_order
from quat_control.rotations.floats import Quat, Vec3
from quat_control.rotations.matrices import to_matrix


def skew(vector: Numbers) -> Matrix:
    """Return the matrix of the cross product: skew(a) @ b is a x b."""
    x, y, z = checks.vector(vector)
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def rodrigues(axis: Numbers, angle: float) -> Matrix:
    """Return the matrix R of a turn about an axis."""
    return to_matrix(from_axis_angle(axis, angle))


def quaternion_rate(q: Numbers, rate: Numbers, axes: str = "body") -> Quat:
    """Return dq/dt."""
    attitude, (x, y, z) = checks.rotation(q), checks.vector(rate, "the rate")
    half = (0.0, 0.5 * x, 0.5 * y, 0.5 * z)
    if checks.is_body(axes):
        return floats.multiply(attitude, half)
    return floats.multiply(half, attitude)


def matrix_rate(q: Numbers, rate: Numbers, axes: str = "body") -> Matrix:
    """Return dR/dt."""
    return to_matrix(q) @ skew(rate) if checks.is_body(axes) else skew(rate) @ to_matrix(q)


def integrate(q: Numbers, rate: Numbers, dt: float, axes: str = "body") -> Quat:
    """Return the attitude dt seconds on. It is exact for a steady rate."""
    turn = from_rotvec(_rate(rate) * checks.number(dt, "dt"))
    return algebra.compose(q, turn, axes=axes)


def angular_velocity(a: Numbers, b: Numbers, dt: float, axes: str = "body") -> Vec3:
    """Return the steady rate that takes a to b, the short way, in dt seconds."""
    if abs(dt := checks.number(dt, "dt")) < checks.SMALLEST:
        raise InputError("dt is zero; expected the time between the two attitudes")
    x, y, z = floats.log(algebra.relative(a, b, axes))
    return x / dt, y / dt, z / dt


def rate_from_axis_angle(
    axis: Numbers, angle: float, axis_rate: Numbers, angle_rate: float, axes: str = "body"
) -> Vec3:
    """Return the angular velocity of a turn whose axis and angle both change."""
    n, angle = np.array(checks.direction(axis, "the axis")), checks.number(angle, "the angle")
    swing = np.array(checks.vector(axis_rate, "the axis's rate"))
    swing = (swing - n * (n @ swing)) / (n @ checks.vector(axis))  # That of the unit axis.
    across = (cos(angle) - 1.0 if checks.is_body(axes) else 1.0 - cos(angle)) * np.cross(n, swing)
    along = checks.number(angle_rate, "the angle's rate") * n
    return checks.vector(along + sin(angle) * swing + across, "the rate")


def axis_angle_rates(
    axis: Numbers, angle: float, rate: Numbers, axes: str = "body"
) -> tuple[Vec3, float]:
    """Return the rates of the unit axis and of the angle."""
    n, angle = checks.direction(axis, "the axis"), checks.number(angle, "the angle")
    if abs(sin(0.5 * angle)) < checks.SMALLEST:
        raise InputError("the axis has no rate at an angle of zero; integrate the quaternion")
    cross, omega = skew(n), _rate(rate)
    first = cross if checks.is_body(axes) else -cross
    swing = 0.5 * (first - cross @ cross / tan(0.5 * angle)) @ omega
    return checks.vector(swing, "the axis's rate"), float(omega @ n)


def rate_from_euler(
    angles: Numbers, angle_rates: Numbers, order: str = "sxyz", axes: str = "body"
) -> Vec3:
    """Return the angular velocity of changing Euler angles."""
    return checks.vector(_gimbals(angles, order, axes) @ _rate(angle_rates), "the rate")


def euler_rates(angles: Numbers, rate: Numbers, order: str = "sxyz", axes: str = "body") -> Vec3:
    """Return the rates of the Euler angles."""
    gimbals = _gimbals(angles, order, axes)
    if abs(np.linalg.det(gimbals)) < LOCKED:
        raise InputError("Euler angles have no rates at gimbal lock; integrate the quaternion")
    return checks.vector(np.linalg.solve(gimbals, _rate(rate)), "the rate")


def _gimbals(angles: Numbers, order: str, axes: str) -> Matrix:
    """Return, as columns, the axis about which each angle turns."""
    name, values = euler_order(order), checks.vector(angles, "the set of angles")
    turned, columns = floats.IDENTITY, np.zeros((3, 3))
    for index in (0, 1, 2) if name[0] == "r" else (2, 1, 0):
        axis = np.eye(3)["xyz".index(name[index + 1])]
        columns[:, index] = algebra.rotate(turned, axis)
        turned = floats.multiply(turned, from_axis_angle(axis, values[index]))
    return to_matrix(turned).T @ columns if checks.is_body(axes) else columns


def _rate(rate: Numbers) -> Matrix:
    return checks.array(rate, (3,), "the rate")
