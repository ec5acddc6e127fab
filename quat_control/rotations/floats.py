"""Quaternion arithmetic on plain floats, for code that runs on every sample.

Nothing here checks its input: quaternions are taken to be finite and, where they stand for a
rotation, of unit length. `as_rotation` is the gate that makes them so.

The norms are plain square roots, which compile to a few instructions where `math.hypot` stays a
call into Python. They overflow to infinity from 1e154.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import atan2, cos, hypot, inf, pi, sin, sqrt
from typing import Final

Vec3 = tuple[float, float, float]
Quat = tuple[float, float, float, float]

IDENTITY: Final[Quat] = (1.0, 0.0, 0.0, 0.0)
ZERO: Final[Vec3] = (0.0, 0.0, 0.0)
UP: Final[Vec3] = (0.0, 0.0, 1.0)
_HUGE: Final = 1e150


def as_rotation(q_wxyz: Sequence[float]) -> Quat | None:
    """Return q at unit length, or None if it is zero or not finite."""
    w, x, y, z = q_wxyz
    length = hypot(w, x, y, z)
    if not 1e-12 <= length < inf:
        return None
    return w / length, x / length, y / length, z / length


def add(a: Vec3, b: Vec3, k: float = 1.0) -> Vec3:
    """Return a + k b."""
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]


def toward(a: Vec3, b: Vec3, k: float) -> Vec3:
    """Return a + k (b - a): one step of a low-pass filter."""
    x, y, z = a
    return x + k * (b[0] - x), y + k * (b[1] - y), z + k * (b[2] - z)


def scaled(a: Vec3, k: float) -> Vec3:
    return k * a[0], k * a[1], k * a[2]


def dot(a: Vec3, b: Vec3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vec3, b: Vec3) -> Vec3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def norm(a: Vec3) -> float:
    x, y, z = a
    return sqrt(x * x + y * y + z * z)


def norm2(x: float, y: float) -> float:
    return sqrt(x * x + y * y)


def norm3(x: float, y: float, z: float) -> float:
    return sqrt(x * x + y * y + z * z)


def distance(a: Vec3, b: Vec3) -> float:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return sqrt(x * x + y * y + z * z)


def clamp(value: float, low: float, high: float) -> float:
    """Return min(max(value, low), high), in a third of the time."""
    if value < low:
        value = low
    return high if value > high else value


def unit(q: Quat) -> Quat:
    w, x, y, z = q
    length = sqrt(w * w + x * x + y * y + z * z)
    return w / length, x / length, y / length, z / length


def conjugate(q: Quat) -> Quat:
    return q[0], -q[1], -q[2], -q[3]


def multiply(a: Quat, b: Quat) -> Quat:
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def relative(a: Quat, b: Quat) -> Quat:
    """Return conj(a) * b: the turn, in the body axes of a, that takes a to b."""
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        aw * bw + ax * bx + ay * by + az * bz,
        aw * bx - ax * bw - ay * bz + az * by,
        aw * by + ax * bz - ay * bw - az * bx,
        aw * bz - ax * by + ay * bx - az * bw,
    )


def rotate(q: Quat, v: Vec3) -> Vec3:
    """Return a body-fixed vector as seen from the world."""
    w, x, y, z = q
    vx, vy, vz = v
    tx, ty, tz = 2.0 * (y * vz - z * vy), 2.0 * (z * vx - x * vz), 2.0 * (x * vy - y * vx)
    return (
        vx + w * tx + y * tz - z * ty,
        vy + w * ty + z * tx - x * tz,
        vz + w * tz + x * ty - y * tx,
    )


def unrotate(q: Quat, v: Vec3) -> Vec3:
    """Return a world-fixed vector as seen from the body."""
    w, x, y, z = q
    vx, vy, vz = v
    tx, ty, tz = 2.0 * (y * vz - z * vy), 2.0 * (z * vx - x * vz), 2.0 * (x * vy - y * vx)
    return (
        vx - w * tx + y * tz - z * ty,
        vy - w * ty + z * tx - x * tz,
        vz - w * tz + x * ty - y * tx,
    )


def body_z(q: Quat) -> Vec3:
    """Return the body's z axis, along which fixed rotors push, as seen from the world."""
    w, x, y, z = q
    return 2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)


