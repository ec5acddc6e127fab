"""A path through waypoints, made of cubic Hermite segments."""

from __future__ import annotations

from array import array
from bisect import bisect_right
from collections.abc import Sequence

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Quat, Vec3, conjugate, exp, log, multiply
from quat_control.state import Waypoint

_WIDTH = 14  # Position, velocity, acceleration, whether that was given, orientation.


class Spline(Stateful):
    SAVED = ("times", "rows", "from_s", "to_s", "cubics", "turn")

    def __init__(self) -> None:
        # Flat arrays, because they are copied whole into every saved state.
        self.times, self.rows = array("d"), array("d")
        self.from_s = self.to_s = 0.0
        self.cubics: tuple[tuple[float, ...], ...] = ()
        self.turn: tuple[Quat, Vec3] = ((1.0, 0.0, 0.0, 0.0), ZERO)

    def clear(self) -> None:
        self.times, self.rows = array("d"), array("d")
        self.from_s = self.to_s = 0.0

    def set(self, points: Sequence[Waypoint], orientation: Quat) -> None:
        """Take two or more points. One with no orientation keeps that of the one before."""
        self.clear()
        for index, point in enumerate(points):
            orientation = point.orientation_wxyz or orientation
            velocity = point.velocity_m_s or _passing_velocity(points, index)
            accel = (*point.accel_m_s2, 1.0) if point.accel_m_s2 else (0.0, 0.0, 0.0, 0.0)
            self.times.append(point.time_s)
            self.rows.extend((*point.position_m, *velocity, *accel, *orientation))

    @property
    def end_s(self) -> float:
        return self.times[-1]

    def at(self, time_s: float) -> tuple[Vec3, Vec3, Quat, Vec3]:
        """Return position, velocity, orientation and turn rate (world axes) within the path."""
        if not self.from_s <= time_s < self.to_s:
            self._enter(time_s)
        t = time_s - self.from_s
        (x0, x1, x2, x3), (y0, y1, y2, y3), (z0, z1, z2, z3) = self.cubics
        q, rate = self.turn
        if rate != ZERO:
            q = multiply(exp(rate[0] * t, rate[1] * t, rate[2] * t), q)
        u = 1.5 * t
        return (
            (
                x0 + t * (x1 + t * (x2 + t * x3)),
                y0 + t * (y1 + t * (y2 + t * y3)),
                z0 + t * (z1 + t * (z2 + t * z3)),
            ),
            (
                x1 + 2.0 * t * (x2 + u * x3),
                y1 + 2.0 * t * (y2 + u * y3),
                z1 + 2.0 * t * (z2 + u * z3),
            ),
            q,
            rate,
        )

    def accel_at(self, time_s: float) -> Vec3:
        """Return the acceleration: the waypoints' own where they give one, and zero outside."""
        times = self.times
        index = bisect_right(times, time_s) - 1
        if not 0 <= index < len(times) - 1:
            return ZERO
        span = times[index + 1] - times[index]
        k = (time_s - times[index]) / span
        r = self.rows[index * _WIDTH : (index + 2) * _WIDTH]
        if r[9] and r[23]:
            return r[6] + k * (r[20] - r[6]), r[7] + k * (r[21] - r[7]), r[8] + k * (r[22] - r[8])
        p, a, b = (6.0 - 12.0 * k) / span**2, (6.0 * k - 4.0) / span, (6.0 * k - 2.0) / span
        return (
            p * (r[14] - r[0]) + a * r[3] + b * r[17],
            p * (r[15] - r[1]) + a * r[4] + b * r[18],
            p * (r[16] - r[2]) + a * r[5] + b * r[19],
        )

    def _enter(self, time_s: float) -> None:
        index = min(max(bisect_right(self.times, time_s) - 1, 0), len(self.times) - 2)
        self.from_s, self.to_s = self.times[index : index + 2]
        span = self.to_s - self.from_s
        a = self.rows[index * _WIDTH : (index + 1) * _WIDTH]
        b = self.rows[(index + 1) * _WIDTH : (index + 2) * _WIDTH]
        cubics = []
        for axis in range(3):
            mean, first, last = (b[axis] - a[axis]) / span, a[axis + 3], b[axis + 3]
            square, cube = 3.0 * mean - 2.0 * first - last, first + last - 2.0 * mean
            cubics.append((a[axis], first, square / span, cube / span**2))
        self.cubics = tuple(cubics)
        start, end = (a[10], a[11], a[12], a[13]), (b[10], b[11], b[12], b[13])
        x, y, z = log(multiply(end, conjugate(start)))
        self.turn = start, (x / span, y / span, z / span)


def _passing_velocity(points: Sequence[Waypoint], index: int) -> Vec3:
    """Choose a velocity that does not overshoot a waypoint (Fritsch and Butland's mean)."""
    if not 0 < index < len(points) - 1:
        return ZERO
    before, here, after = points[index - 1 : index + 2]
    velocity = []
    for a, b, c in zip(before.position_m, here.position_m, after.position_m, strict=True):
        come, go = (b - a) / (here.time_s - before.time_s), (c - b) / (after.time_s - here.time_s)
        velocity.append(2.0 * come * go / (come + go) if come * go > 0.0 else 0.0)
    return velocity[0], velocity[1], velocity[2]
