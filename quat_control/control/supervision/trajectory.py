"""A path through waypoints, made of cubic Hermite segments."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from math import isnan, nan
from struct import Struct
from typing import Final

import numpy as np

from quat_control.control.snapshot import Stateful
from quat_control.control.supervision import packing
from quat_control.control.supervision.intake import packed_at_once
from quat_control.control.supervision.packing import (
    ACCEL,
    ORIENTATION,
    POSITION,
    TIME,
    VELOCITY,
    WIDTH,
)
from quat_control.rotations.floats import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    add,
    clamp,
    conjugate,
    exp,
    log,
    multiply,
    scaled,
)
from quat_control.state import PackedTrajectory, Trajectory, Waypoint

_Row = tuple[float, ...]
_READ_ROW: Final = Struct(f"{WIDTH}d").unpack_from
_ROW_BYTES: Final = 8 * WIDTH


def _orientation(row: _Row, heading: Quat) -> Quat:
    w, at = row[ORIENTATION], ORIENTATION
    return heading if isnan(w) else (w, row[at + 1], row[at + 2], row[at + 3])


class _Segment:
    """Two neighbouring points of a block."""

    def __init__(self, block: bytes, row: int, heading: Quat) -> None:
        self.block, self.row = block, row
        a: _Row = _READ_ROW(block, row * _ROW_BYTES)
        b: _Row = _READ_ROW(block, (row + 1) * _ROW_BYTES)
        self.a, self.b = a, b
        self.from_s, self.to_s = a[TIME], b[TIME]
        self.start, self.end = _orientation(a, heading), _orientation(b, heading)


_NO_SEGMENT: Final = _Segment(np.full(2 * WIDTH, nan).tobytes(), 0, IDENTITY)


class Spline(Stateful):
    SAVED = ("blocks", "starts_s", "end_s", "heading")

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.blocks: tuple[bytes, ...] = ()
        self.starts_s: tuple[float, ...] = ()
        """The time at which each block starts."""
        self.end_s = 0.0
        self.heading = IDENTITY
        """The orientation until a point gives one."""
        self._forget_segments()

    def _forget_segments(self) -> None:
        # Positions are read further ahead than orientations, so each keeps its own.
        self._for_position = self._for_orientation = _NO_SEGMENT

    def set(self, points: Sequence[Waypoint], heading: Quat) -> None:
        """Take two or more points. One with no orientation keeps that of the one before."""
        self.take(packed_at_once(Trajectory(tuple(points))), heading)

    def take(
        self, packed: PackedTrajectory, heading: Quat, lead_in: Waypoint | None = None
    ) -> None:
        """Take a packed trajectory, and any point that is to come before its first."""
        blocks = packed.blocks
        if lead_in and packed.first:
            time_s, position, _, velocity, _ = lead_in
            start = (time_s, *position, *(velocity or ZERO), *ZERO, *heading)
            rows = np.vstack((start, packing.rows_of(blocks[0])))
            rows[1, VELOCITY:ACCEL] = packed.first.velocity_m_s or np.nan
            packing.fill_in(rows[:3])  # The first point is no longer an end.
            blocks = (packing.block_of(rows), *blocks[1:])
        self.blocks, self.heading = blocks, heading
        self.starts_s = tuple(memoryview(block).cast("d")[TIME] for block in blocks)
        self.end_s = memoryview(blocks[-1]).cast("d")[TIME - WIDTH]
        self._forget_segments()

    def position_at(self, time_s: float) -> Vec3:
        """Return the position. Beyond its ends, the path goes on as it was going there."""
        if not self._for_position.from_s <= time_s < self._for_position.to_s:
            self._for_position = self._segment(time_s, self._for_position)
        a, b = self._for_position.a, self._for_position.b
        if not self.starts_s[0] < time_s < self.end_s:
            end = a if time_s <= a[TIME] else b
            t = time_s - end[TIME]
            position = add(_vector(end, POSITION), _vector(end, VELOCITY), t)
            return add(position, _vector(end, ACCEL), 0.5 * t * t)
        span_s = b[TIME] - a[TIME]
        k = (time_s - a[TIME]) / span_s
        # Hermite's basis, for the two positions and the two velocities.
        rise = k * k * (3.0 - 2.0 * k)
        leave, arrive = span_s * k * (1.0 - k) * (1.0 - k), span_s * k * k * (k - 1.0)
        ax, ay, az = _vector(a, POSITION)
        aux, auy, auz = _vector(a, VELOCITY)
        bx, by, bz = _vector(b, POSITION)
        bux, buy, buz = _vector(b, VELOCITY)
        return (
            ax + rise * (bx - ax) + leave * aux + arrive * bux,
            ay + rise * (by - ay) + leave * auy + arrive * buy,
            az + rise * (bz - az) + leave * auz + arrive * buz,
        )

    def orientation_at(self, time_s: float) -> tuple[Quat, Vec3]:
        """Return the orientation, and its turn rate in world axes."""
        segment = self._for_orientation
        if not segment.from_s <= time_s < segment.to_s:
            self._for_orientation = segment = self._segment(time_s, segment)
        a, b, start, end = segment.a, segment.b, segment.start, segment.end
        if start == end:
            return start, ZERO
        span_s = b[TIME] - a[TIME]
        k = clamp((time_s - a[TIME]) / span_s, 0.0, 1.0)
        turn = log(multiply(end, conjugate(start)))
        return multiply(exp(k * turn[0], k * turn[1], k * turn[2]), start), scaled(
            turn, 1.0 / span_s
        )

    def segment_at(self, time_s: float) -> tuple[float, float]:
        """Return when the segment of a time starts and ends."""
        segment = self._segment(time_s, _NO_SEGMENT)
        return segment.from_s, segment.to_s

    def _segment(self, time_s: float, last: _Segment) -> _Segment:
        """Return the segment that holds a time, or is nearest to it. It often follows `last`."""
        if time_s >= last.to_s and (last.row + 3) * _ROW_BYTES <= len(last.block):
            following = _Segment(last.block, last.row + 1, self.heading)
            if time_s < following.to_s:
                return following
        block = self.blocks[bisect_right(self.starts_s, time_s, 1) - 1]
        times = memoryview(block).cast("d")[TIME::WIDTH]
        return _Segment(block, bisect_right(times, time_s, 1, len(times) - 1) - 1, self.heading)


def _vector(row: _Row, field: int) -> Vec3:
    return row[field], row[field + 1], row[field + 2]
