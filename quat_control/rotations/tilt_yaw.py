"""Tilt moves the body's z axis, along which rotors push. Yaw only turns about it."""

from __future__ import annotations

from quat_control.errors import InputError
from quat_control.rotations import algebra, checks, floats
from quat_control.rotations.checks import Numbers
from quat_control.rotations.floats import Quat, Vec3


def split_tilt_yaw(q: Numbers, order: str = "tilt_yaw") -> tuple[Quat, Quat]:
    """Return (tilt, yaw), such that q is tilt * yaw, or yaw * tilt for the order "yaw_tilt".

    Upside down the split is not unique; all of q is then taken as tilt.
    """
    attitude = floats.canonical(checks.rotation(q))
    yaw = floats.about_z(floats.yaw_of(attitude))
    if checks.choice(order, "order", "tilt_yaw", "yaw_tilt") == "tilt_yaw":
        w, x, y, _ = floats.multiply(attitude, floats.conjugate(yaw))
    else:
        w, x, y, _ = floats.relative(yaw, attitude)
    return (w, x, y, 0.0), yaw


def tilt_angle(q: Numbers) -> float:
    """Return the angle between the body's z axis and the world's, in [0, pi]."""
    return floats.tilt_of(checks.rotation(q))


def yaw_angle(q: Numbers) -> float:
    """Return the yaw of the split, in [-pi, pi]: Euler's only where roll or pitch is zero."""
    return floats.yaw_of(checks.rotation(q))


def limit_yaw(q: Numbers, limit: float) -> Quat:
    """Return q with the same tilt, and its yaw held within the limit either way."""
    if (limit := checks.number(limit, "the limit")) < 0.0:
        raise InputError(f"the limit is {limit}; expected zero or more")
    yaw = min(max(yaw_angle(q), -limit), limit)
    return floats.multiply(split_tilt_yaw(q)[0], floats.about_z(yaw))


def attitude_error(q: Numbers, target: Numbers, yaw_limit: float | None = None) -> Vec3:
    """Return the rotation vector, in body axes, that takes q to the target."""
    error = algebra.relative(q, target)
    return floats.log(error if yaw_limit is None else limit_yaw(error, yaw_limit))
