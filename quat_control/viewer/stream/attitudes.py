"""The attitude over time, from any recording."""

from __future__ import annotations

from collections.abc import Iterator

from quat_control.analysis.replay import Replay
from quat_control.control.checks import MAX_STAMP_S
from quat_control.errors import InputError
from quat_control.logs.journal import Keyframe
from quat_control.logs.log import Commanded, FlightLog
from quat_control.rotations.floats import Quat, as_rotation
from quat_control.state import ImuSample, Mode, Output, Request


def attitudes(log: FlightLog) -> Iterator[tuple[float, Quat]]:
    """Yield each sample's time and unit quaternion, or raise InputError if none has an attitude.

    A recorded orientation is passed on as it is. Raw IMU data, and flights with our journal, give
    what the controller believes in replay. Times are the recording's own, and may step back.
    """
    dispatcher = Replay(log).dispatcher
    foreign = log.keyframe is None
    shown = skipped = 0
    trouble = "no sample has a usable time and orientation"
    for entry in log.entries():
        if isinstance(entry, Commanded | Keyframe):
            continue
        if not isinstance(entry, ImuSample):
            dispatcher.handle(entry)
            continue
        q = as_rotation(entry.orientation_wxyz) if foreign and entry.orientation_wxyz else None
        # With an accelerometer, the estimator can tell a placeholder from an orientation.
        if q is None or entry.accel_m_s2 is not None:
            output, autopilot = dispatcher.handle(entry), dispatcher.autopilot
            assert isinstance(output, Output)
            belief = autopilot.estimator.attitude
            if q is None or belief.estimating:
                q = output.orientation_wxyz if output.fresh and belief.known else None
            if output.fresh and not belief.known:
                trouble = belief.trouble
            elif foreign and q and autopilot.mode is Mode.DISARMED:
                dispatcher.handle(Request("arm"))  # As replay does; it changes the estimator.
        if q and abs(entry.time_s) <= MAX_STAMP_S:
            shown += 1
            yield entry.time_s, q
        else:
            skipped += 1
    if not shown:
        raise InputError(f"{log.path}: has no attitude: {trouble}")
    if skipped:
        log.warn(f"left out {skipped} sample(s) with no usable time or attitude")
