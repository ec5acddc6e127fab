"""What the thrust that we command says of the vehicle: that it is down, or that its motors are off.

ArduCopter does not report its emergency stop, and stock PX4 does not export its kill switch over
DDS. Both stay armed and in our mode, while the controller winds up for the switch to be undone.
"""

from __future__ import annotations

from math import hypot

from quat_control.links.feed import Feed
from quat_control.links.link import AutopilotLink
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

_IDLE_MARGIN = 1.00025  # Over idle thrust, for rounding.
_IDLE_S, _STILL_M_S = 0.2, 0.5  # Idling this long in the air, it would sink at 2 m/s.
# A fall: the accelerometer feels less than the first share of the weight while more than the second
# is commanded, for this long after the rotors should have answered. Shaking only adds to what it
# feels, so the whole vector is taken.
_FALL_FELT, _FALL_THRUST, _FALL_S = 0.3, 0.6, 0.1
# A take-off that does not start: the autopilot says "landed" under this share of the weight, for
# this long. ArduCopter needs 0.5 s to run its rotors up, and may take 0.2 s to say so.
_LIFT_THRUST, _LIFT_S = 0.9, 1.0


class ThrustWatch:
    def __init__(self, link: AutopilotLink, feed: Feed, vehicle: Vehicle) -> None:
        self._link, self._feed, self._weight_n = link, feed, vehicle.weight_n
        self.idle_n = _IDLE_MARGIN * vehicle.min_thrust_n
        self._fall_s = _FALL_S + vehicle.delay_s + 2.0 * vehicle.motors.lag_up_s
        self._flying_s = self._carried_s = self._obeyed_s = 0.0
        self.down = False
        """It has been idling, and is not sinking: so the ground carries it."""
        self.motors_off = False

    def update(self, now: float, live: bool) -> None:
        """`live` is whether our commands reach the autopilot."""
        link, feed = self._link, self._feed
        thrust_n = feed.command.thrust_n
        sinking = feed.is_located(now) and feed.climb_m_s < -_STILL_M_S
        if not live or thrust_n > self.idle_n or sinking:
            self._flying_s = now
        weightless = feed.accel_m_s2 and hypot(*feed.accel_m_s2) < _FALL_FELT * GRAVITY_M_S2
        if not (live and weightless and thrust_n > _FALL_THRUST * self._weight_n):
            self._carried_s = now
        if not (live and link.landed and thrust_n > _LIFT_THRUST * self._weight_n):
            self._obeyed_s = now
        self.down = now - self._flying_s > _IDLE_S
        falls = now - self._carried_s > self._fall_s
        self.motors_off = falls or now - self._obeyed_s > _LIFT_S
