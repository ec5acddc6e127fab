"""Takes in a trajectory a batch of points at a time, so that a long one holds up no sample."""

from __future__ import annotations

from collections.abc import Collection
from zlib import crc32

import numpy as np

from quat_control.control import checks
from quat_control.control.checks import Unusable
from quat_control.control.snapshot import Stateful
from quat_control.control.supervision import packing
from quat_control.state import MAX_WAYPOINTS, PackedTrajectory, Trajectory, Waypoint

BATCH_POINTS = 500


class TrajectoryIntake(Stateful):
    SAVED = ("batches", "batches_per_step", "packed", "last_rows")

    def __init__(self) -> None:
        self.cancel()

    def cancel(self) -> None:
        self.batches: list[tuple[Waypoint, ...]] = []
        """The points still to be read. Each batch is let go once it is packed."""
        self.batches_per_step = 1
        self.packed = PackedTrajectory()
        self.last_rows = b""
        """The last two that were read. The velocity of the second waits on the next point."""

    def begin(self, given: Trajectory) -> PackedTrajectory | None:
        """Return a short trajectory packed, keep a long one for `advance`, or raise Unusable."""
        points: object = given.points
        if not isinstance(points, Collection):
            raise Unusable("trajectory points are not waypoints")
        if len(given.points) > MAX_WAYPOINTS:
            raise Unusable(f"trajectory has more than {MAX_WAYPOINTS} points")
        if len(given.points) <= BATCH_POINTS:
            return packed_at_once(given)
        # If long ones keep coming before the last is read, none would ever be flown. So hurry.
        pace = 2 * self.batches_per_step if self.batches else 1
        self._load(given)
        self.batches_per_step = min(pace, len(self.batches))
        return None

    def advance(self, dt: float) -> PackedTrajectory | None:
        """Read on, and return the trajectory once it is whole. A bad point raises Unusable."""
        try:
            for _ in range(min(self.batches_per_step, len(self.batches))):
                self._pack(self.batches.pop(0))
        except Unusable:
            self.cancel()
            raise
        packed = self.packed
        if self.batches:
            self.packed = packed._replace(waited_s=packed.waited_s + dt)
            return None
        self.cancel()
        return packed

    def _load(self, given: Trajectory) -> None:
        start_s, points = given.start_s, tuple(given.points)
        if start_s is not None:
            start_s = checks.number(start_s, checks.MAX_STAMP_S, "trajectory stamp")
        self.cancel()
        self.packed = PackedTrajectory(start_s=start_s)
        self.batches = [
            points[at : at + BATCH_POINTS] for at in range(0, len(points), BATCH_POINTS)
        ]

    def _pack(self, points: tuple[Waypoint, ...]) -> None:
        packed, new = self.packed, packing.checked_rows(points)
        rows = np.vstack((packing.rows_of(self.last_rows), new))
        packing.require_order(rows)
        packing.fill_in(rows)
        self.last_rows = rows[-2:].tobytes()
        self.packed = packed._replace(
            blocks=(*packed.blocks, packing.block_of(rows[:-1] if self.batches else rows)),
            first=packed.first or checks.waypoint(Waypoint(*points[0])),
            highest_m=max(packed.highest_m, float(new[:, packing.POSITION + 2].max())),
            checksum=crc32((new + 0.0).tobytes(), packed.checksum),  # The sum turns -0 into 0.
        )


def packed_at_once(given: Trajectory) -> PackedTrajectory:
    intake = TrajectoryIntake()
    intake._load(given)
    while (packed := intake.advance(0.0)) is None:
        pass
    return packed
