"""How the IMU sits in the body."""

from __future__ import annotations

from math import atan2, degrees, hypot, radians
from typing import Final

from quat_control.rotations.floats import Quat, Vec3, from_rpy

_SQUARE_DEG: Final = 10.0  # An angle this near a right angle is one, plus the slope of the floor.


def mounting_rotation(rpy_deg: Vec3) -> Quat:
    """Return the rotation that takes the IMU's axes to the body's."""
    return from_rpy(*map(radians, rpy_deg))


def suggest_mounting(up: Vec3) -> Vec3:
    """Return the mounting of an IMU that reads this acceleration on a level vehicle.

    Gravity does not show the yaw, which is left at zero.
    """
    x, y, z = up
    pitch = _squared(degrees(atan2(-x, hypot(y, z))))
    roll = 0.0 if abs(pitch) == 90.0 else _squared(degrees(atan2(y, z)))
    return 180.0 if roll == -180.0 else roll, pitch, 0.0


def _squared(angle_deg: float) -> float:
    nearest = 90 * round(angle_deg / 90.0)
    return float(nearest if abs(angle_deg - nearest) < _SQUARE_DEG else round(angle_deg))
