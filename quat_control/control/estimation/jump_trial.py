"""A fix that has jumped is on trial: is it our vehicle in a new frame, or not our vehicle at all?

A tracker that has taken another body for ours looks just like a vehicle that holds its place well.
So the vehicle, flying on its IMU, makes a small hop, and the fix must show that.
"""

from __future__ import annotations

from enum import Enum, auto
from math import cos, pi
from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.control.stages import HOP_M, HOP_S
from quat_control.rotations.floats import ZERO, Vec3, about_z, add, norm, rotate

_PATIENCE_S: Final = 0.25  # A shorter jump is a glitch.
_SMALL_M: Final = 0.3  # A smaller one is the source correcting itself.
_STRAY_M_S: Final = 0.4  # How fast the fix and the IMU may part, and still tell of one motion.
_HOP_OVER_NOISE: Final = 5.0
_SHOWN: Final = 0.5  # The share of the hop that the fix must show.
_LEAST_BULGE_M: Final = 0.08 * HOP_M  # A third of what a whole hop gives.


class Verdict(Enum):
    SCATTERED = auto()
    """It does not even agree with the fixes since the jump."""
    PENDING = auto()
    SMALL = auto()
    NEW_FRAME = auto()
    DETACHED = auto()


class JumpTrial(Stateful):
    SAVED = ("since_s", "first_fix", "first_own", "hop_from_s", "bulges", "count")

    def __init__(self) -> None:
        self.close()

    def close(self) -> None:
        self.since_s: float | None = None
        self.first_fix = self.first_own = ZERO
        self.hop_from_s: float | None = None
        self.bulges = 0.0, 0.0
        self.count = 0

    def hear(
        self, fix: Vec3, own: Vec3, turn: float, now_s: float, gate_m: float, noise_m: float | None
    ) -> Verdict:
        """Take in a position that the gate refused, and our own for that time.

        `turn` is the jump in heading that came with it. `noise_m` is None where no hop can be
        flown or felt.
        """
        if self.since_s is None:
            self._open(fix, own, now_s)
            return Verdict.SCATTERED
        elapsed_s = now_s - self.since_s
        theirs = add(fix, self.first_fix, -1.0)
        ours = rotate(about_z(turn), add(own, self.first_own, -1.0))
        if norm(add(theirs, ours, -1.0)) > gate_m + _STRAY_M_S * elapsed_s:
            self._open(fix, own, now_s)
            return Verdict.SCATTERED
        if elapsed_s < _PATIENCE_S:
            return Verdict.PENDING
        if self.hop_from_s is None:
            if not turn and norm(add(fix, own, -1.0)) < max(_SMALL_M, 2.0 * gate_m):
                return Verdict.SMALL
            if noise_m is None or _HOP_OVER_NOISE * noise_m > HOP_M:
                return Verdict.NEW_FRAME
            self.hop_from_s = now_s
        return self._weigh(theirs[2], ours[2], now_s - self.hop_from_s)

    def _open(self, fix: Vec3, own: Vec3, now_s: float) -> None:
        self.close()
        self.since_s = now_s
        self.first_fix, self.first_own = fix, own

    def _weigh(self, theirs_m: float, ours_m: float, hop_s: float) -> Verdict:
        if hop_s < HOP_S:
            # This weight takes the bulge of a height, and is blind to its offset and its slope.
            weight = -cos(2.0 * pi * hop_s / HOP_S)
            self.bulges = self.bulges[0] + weight * theirs_m, self.bulges[1] + weight * ours_m
            self.count += 1
            return Verdict.PENDING
        theirs, ours = self.bulges
        hopped = abs(ours) > _LEAST_BULGE_M * self.count
        return Verdict.DETACHED if hopped and theirs / ours < _SHOWN else Verdict.NEW_FRAME
