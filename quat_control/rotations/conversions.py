"""Between quaternions and the forms that are made of vectors."""

from __future__ import annotations

from math import atan2, hypot

from quat_control.rotations import checks, floats
from quat_control.rotations.checks import Numbers
from quat_control.rotations.floats import Quat, Vec3

_UP = (0.0, 0.0, 1.0)


def from_xyzw(q_xyzw: Numbers) -> Quat:
    """Read a quaternion in the order of ROS messages and scipy."""
    x, y, z, w = checks.rotation(q_xyzw)
    return w, x, y, z


def to_xyzw(q: Numbers) -> tuple[float, float, float, float]:
    w, x, y, z = checks.rotation(q)
    return x, y, z, w


def from_rotvec(rotvec: Numbers) -> Quat:
    """Return the turn about a vector by its length: the exponential map."""
    return floats.exp(*checks.vector(rotvec, "the rotation vector"))


def to_rotvec(q: Numbers) -> Vec3:
    """Return the rotation vector, of length up to pi: the logarithm."""
    return floats.log(checks.rotation(q))


def from_axis_angle(axis: Numbers, angle: float) -> Quat:
    (x, y, z), angle = checks.direction(axis, "the axis"), checks.number(angle, "the angle")
    return floats.exp(angle * x, angle * y, angle * z)


def to_axis_angle(q: Numbers) -> tuple[Vec3, float]:
    """Return a unit axis, and an angle in [0, pi]. The identity has the axis x."""
    x, y, z = to_rotvec(q)
    angle = hypot(x, y, z)
    return ((x / angle, y / angle, z / angle) if angle else (1.0, 0.0, 0.0)), angle


def between(a: Numbers, b: Numbers) -> Quat:
    """Return the shortest turn that takes the direction of a to that of b."""
    u, v = checks.direction(a, "the first vector"), checks.direction(b, "the second vector")
    x, y, z = floats.cross(u, v)
    sine, cosine = hypot(x, y, z), u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
    if sine < 1e-8 and cosine < 0.0:  # Opposite: any axis across them will do.
        least = min(range(3), key=lambda i: abs(u[i]))
        across = floats.cross(u, (float(least == 0), float(least == 1), float(least == 2)))
        return floats.unit((0.0, *across))
    k = atan2(sine, cosine) / sine if sine else 0.0
    return floats.exp(k * x, k * y, k * z)


def from_direction_angle(direction: Numbers, angle: float) -> Quat:
    """Point the body's z axis along a direction, then twist about it."""
    tilt = between(_UP, checks.direction(direction, "the direction"))
    return floats.multiply(tilt, floats.about_z(checks.number(angle, "the angle")))


def to_direction_angle(q: Numbers) -> tuple[Vec3, float]:
    """Return where the body's z axis points, and the twist about it, in [-pi, pi]."""
    attitude = checks.rotation(q)
    direction = floats.body_z(attitude)
    return direction, floats.yaw_of(floats.relative(between(_UP, direction), attitude))
