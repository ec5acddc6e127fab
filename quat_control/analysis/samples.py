"""The columns of a flight's samples, and rotations of many samples at once."""

from __future__ import annotations

import numpy as np

from quat_control.analysis.envelope import Array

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
THRUSTS = slice(28, 32)
JOINTS = slice(32, 40)
GATHERED = 40
# Worked out from those.
ERROR = slice(40, 42)  # Tilt, then yaw.
ANGLES = slice(42, 48)
TARGET_ANGLES = slice(48, 54)
WIDTH = 54


def completed(rows: Array) -> Array:
    """Return gathered rows with the columns that follow from them."""
    q, target = rows[:, ORIENTATION], rows[:, TARGET]
    return np.hstack([rows, tilt_and_yaw(relative(q, target)), angles_deg(q), angles_deg(target)])


def relative(a: Array, b: Array) -> Array:
    """Return the shorter turn from each a to b, in a's axes. Either may be a single row."""
    w = np.sum(a * b, axis=-1, keepdims=True)
    v = a[..., :1] * b[..., 1:] - b[..., :1] * a[..., 1:] - np.cross(a[..., 1:], b[..., 1:])
    return np.asarray(np.concatenate([w, v], axis=-1) * np.where(w < 0.0, -1.0, 1.0))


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
