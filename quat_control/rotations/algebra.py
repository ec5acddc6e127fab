"""Quaternion algebra, which keeps lengths, and operations on rotations, which normalise first."""

from __future__ import annotations

from math import hypot

import numpy as np

from quat_control.rotations import checks, floats
from quat_control.rotations.checks import Matrix, Numbers
from quat_control.rotations.floats import Quat, Vec3

IDENTITY = floats.IDENTITY


def multiply(a: Numbers, b: Numbers) -> Quat:
    """Return the Hamilton product a * b."""
    return floats.multiply(checks.quaternion(a), checks.quaternion(b))


def divide(a: Numbers, b: Numbers) -> Quat:
    """Return a * inverse(b)."""
    return floats.multiply(checks.quaternion(a), inverse(b))


def conjugate(q: Numbers) -> Quat:
    return floats.conjugate(checks.quaternion(q))


def negate(q: Numbers) -> Quat:
    """Return -q, which is the same rotation."""
    w, x, y, z = checks.quaternion(q)
    return -w, -x, -y, -z


def inverse(q: Numbers) -> Quat:
    w, x, y, z = checks.quaternion(q)
    square = w * w + x * x + y * y + z * z
    return w / square, -x / square, -y / square, -z / square


def dot(a: Numbers, b: Numbers) -> float:
    return sum(i * j for i, j in zip(checks.quaternion(a), checks.quaternion(b), strict=True))


def norm(q: Numbers) -> float:
    return hypot(*checks.quaternion(q))


def normalize(q: Numbers) -> Quat:
    return checks.rotation(q)


def canonical(q: Numbers) -> Quat:
    """Of q and -q, return the one whose first non-zero component is positive."""
    return floats.canonical(checks.quaternion(q))


def left_matrix(q: Numbers) -> Matrix:
    """Return L, such that q * b is L @ b."""
    w, x, y, z = checks.quaternion(q)
    return np.array([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]])


def right_matrix(q: Numbers) -> Matrix:
    """Return M, such that a * q is M @ a."""
    w, x, y, z = checks.quaternion(q)
    return np.array([[w, -x, -y, -z], [x, w, z, -y], [y, -z, w, x], [z, y, -x, w]])


def rotate(q: Numbers, vector: Numbers) -> Vec3:
    """Return a body-fixed vector as seen from the world."""
    return floats.rotate(checks.rotation(q), checks.vector(vector))


def unrotate(q: Numbers, vector: Numbers) -> Vec3:
    """Return a world-fixed vector as seen from the body."""
    return floats.unrotate(checks.rotation(q), checks.vector(vector))


def compose(*turns: Numbers, axes: str = "body") -> Quat:
    """Make each turn in order, about the moved "body" axes or the fixed "world" axes."""
    result = IDENTITY
    for turn in turns if checks.is_body(axes) else reversed(turns):
        result = floats.multiply(result, checks.rotation(turn))
    return result


def relative(a: Numbers, b: Numbers, axes: str = "body") -> Quat:
    """Return the turn that takes a to b, about the "body" axes of a or the "world" axes."""
    start, end = floats.conjugate(checks.rotation(a)), checks.rotation(b)
    return floats.multiply(start, end) if checks.is_body(axes) else floats.multiply(end, start)


def in_body_axes(q: Numbers, turn: Numbers) -> Quat:
    """Write a turn about world axes in the axes of a body whose attitude is q."""
    return floats.multiply(relative(q, turn), checks.rotation(q))


def angle_between(a: Numbers, b: Numbers) -> float:
    """Return the angle of the shortest turn from one attitude to another, in [0, pi]."""
    return hypot(*floats.log(relative(a, b)))


def slerp(a: Numbers, b: Numbers, t: float) -> Quat:
    """Turn steadily, the short way, from a at t = 0 to b at t = 1. Other t carry the turn on."""
    (x, y, z), t = floats.log(relative(a, b)), checks.number(t, "t")
    return floats.multiply(checks.rotation(a), floats.exp(t * x, t * y, t * z))
