"""Between ROS's axes and others': an autopilot's (`frames`, with checks), and Y-up graphics'.

Right-handed Y-up has x left, y up and z forward (glTF). Left-handed has x right (Unity).
"""

from __future__ import annotations

from quat_control.rotations import checks, frames
from quat_control.rotations.checks import Numbers
from quat_control.rotations.floats import Quat, Vec3


def enu_from_ned(vector: Numbers) -> Vec3:
    """Convert a vector in world axes."""
    return frames.enu_from_ned(checks.vector(vector))


def ned_from_enu(vector: Numbers) -> Vec3:
    return frames.ned_from_enu(checks.vector(vector))


def flu_from_frd(vector: Numbers) -> Vec3:
    """Convert a vector in body axes."""
    return frames.flu_from_frd(checks.vector(vector))


def frd_from_flu(vector: Numbers) -> Vec3:
    return frames.frd_from_flu(checks.vector(vector))


def enu_flu_from_ned_frd(q: Numbers) -> Quat:
    """Convert an attitude. Level and facing north, the identity in NED, is a yaw of +90 deg."""
    return frames.enu_flu_from_ned_frd(checks.rotation(q))


def ned_frd_from_enu_flu(q: Numbers) -> Quat:
    return frames.ned_frd_from_enu_flu(checks.rotation(q))


def from_y_up(q: Numbers, handed: str) -> Quat:
    """Convert an attitude from "right" or "left" handed Y-up axes. Both are scalar first."""
    w, *rest = checks.rotation(q)
    return (w, *vector_from_y_up(rest, handed, axial=True))


def to_y_up(q: Numbers, handed: str) -> Quat:
    w, *rest = checks.rotation(q)
    return (w, *vector_to_y_up(rest, handed, axial=True))


def vector_from_y_up(vector: Numbers, handed: str, axial: bool = False) -> Vec3:
    """Set `axial` for an angular velocity or a torque, whose sign follows the handedness."""
    (x, y, z), (side, rest) = checks.vector(vector), _signs(handed, axial)
    return rest * z, side * x, rest * y


def vector_to_y_up(vector: Numbers, handed: str, axial: bool = False) -> Vec3:
    (x, y, z), (side, rest) = checks.vector(vector), _signs(handed, axial)
    return side * y, rest * z, rest * x


def _signs(handed: str, axial: bool) -> tuple[float, float]:
    """Return the sign of the sideways component, and that of the other two."""
    if checks.choice(handed, "handed", "right", "left") == "right":
        return 1.0, 1.0
    return (1.0, -1.0) if axial else (-1.0, 1.0)
