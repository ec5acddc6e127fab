"""Passes motion capture or visual odometry on to the autopilot's estimator.

The autopilot takes each pose for new, and trusts it over its IMU. So only new ones go.
"""

from __future__ import annotations

from math import degrees, hypot, inf, radians

from quat_control.control.checks import MAX_DISTANCE_M
from quat_control.control.estimation.repeats import RepeatWatch
from quat_control.links.link import AutopilotLink
from quat_control.rotations.floats import Quat, Vec3, as_rotation, wrap, yaw_of
from quat_control.state import Fix

_PERIOD_S = 0.018  # At most some 50 a second, to leave room on a serial link.
_SILENCE_S = 0.5  # With none passed on for this long, the user is told why.
_MOST_TURN_RAD = radians(15.0)  # Between the pose's heading and the autopilot's.


class PoseRelay:
    def __init__(self, link: AutopilotLink, max_age_s: float) -> None:
        self._link, self._max_age_s = link, max_age_s
        self._repeats = RepeatWatch(_SILENCE_S)
        self._position: Vec3 | None = None
        self._stamp = self._sent_s = -inf
        self._refusal = ""
        self._turn_rad = 0.0

    def receive(self, pose: Fix, ros_time_s: float, now: float) -> None:
        """`ros_time_s` is the time on the clock that stamps poses, and `now` on the bridge's."""
        stamp = pose.time_s or ros_time_s  # One with no stamp is taken to be of just now.
        q = as_rotation(pose.orientation_wxyz or (0.0,) * 4)
        if q is None or not hypot(*pose.position_m) < MAX_DISTANCE_M:
            self.refuse("its position or orientation is not valid")
        elif not abs(age_s := ros_time_s - stamp) <= self._max_age_s:
            when = f"{age_s:.2f} s old" if age_s > 0.0 else f"{-age_s:.2f} s ahead"
            self.refuse(f"its stamp is {when}; synchronise the clocks, or raise pose_max_age_s")
        # A stamp far behind the last, yet on time, shows that the clock itself went back.
        elif 0.0 <= self._stamp - stamp <= 2.0 * self._max_age_s:
            self.refuse("its stamp does not advance")
        else:
            self._stamp = stamp
            if self._is_frozen(pose.position_m):
                self.refuse("it is frozen")
            elif not 0.0 <= now - self._sent_s < _PERIOD_S:
                self._send(stamp, pose.position_m, q, now)

    def refuse(self, cause: str) -> None:
        self._refusal = cause

    def warning(self, now: float) -> str:
        if now - self._sent_s > _SILENCE_S:
            cause = self._refusal or ("" if self._sent_s == -inf else "it has stopped")
            return cause and f"pose is not passed on: {cause}"
        if abs(self._turn_rad) > _MOST_TURN_RAD:
            return f"the heading of pose is {degrees(self._turn_rad):+.0f} deg from the autopilot's"
        return ""

    def _is_frozen(self, position: Vec3) -> bool:
        """A tracker that has lost its body repeats itself. So may a simulator, but only at rest."""
        repeated, self._position = position == self._position, position
        noisy = self._repeats.update(position, _PERIOD_S)
        return repeated and (noisy or self._link.airborne)

    def _send(self, stamp: float, position: Vec3, q: Quat, now: float) -> None:
        self._link.send_pose(stamp, position, q)
        self._sent_s, self._refusal = now, ""
        if theirs := self._link.orientation_wxyz:
            self._turn_rad = wrap(yaw_of(q) - yaw_of(theirs))
