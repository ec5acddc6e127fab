"""What physics says about readings of unknown units, order and frame.

Each function takes arrays with one row a sample, and time in any unit.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quat_control.logs.options import ACCEL_UNITS
from quat_control.rotations.frames import enu_flu_from_ned_frd, enu_from_ned, flu_from_frd
from quat_control.state import GRAVITY_M_S2, Fix, ImuSample

Array = NDArray[Any]
FRAMES = {"enu": "z is up (ENU, FLU)", "ned": "z is down (NED, FRD)"}
NEGATED = "the accelerometer gives gravity and not its reaction, so it is negated"
_LEAST_TURN_RAD = 0.002  # RMS, in one window. Less may be only noise or an estimator's drift.
_LEAST_ROWS = 8
_VERTICAL = 0.7


class Fit(NamedTuple):
    """The turn seen is `scale` times the gyro's reading times the time, with this correlation."""

    correlation: float = 0.0
    scale: float = 0.0

    @property
    def good(self) -> bool:
        return self.correlation > 0.8

    @property
    def bad(self) -> bool:
        """Whether there was motion to compare, and it did not match."""
        return self.scale != 0.0 and self.correlation < 0.3

    def matches(self, scale: float) -> bool:
        return self.good and 0.5 < self.scale / scale < 2.0

    def contradicts(self, scale: float) -> bool:
        return self.bad or (self.good and not self.matches(scale))


def gyro_against_orientation(time: Array, gyro: Array, q_wxyz: Array) -> Fit:
    time, gyro, q = _whole(time, gyro, q_wxyz)
    if len(time) < _LEAST_ROWS:
        return Fit()
    a, b = _unit(q[:-1]), _unit(q[1:])
    turn = a[:, :1] * b[:, 1:] - b[:, :1] * a[:, 1:] - np.cross(a[:, 1:], b[:, 1:])
    turn *= 2.0 * np.sign(np.sum(a * b, axis=1, keepdims=True))
    return _fit(time, gyro, turn)


def gyro_against_gravity(time: Array, gyro: Array, accel: Array) -> Fit:
    """Gravity turns against the body. This holds in the hand, and hardly in flight."""
    time, gyro, accel = _whole(time, gyro, accel)
    if len(time) < _LEAST_ROWS:
        return Fit()
    up = _unit(accel)
    return _fit(time, np.cross(up, gyro), np.diff(up, axis=0))


def upward(accel: Array, q_wxyz: Array | None = None) -> int:
    """Return 1 if the mean reading points along +z, -1 if along -z, and otherwise 0.

    With an orientation that is the world's z, and without one the body's.
    """
    if q_wxyz is None:
        (accel,) = _whole(accel)
    else:
        accel, q = _whole(accel, q_wxyz)
        q = _unit(q)
        twice = 2.0 * np.cross(q[:, 1:], accel)
        accel = accel + q[:, :1] * twice + np.cross(q[:, 1:], twice)
    size = np.linalg.norm(accel, axis=1).sum()
    share = accel[:, 2].sum() / size if size else 0.0
    return int(share > _VERTICAL) - int(share < -_VERTICAL)


def typical_length(vectors: Array) -> float:
    (vectors,) = _whole(vectors)
    return float(np.median(np.linalg.norm(vectors, axis=1))) if len(vectors) else 0.0


def accel_unit(accel: Array) -> str | None:
    """Return the unit in which these readings are about one g long, if there is one."""
    length = typical_length(accel) / GRAVITY_M_S2
    return next((unit for unit, size in ACCEL_UNITS.items() if 0.75 < length * size < 1.4), None)


def sample_from_ned(sample: ImuSample) -> ImuSample:
    time_s, q, rate, accel, resets = sample
    q, accel = q and enu_flu_from_ned_frd(q), accel and flu_from_frd(accel)
    return ImuSample(time_s, q, flu_from_frd(rate), accel, resets)


def fix_from_ned(fix: Fix) -> Fix:
    time_s, position, velocity, q = fix
    velocity, q = velocity and enu_from_ned(velocity), q and enu_flu_from_ned_frd(q)
    return Fix(time_s, enu_from_ned(position), velocity, q)


def _fit(time: Array, rate: Array, seen: Array) -> Fit:
    """Compare over windows of a few lengths: short ones show noise, and long ones drift."""
    steps = np.diff(time)[:, None]
    follows = (steps > 0.0) & (steps < 5.0 * np.median(steps))
    gyro_sum = np.cumsum(0.5 * (rate[1:] + rate[:-1]) * steps * follows, axis=0)
    seen_sum = np.cumsum(seen * follows, axis=0)
    fits = []
    for rows in (1, 5, 25, 125):
        if len(steps) >= 5 * rows:
            x, y = gyro_sum[rows:] - gyro_sum[:-rows], seen_sum[rows:] - seen_sum[:-rows]
            xx, xy, yy = np.sum(x * x), np.sum(x * y), np.sum(y * y)
            if xx > 0.0 and yy > len(y) * _LEAST_TURN_RAD**2:
                fits.append(Fit(float(xy / np.sqrt(xx) / np.sqrt(yy)), float(xy / xx) or 1e-300))
    return max(fits, default=Fit())


def _whole(*arrays: Array) -> list[Array]:
    keep = np.all(np.abs(np.column_stack(arrays)) < 1e30, axis=1)
    return [array[keep] for array in arrays]


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12))