def exp(x: float, y: float, z: float) -> Quat:
    """Return the rotation whose rotation vector is (x, y, z)."""
    angle = sqrt(x * x + y * y + z * z)
    if angle > _HUGE:
        angle = hypot(x, y, z)
    k = sin(0.5 * angle) / angle if angle > 1e-8 else 0.5
    return cos(0.5 * angle), k * x, k * y, k * z


def log(q: Quat) -> Vec3:
    """Return the rotation vector of q, the short way round."""
    w, x, y, z = canonical(q)
    length = sqrt(x * x + y * y + z * z)
    k = 2.0 * atan2(length, w) / length if length > 1e-8 else 2.0
    return k * x, k * y, k * z


def canonical(q: Quat) -> Quat:
    """Of q and -q, return the one whose first non-zero component is positive."""
    w, x, y, z = q
    return (-w, -x, -y, -z) if (w or x or y or z) < 0.0 else q


def about_z(angle: float) -> Quat:
    return cos(0.5 * angle), 0.0, 0.0, sin(0.5 * angle)


def from_rpy(roll: float, pitch: float, yaw: float) -> Quat:
    """Return the rotation that ROS calls roll, pitch and yaw: about the fixed x, y and z."""
    return multiply(about_z(yaw), multiply(exp(0.0, pitch, 0.0), exp(roll, 0.0, 0.0)))


def wrap(angle: float) -> float:
    """Return the same angle in [-pi, pi)."""
    return (angle + pi) % (2.0 * pi) - pi


def tilt_of(q: Quat) -> float:
    """Return the angle between the z axis and its image under q, in [0, pi]."""
    w, x, y, z = q
    # atan2 stays accurate for tiny angles, where acos loses half the digits.
    return 2.0 * atan2(sqrt(x * x + y * y), sqrt(w * w + z * z))


def yaw_of(q: Quat) -> float:
    """Return the turn about z that remains of q once its tilt is taken out, in [-pi, pi]."""
    w, _, _, z = q if q[0] > 0.0 else canonical(q)
    return 2.0 * atan2(z, abs(w)) if w * w + z * z >= 1e-18 else 0.0


def split(q: Quat) -> tuple[float, float, float, float]:
    """Write q as tilt * yaw. Return the tilt angle, the x and y of its axis, and the yaw angle.

    At a tilt of 180 degrees the split is not unique; all of q is then taken as tilt.
    """
    w, x, y, z = q
    if (w or x or y or z) < 0.0:
        w, x, y, z = -w, -x, -y, -z
    upright, sideways = sqrt(w * w + z * z), sqrt(x * x + y * y)
    if upright < 1e-9:
        return pi, x / sideways, y / sideways, 0.0
    yaw = 2.0 * atan2(z, abs(w))
    if sideways < 1e-12:
        return 0.0, 1.0, 0.0, yaw
    k = 1.0 / (upright * sideways)
    return 2.0 * atan2(sideways, upright), k * (w * x - y * z), k * (w * y + x * z), yaw


def tilted_at_most(q: Quat, limit: float) -> Quat:
    """Return q with its tilt cut back to a limit, in the same direction and with the same yaw."""
    tilt, x, y, yaw = split(q)
    return q if tilt <= limit else multiply(exp(limit * x, limit * y, 0.0), about_z(yaw))


def lean(direction: Vec3, yaw: float) -> Quat:
    """Return tilt * yaw, with the tilt that points z along a direction other than straight down."""
    x, y, z = direction
    across = x * x + y * y
    w = sqrt(across + z * z) + z
    k = 1.0 / sqrt(w * w + across)
    c, s = k * cos(0.5 * yaw), k * sin(0.5 * yaw)
    return w * c, x * s - y * c, x * c + y * s, w * s


# A thruster on two joints, whose outer `axis` is level and of unit length. See docs/tiltrotor.md.


def thrust_direction(outer: float, inner: float, axis: Vec3) -> Vec3:
    ax, ay, _ = axis
    along, upright = -sin(inner), cos(inner)
    across = upright * sin(outer)
    return along * ax + across * ay, along * ay - across * ax, upright * cos(outer)


def joint_angles(force: Vec3, axis: Vec3) -> tuple[float, float]:
    """Return the angles that point a thruster along a force, with the inner within 90 degrees."""
    x, y, z = force
    ax, ay, _ = axis
    across = x * ay - y * ax
    return atan2(across, z), atan2(-x * ax - y * ay, sqrt(across * across + z * z))
