"""Waypoints, checked and packed into blocks of bytes.

A block holds rows of `WIDTH` doubles, and begins with the row on which the one before it ended, so
that no segment lies across two. Bytes cannot change, so a saved state shares them and copies none.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from itertools import chain
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from quat_control.control import checks
from quat_control.control.checks import Unusable
from quat_control.state import Waypoint

Rows = NDArray[np.float64]

TIME: Final = 0
POSITION: Final = 1
VELOCITY: Final = 4
ACCEL: Final = 7
ORIENTATION: Final = 10
WIDTH: Final = 14
"""Where each field of a row starts. The orientation is NaN until some point has given one."""

_SHORTEST_SEGMENT_S: Final = 1e-4
# Between points this close, a velocity of zero is a field that was left empty.
_DENSE_S: Final = 0.25
_SHORTEST_QUATERNION: Final = 1e-12


def checked_rows(points: Sequence[Waypoint]) -> Rows:
    """Return a row for each point, or raise Unusable. A velocity that is not given is NaN."""
    rows = np.full((len(points), WIDTH), np.nan)
    rows[:, ACCEL:ORIENTATION] = 0.0
    try:
        times, positions, orientations, velocities, accels = zip(*points, strict=True)
    except Exception:  # An object of the user's may raise anything.
        raise Unusable("trajectory points are not waypoints") from None
    rows[:, :POSITION] = _within(
        [(time_s,) for time_s in times], 1, checks.MAX_TRAJECTORY_S, "time"
    )
    rows[:, POSITION:VELOCITY] = _within(positions, 3, checks.MAX_DISTANCE_M, "position")

    where, given = _given(orientations)
    q, length = _table(given, 4)
    if not np.all((length >= _SHORTEST_QUATERNION) & np.isfinite(length)):
        raise Unusable("trajectory orientation is NaN or a zero quaternion")
    rows[where, ORIENTATION:] = q / length[:, None]
    where, given = _given(velocities)
    rows[where, VELOCITY:ACCEL] = _within(given, 3, checks.MAX_SPEED_M_S, "velocity")
    where, given = _given(accels)
    rows[where, ACCEL:ORIENTATION] = _within(given, 3, checks.MAX_ACCEL_M_S2, "acceleration")
    return rows


def require_order(rows: Rows) -> None:
    if np.any(np.diff(rows[:, TIME]) < _SHORTEST_SEGMENT_S):
        raise Unusable("trajectory times do not increase")


def fill_in(rows: Rows) -> None:
    """Supply what the points left out, bar the velocities of the first and the last.

    An orientation is that of the point before. A velocity is the harmonic mean of the slopes on
    either side, which does not overshoot (Fritsch and Butland).
    """
    given = np.where(np.isnan(rows[:, ORIENTATION]), 0, np.arange(len(rows)))
    rows[:, ORIENTATION:] = rows[np.maximum.accumulate(given), ORIENTATION:]

    times, velocity = rows[:, TIME], rows[1:-1, VELOCITY:ACCEL]
    slopes = np.diff(rows[:, POSITION:VELOCITY], axis=0) / np.diff(times)[:, None]
    come, go = slopes[:-1], slopes[1:]
    mean = np.divide(2.0 * come * go, come + go, out=np.zeros_like(go), where=come * go > 0.0)
    left_empty = ~velocity.any(axis=1) & (times[2:] - times[:-2] < 2.0 * _DENSE_S)
    missing = np.isnan(velocity[:, 0]) | left_empty
    velocity[missing] = mean[missing]


def block_of(rows: Rows) -> bytes:
    """Pack rows. An end of the path that has no velocity is at rest."""
    rows = rows.copy()
    velocity = rows[:, VELOCITY:ACCEL]
    velocity[np.isnan(velocity)] = 0.0
    return rows.tobytes()


def rows_of(block: bytes) -> Rows:
    return np.frombuffer(block).reshape(-1, WIDTH)


def _given(values: Sequence[Any]) -> tuple[list[int], list[Any]]:
    where = [index for index, value in enumerate(values) if value is not None]
    return where, [values[index] for index in where]


def _table(values: Sequence[Any], width: int) -> tuple[Rows, Rows]:
    """Return vectors as rows, and their lengths: NaN, if any is not `width` numbers."""
    table = np.full((len(values), width), np.nan)
    try:
        if set(map(len, values)) == {width}:
            table = np.frombuffer(array("d", list(chain.from_iterable(values)))).reshape(-1, width)
    except Exception:
        pass
    with np.errstate(all="ignore"):
        return table, np.hypot.reduce(np.abs(table), axis=1)


def _within(values: Sequence[Any], width: int, limit: float, name: str) -> Rows:
    table, length = _table(values, width)
    if not np.all(length <= limit):
        raise Unusable(f"trajectory {name} is NaN or out of range")
    return table
