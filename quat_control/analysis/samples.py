"""The columns of a flight's samples, and rotations of many samples at once.

A row with no target is NaN and must stay so, which scipy's `Rotation` does not allow.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from quat_control.analysis.envelope import Array
from quat_control.rotations.floats import conjugate, multiply
from quat_control.vehicle import MOST_ROTORS

# Gathered from each output. What does not apply, such as a target while disarmed, is NaN.
TIME = 0
STEP = 1  # Seconds since the sample before.
DRIVEN = 2  # 1 while our commands fly the vehicle.
GUIDED = 3  # 1 while the position loop sets the attitude target.
SATURATED = 4
ORIENTATION = slice(5, 9)
TARGET = slice(9, 13)
GYRO = slice(13, 16)
TORQUE = slice(16, 19)
FORCE = slice(19, 22)
POSITION = slice(22, 25)
TARGET_POSITION = slice(25, 28)
JOINTS = slice(28, 36)
THRUSTS = slice(36, 36 + MOST_ROTORS)  # NaN past the vehicle's last rotor.
EXCITED = THRUSTS.stop  # 1 while the multisine of `excite` is added.
SOFTENED = EXCITED + 1  # 1 while the gains are softened.
ACCEL = slice(SOFTENED + 1, SOFTENED + 4)
THEIRS = ACCEL.stop  # 1 while whoever flies is not our controller.
# Of whoever flies.
AIRBORNE = THEIRS + 1  # 1 or 0. NaN if nothing tells.
THROTTLE = AIRBORNE + 1  # The mean motor command, from 0 to 1. NaN on the ground.
RATE_TARGET = slice(THROTTLE + 1, THROTTLE + 4)
GATHERED = RATE_TARGET.stop
# Worked out from those.
ERROR = slice(GATHERED, GATHERED + 2)  # Tilt, then yaw.
ANGLES = slice(ERROR.stop, ERROR.stop + 6)
TARGET_ANGLES = slice(ANGLES.stop, ANGLES.stop + 6)
WIDTH = TARGET_ANGLES.stop


def completed(rows: Array) -> Array:
    """Return gathered rows with the columns that follow from them."""
    q, target = rows[:, ORIENTATION], rows[:, TARGET]
    whole = np.empty((len(rows), WIDTH), order="F")
    whole[:, :GATHERED], whole[:, ERROR] = rows, tilt_and_yaw(relative(q, target))
    whole[:, ANGLES], whole[:, TARGET_ANGLES] = angles_deg(q), angles_deg(target)
    return whole


def joined(earlier: Array, later: Array) -> Array:
    """Return the rows of both, stored by column."""
    rows = np.empty((len(earlier) + len(later), later.shape[1]), order="F")
    rows[: len(earlier)], rows[len(earlier) :] = earlier, later
    return rows


def chosen(rows: Array, mask: NDArray[np.bool_]) -> Array:
    """Return `rows[mask]`, still stored by column. Rows that are all in one run are not copied."""
    where = np.flatnonzero(mask)
    if len(where) and where[-1] - where[0] == len(where) - 1:
        return rows[where[0] : where[-1] + 1]
    return np.asfortranarray(rows[where])


def thrusts(rows: Array) -> Array:
    """Return the thrusts of the rotors that the vehicle has."""
    columns = rows[:, THRUSTS]
    return np.asarray(columns[:, ~np.isnan(columns).all(axis=0)])


def relative(a: Array, b: Array) -> Array:
    """Return the shorter turn from each a to b, in a's axes. Either may be a single row."""
    q = np.stack(multiply(conjugate(tuple(a.T)), tuple(b.T)), axis=-1)  # Column by column.
    return np.asarray(q * np.where(q[..., :1] < 0.0, -1.0, 1.0))


def turn_rad(a: Array, b: Array) -> Array:
    """Return `relative` as rotation vectors."""
    q = relative(a, b)
    sine = np.maximum(np.linalg.norm(q[..., 1:], axis=-1, keepdims=True), 1e-12)
    return np.asarray(q[..., 1:] * 2.0 * np.arctan2(sine, q[..., :1]) / sine)


def tilt_and_yaw(q: Array) -> Array:
    w, x, y, z = q.T
    halves = [np.arctan2(np.hypot(x, y), np.hypot(w, z)), np.arctan2(z, w)]
    return np.asarray(2.0 * np.column_stack(halves))


def angles_deg(q: Array) -> Array:
    """Return roll, pitch and yaw twice: in ROS's order, Z-Y-X, and then in the order Z-X-Y.

    The first is singular at 90 degrees of pitch, the second at 90 degrees of roll.
    """
    w, x, y, z = q.T
    nose_down, left_up, upright = 2 * (w * y - x * z), 2 * (w * x + y * z), 1 - 2 * (x * x + y * y)
    angles = [
        np.arctan2(left_up, upright),
        np.arcsin(np.clip(nose_down, -1.0, 1.0)),
        np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
        np.arcsin(np.clip(left_up, -1.0, 1.0)),
        np.arctan2(nose_down, upright),
        np.arctan2(2 * (w * z - x * y), 1 - 2 * (x * x + z * z)),
    ]
    return np.asarray(np.degrees(np.column_stack(angles)))
