"""Tell a new command from a stream that was already running when something overruled it."""

from __future__ import annotations

from math import dist, inf
from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Quat, distance, log, relative
from quat_control.state import (
    AttitudeSetpoint,
    Command,
    PackedTrajectory,
    PoseSetpoint,
    RatesSetpoint,
    VelocitySetpoint,
)

STREAM_GAP_S: Final = 1.0  # Commands closer together than this are one stream, whatever they say.
_PAUSE: Final = 3.0  # A stream has ended once it is silent for this many of its longest gaps.
# In m, m/s, rad and rad/s: the jitter of a stick, or of a pose that is passed on.
_ALIKE: Final = 0.05
_ALIKE_THRUST: Final = 0.02
NEVER: Final = -1e9
OVERRULED: Final = "it repeats a command that was overruled, or continues its stream"


def merged(older: Command | None, newer: Command) -> Command:
    """Return what two commands amount to: the newer, but attitude and thrust come separately."""
    if isinstance(older, AttitudeSetpoint) and isinstance(newer, AttitudeSetpoint):
        q, thrust = newer
        return AttitudeSetpoint(
            older.orientation_wxyz if q is None else q, older.thrust_n if thrust is None else thrust
        )
    return newer


class StreamGuard(Stateful):
    SAVED = ("heard", "heard_s", "longest_gap_s", "overruled", "even_changing")

    def __init__(self) -> None:
        self.heard: Command | None = None
        self.heard_s = NEVER
        self.longest_gap_s = 0.0
        """Between repeats of `heard`. Zero if it has not been repeated."""
        self.release()

    def overrule(self, even_changing: bool) -> None:
        """Ignore repeats of the last command and, if asked, any stream until it pauses."""
        self.overruled = True
        self.even_changing = even_changing

    def suspend(self) -> None:
        """Ignore any stream until it pauses. A command that was sent once may be sent again."""
        self.overrule(even_changing=True)
        self.longest_gap_s = self.longest_gap_s or STREAM_GAP_S / _PAUSE

    def release(self) -> None:
        self.overruled = self.even_changing = False

    def admits(self, setpoint: Command, now_s: float) -> bool:
        """Take note of a command, and return whether to obey it."""
        gap_s = now_s - self.heard_s
        self.heard_s = now_s
        whole = merged(self.heard, setpoint)
        ended = gap_s > max(STREAM_GAP_S, _PAUSE * self.longest_gap_s) and self.longest_gap_s > 0.0
        if not ended and self.heard is not None and _alike(whole, self.heard):
            # The two halves of an attitude command come close together, however slow their stream.
            halves = isinstance(setpoint, AttitudeSetpoint) and None in setpoint
            self.longest_gap_s = inf if halves else max(self.longest_gap_s, gap_s)
            return not self.overruled
        # A trajectory is known again by its checksum, so its points need not be kept.
        self.heard = whole._replace(blocks=()) if isinstance(whole, PackedTrajectory) else whole
        self.longest_gap_s = 0.0
        if self.even_changing and gap_s < STREAM_GAP_S:
            return False
        self.release()
        return True


def _alike(a: Command, b: Command) -> bool:
    if isinstance(a, AttitudeSetpoint) and isinstance(b, AttitudeSetpoint):
        if a.thrust_n is None or b.thrust_n is None:
            pushes_alike = a.thrust_n == b.thrust_n
        else:
            pushes_alike = abs(a.thrust_n - b.thrust_n) <= _ALIKE_THRUST * b.thrust_n
        return pushes_alike and _turned_alike(a.orientation_wxyz, b.orientation_wxyz)
    if isinstance(a, RatesSetpoint) and isinstance(b, RatesSetpoint):
        thrusts = AttitudeSetpoint(None, a.thrust_n), AttitudeSetpoint(None, b.thrust_n)
        return distance(a.rate_rad_s, b.rate_rad_s) < _ALIKE and _alike(*thrusts)
    if isinstance(a, PoseSetpoint) and isinstance(b, PoseSetpoint):
        near = distance(a.position_m, b.position_m) < _ALIKE
        return near and _turned_alike(a.orientation_wxyz, b.orientation_wxyz)
    if isinstance(a, PackedTrajectory) and isinstance(b, PackedTrajectory):
        return a.checksum == b.checksum
    if isinstance(a, VelocitySetpoint) and isinstance(b, VelocitySetpoint):
        return (
            dist((*a.velocity_m_s, a.yaw_rate_rad_s), (*b.velocity_m_s, b.yaw_rate_rad_s)) < _ALIKE
        )
    return False


def _turned_alike(a: Quat | None, b: Quat | None) -> bool:
    if a is None or b is None or a == b:
        return a == b
    return distance(log(relative(a, b)), (0.0, 0.0, 0.0)) < _ALIKE
