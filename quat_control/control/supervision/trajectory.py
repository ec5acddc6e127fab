"""A path through waypoints, made of cubic Hermite segments."""

from __future__ import annotations

from array import array
from bisect import bisect_right
from collections.abc import Sequence

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import (
    ZERO,
    Quat,
    Vec3,
    add,
    conjugate,
    exp,
    log,
    multiply,
    scaled,
)
from quat_control.state import Waypoint

# A row holds position, velocity, acceleration, whether that was given, and orientation.
_POSITION, _VELOCITY, _ACCEL, _ORIENTATION, _WIDTH = 0, 3, 6, 10, 14
_DENSE_S = 0.25  # Between points this close, a velocity of zero is a field that was left empty.


class Spline(Stateful):
    SAVED = ("times", "rows")

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        # Flat arrays, because they are copied whole into every saved state.
        self.times, self.rows = array("d"), array("d")

    def set(self, points: Sequence[Waypoint], orientation: Quat) -> None:
        """Take two or more points. One with no orientation keeps that of the one before."""
        self.clear()
        for index, point in enumerate(points):
            orientation = point.orientation_wxyz or orientation
            accel = (*point.accel_m_s2, 1.0) if point.accel_m_s2 else (0.0, 0.0, 0.0, 0.0)
            self.times.append(point.time_s)
            self.rows.extend((*point.position_m, *_velocity(points, index), *accel, *orientation))

    @property
    def end_s(self) -> float:
        return self.times[-1]

    def position_at(self, time_s: float) -> Vec3:
        """Return the position. Beyond its ends, the path goes on as it was going there."""
        times = self.times
        if not times[0] < time_s < times[-1]:
            end = 0 if time_s <= times[0] else len(times) - 1
            t = time_s - times[end]
            position, velocity = self._vector(end, _POSITION), self._vector(end, _VELOCITY)
            return add(add(position, velocity, t), self._vector(end, _ACCEL), 0.5 * t * t)
        index, k, span_s = self._segment(time_s)
        # Hermite's basis, for the two positions and the two velocities.
        rise = k * k * (3.0 - 2.0 * k)
        leave, arrive = span_s * k * (1.0 - k) ** 2, span_s * k * k * (k - 1.0)
        a, b = self._vector(index, _POSITION), self._vector(index + 1, _POSITION)
        position = add(a, add(b, a, -1.0), rise)
        position = add(position, self._vector(index, _VELOCITY), leave)
        return add(position, self._vector(index + 1, _VELOCITY), arrive)

    def orientation_at(self, time_s: float) -> tuple[Quat, Vec3]:
        """Return the orientation, and its turn rate in world axes."""
        index, k, span_s = self._segment(time_s)
        start, end = self._orientation(index), self._orientation(index + 1)
        if start == end:
            return start, ZERO
        turn = log(multiply(end, conjugate(start)))
        return multiply(exp(*scaled(turn, k)), start), scaled(turn, 1.0 / span_s)

    def _segment(self, time_s: float) -> tuple[int, float, float]:
        """Return the segment of a time, the share of it that has gone, and its length."""
        times = self.times
        index = min(max(bisect_right(times, time_s) - 1, 0), len(times) - 2)
        span_s = times[index + 1] - times[index]
        return index, min(max((time_s - times[index]) / span_s, 0.0), 1.0), span_s

    def _vector(self, index: int, field: int) -> Vec3:
        rows, at = self.rows, index * _WIDTH + field
        return rows[at], rows[at + 1], rows[at + 2]

    def _orientation(self, index: int) -> Quat:
        rows, at = self.rows, index * _WIDTH + _ORIENTATION
        return rows[at], rows[at + 1], rows[at + 2], rows[at + 3]


def _velocity(points: Sequence[Waypoint], index: int) -> Vec3:
    """Return a point's own velocity, or one that does not overshoot (Fritsch and Butland)."""
    here = points[index]
    if not 0 < index < len(points) - 1:
        return here.velocity_m_s or ZERO
    before, after = points[index - 1], points[index + 1]
    left_empty = here.velocity_m_s == ZERO and after.time_s - before.time_s < 2.0 * _DENSE_S
    if here.velocity_m_s is not None and not left_empty:
        return here.velocity_m_s
    velocity = []
    for a, b, c in zip(before.position_m, here.position_m, after.position_m, strict=True):
        come, go = (b - a) / (here.time_s - before.time_s), (c - b) / (after.time_s - here.time_s)
        velocity.append(2.0 * come * go / (come + go) if come * go > 0.0 else 0.0)
    return velocity[0], velocity[1], velocity[2]
