"""The attitude over time, from any recording or from a live IMU."""

from __future__ import annotations

from collections.abc import Iterator
from math import hypot
from pathlib import Path

from quat_control.analysis.replay import Replay
from quat_control.control.checks import MAX_STAMP_S
from quat_control.errors import InputError
from quat_control.logs.journal import Keyframe
from quat_control.logs.log import Commanded, Entry, FlightLog
from quat_control.rotations.floats import Quat, as_rotation
from quat_control.state import ImuSample, Mode, Output, Request

_FAR_FROM_UNIT = 0.01  # Of a quaternion's length. Rounding in a file explains less.


class _Unrecorded(FlightLog):
    """Stands for samples that arrive as they are measured."""

    def entries(self) -> Iterator[Entry]:
        return iter(())

    def close(self) -> None:
        """Nothing is open."""


class AttitudeFollower:
    """Passes on a measured orientation as it is, and estimates one where there is none.

    A flight with our journal gives what the controller believes in replay.
    """

    def __init__(self, log: FlightLog | None = None) -> None:
        self.dispatcher = Replay(log or _Unrecorded(Path())).dispatcher
        self.estimating = False
        """Whether the last attitude was our own estimate."""
        self.trouble = "no sample has a usable time and orientation"
        """Why the last sample that gave no attitude gave none."""
        self._foreign = log is None or log.keyframe is None

    def follow(self, sample: ImuSample) -> Quat | None:
        given = sample.orientation_wxyz
        q = as_rotation(given) if self._foreign and given else None
        self.estimating = False
        # With an accelerometer, the estimator can tell a placeholder from an orientation.
        if q is None or sample.accel_m_s2 is not None:
            output, autopilot = self.dispatcher.handle(sample), self.dispatcher.autopilot
            assert isinstance(output, Output)
            belief = autopilot.estimator.attitude
            self.estimating = belief.estimating
            if q is None or belief.estimating:
                q = output.orientation_wxyz if output.fresh and belief.known else None
            if output.fresh and not belief.known:
                self.trouble = belief.trouble
            elif self._foreign and q and autopilot.mode is Mode.DISARMED:
                self.dispatcher.handle(Request("arm"))  # As replay does; it changes the estimator.
        return q


def attitudes(log: FlightLog) -> Iterator[tuple[float, Quat]]:
    """Yield each sample's time and unit quaternion, or raise InputError if none has an attitude.

    Times are the recording's own, and may step back.
    """
    follower = AttitudeFollower(log)
    shown = skipped = normalised = 0
    for entry in log.entries():
        if isinstance(entry, Commanded | Keyframe):
            continue
        if not isinstance(entry, ImuSample):
            follower.dispatcher.handle(entry)
        elif (q := follower.follow(entry)) and abs(entry.time_s) <= MAX_STAMP_S:
            shown += 1
            if entry.orientation_wxyz and not follower.estimating:
                normalised += abs(hypot(*entry.orientation_wxyz) - 1.0) > _FAR_FROM_UNIT
            yield entry.time_s, q
        else:
            skipped += 1
    if not shown:
        raise InputError(f"{log.path}: has no attitude: {follower.trouble}")
    if skipped:
        log.warn(f"left out {skipped} sample(s) with no usable time or attitude")
    if normalised:
        log.warn(f"normalised {normalised} quaternion(s) over {_FAR_FROM_UNIT:.0%} off unit length")
