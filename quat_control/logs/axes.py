"""Rotations and changes of frame for whole tracks. `rotations` does the same for one value."""

from __future__ import annotations

import numpy as np

from quat_control.logs.onboard import Track
from quat_control.logs.series import Array

FRD_SIGNS = np.array([1.0, -1.0, -1.0])
"""What takes a vector in FRD axes to FLU."""
DEMAND_SIGNS = np.array([*FRD_SIGNS, 1.0])
"""The same for a torque in FRD axes and an upward thrust."""


def enu_from_ned(track: Track) -> Track:
    north, east, down = track.values.T
    return Track(track.time_s, np.column_stack([east, north, -down]))


def enu_flu_from_ned_frd(track: Track) -> Track:
    """It is sqrt(1/2) (w + z, x + y, x - y, w - z), worked out in place, as a log may be long."""
    (w, x, y, z), turned = track.values.T, np.empty(track.values.shape)
    for column, (a, b) in enumerate(((w, z), (x, y), (x, -y), (w, -z))):
        np.add(a, b, out=turned[:, column], dtype=float)
    turned *= np.sqrt(0.5)
    return Track(track.time_s, turned)


def from_rpy(track: Track) -> Track:
    """Return quaternions for yaw, then pitch, then roll, in radians about the body's axes."""
    half: Array = 0.5 * track.values.astype(float).T
    (cr, cp, cy), (sr, sp, sy) = np.cos(half), np.sin(half)
    w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
    y, z = cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy
    return Track(track.time_s, np.column_stack([w, x, y, z]))


def beside(track: Track, column: Array | float) -> Track:
    """Return the track with one more column."""
    more = np.broadcast_to(column, len(track.time_s))
    return Track(track.time_s, np.column_stack([track.values, more]))


def rates_of(attitude: Track) -> Track:
    """Return body rates, as the turn from the row before each to the row after it."""
    rows, last = np.arange(len(attitude.time_s)), len(attitude.time_s) - 1
    before, after = np.maximum(rows - 1, 0), np.minimum(rows + 1, last)
    a, b = attitude.values[before], attitude.values[after]
    w = np.sum(a * b, axis=1)
    vector = a[:, :1] * b[:, 1:] - b[:, :1] * a[:, 1:] - np.cross(a[:, 1:], b[:, 1:])
    sine = np.maximum(np.linalg.norm(vector, axis=1), 1e-12)
    angle_rad = 2.0 * np.copysign(np.arctan2(sine, np.abs(w)), w)
    span_s = attitude.time_s[after] - attitude.time_s[before]
    factor = angle_rad / sine / np.where(span_s > 0.0, span_s, np.inf)
    return Track(attitude.time_s, vector * factor[:, None])
