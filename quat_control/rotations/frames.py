"""Between an autopilot's frames (NED world, FRD body) and ROS's (ENU world, FLU body).

Quaternions are scalar first, and take body coordinates to the world. Each change of frame is a
half turn, and so its own inverse; both names exist so that a call says which way it goes.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt

from quat_control.rotations.floats import Quat, Vec3

_HALF_ROOT = sqrt(0.5)


def enu_from_ned(vector: Sequence[float]) -> Vec3:
    """Convert a vector in world axes, such as a position or a velocity."""
    north, east, down = vector
    return float(east), float(north), -float(down)


def ned_from_enu(vector: Sequence[float]) -> Vec3:
    return enu_from_ned(vector)


def flu_from_frd(vector: Sequence[float]) -> Vec3:
    """Convert a vector in body axes, such as a gyro's or an accelerometer's reading."""
    forward, right, down = vector
    return float(forward), -float(right), -float(down)


def frd_from_flu(vector: Sequence[float]) -> Vec3:
    return flu_from_frd(vector)


def enu_flu_from_ned_frd(q_wxyz: Sequence[float]) -> Quat:
    """Convert an attitude. Level and facing north, the identity in NED, is a yaw of +90 deg."""
    w, x, y, z = map(float, q_wxyz)
    k = _HALF_ROOT
    return k * (w + z), k * (x + y), k * (x - y), k * (w - z)


def ned_frd_from_enu_flu(q_wxyz: Sequence[float]) -> Quat:
    return enu_flu_from_ned_frd(q_wxyz)
