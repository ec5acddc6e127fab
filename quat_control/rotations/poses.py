"""A place and an orientation together: parents and children, rings, and their line of text."""

from __future__ import annotations

import reprlib
from math import tau
from numbers import Integral
from typing import NamedTuple

from quat_control.errors import InputError
from quat_control.rotations import checks, floats
from quat_control.rotations.checks import Numbers
from quat_control.rotations.conversions import from_axis_angle
from quat_control.rotations.floats import Quat, Vec3

MAX_RING = 100_000
PoseLike = tuple[Numbers, Numbers]


class Pose(NamedTuple):
    position: Vec3 = floats.ZERO
    orientation_wxyz: Quat = floats.IDENTITY


_ORIGIN = Pose()


def child_pose(parent: PoseLike, child: PoseLike) -> Pose:
    """Return the world pose of a child whose pose is given in its parent's axes."""
    ((x, y, z), q), (offset, turn) = _pose(parent), _pose(child)
    dx, dy, dz = floats.rotate(q, offset)
    return Pose((x + dx, y + dy, z + dz), floats.multiply(q, turn))


def relative_pose(parent: PoseLike, pose: PoseLike) -> Pose:
    """Return a world pose in a parent's axes. It undoes `child_pose`."""
    ((px, py, pz), q), ((x, y, z), turn) = _pose(parent), _pose(pose)
    return Pose(floats.unrotate(q, (x - px, y - py, z - pz)), floats.relative(q, turn))


def ring(count: int, axis: Numbers = (0.0, 0.0, 1.0), first: PoseLike = _ORIGIN) -> list[Pose]:
    """Return copies of a pose, evenly spaced about an axis through the origin."""
    if not isinstance(count, Integral) or not 1 <= count <= MAX_RING:
        raise InputError(f"count is {count!r}; expected a whole number from 1 to {MAX_RING}")
    turns = (from_axis_angle(axis, tau * k / count) for k in range(count))
    return [child_pose((floats.ZERO, turn), first) for turn in turns]


def parse_pose_entry(entry: str) -> tuple[str, Pose]:
    """Read `name px py pz qw qx qy qz`. The quaternion may have any length but zero."""
    try:
        name, *words = str(entry).split()
        x, y, z, qw, qx, qy, qz = map(float, words)
    except ValueError:
        raise InputError(
            f"the pose entry is {reprlib.repr(entry)}; expected 'name px py pz qw qx qy qz'"
        ) from None
    return name, _pose(((x, y, z), (qw, qx, qy, qz)))


def format_pose_entry(name: str, pose: PoseLike) -> str:
    if not isinstance(name, str) or name.split() != [name]:
        raise InputError(f"the name is {name!r}; expected one word")
    position, q = _pose(pose)
    return " ".join([name, *(f"{value + 0.0:.15g}" for value in (*position, *q))])


def _pose(pose: PoseLike) -> Pose:
    try:
        position, q = pose
    except (TypeError, ValueError):
        raise InputError(
            f"the pose is {reprlib.repr(pose)}; expected a position and a quaternion"
        ) from None
    return Pose(checks.vector(position, "the position"), checks.rotation(q))
