"""Changes of frame for whole tracks. `rotations.frames` does the same for one value."""

from __future__ import annotations

import numpy as np

from quat_control.logs.onboard import Track
from quat_control.logs.series import Array

FRD_SIGNS = np.array([1.0, -1.0, -1.0])
"""What takes a vector in FRD axes to FLU."""


def enu_from_ned(track: Track) -> Track:
    north, east, down = track.values.T
    return Track(track.time_s, np.column_stack([east, north, -down]))


def enu_flu_from_ned_frd(track: Track) -> Track:
    w, x, y, z = track.values.astype(float).T
    return Track(track.time_s, np.sqrt(0.5) * np.column_stack([w + z, x + y, x - y, w - z]))


def from_rpy(track: Track) -> Track:
    """Return quaternions for yaw, then pitch, then roll, in radians about the body's axes."""
    half: Array = 0.5 * track.values.astype(float).T
    (cr, cp, cy), (sr, sp, sy) = np.cos(half), np.sin(half)
    w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
    y, z = cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy
    return Track(track.time_s, np.column_stack([w, x, y, z]))
