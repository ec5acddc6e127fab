"""Whether the autopilot and its link are fit to be flown through, in words. "" means they are."""

from __future__ import annotations

from quat_control.links.feed import Feed
from quat_control.links.link import STATUS_TIMEOUT_S, AutopilotLink
from quat_control.links.params import BridgeParams
from quat_control.links.steps import Clock

KILLED = "the autopilot's kill switch is on"

_SLOWEST_HZ = {"motors": 70.0, "rates": 35.0}
# Control ends once the attitude has come at under this share of that rate for this long.
_SLOW_SHARE, _SLOW_S = 0.8, 0.5
_HOVER_MISMATCH = 0.25  # Of the weight: the most that the autopilot's thrust may be off it.
_CENTRED = (0.3, 0.7)  # Of the throttle stick's travel. Both stacks hold height from 0.4 to 0.6.


class Watch:
    def __init__(
        self, link: AutopilotLink, feed: Feed, clock: Clock, params: BridgeParams, weight_n: float
    ) -> None:
        self._link, self._feed, self._clock, self._params = link, feed, clock, params
        self._weight_n, self._needed_hz = weight_n, _SLOWEST_HZ[link.level]
        self._quick_s = self._disarmed_s = 0.0

    def update(self) -> None:
        if self._feed.rate_hz >= _SLOW_SHARE * self._needed_hz:
            self._quick_s = self._clock.now
        if not self._link.armed:
            self._disarmed_s = self._clock.now

    @property
    def spooled_up(self) -> bool:
        return self._clock.now - self._disarmed_s >= self._link.spool_up_s

    @property
    def lost_commands(self) -> bool:
        return self._clock.now - self._feed.command_heard_s > self._params.timeout_s

    def lost_link(self) -> str:
        if self._clock.now - self._link.status_s > STATUS_TIMEOUT_S:
            return f"autopilot {self._params.system_id} is not heard"
        if self._clock.now - self._feed.sample_heard_s > self._params.timeout_s:
            return "no attitude is coming from the autopilot"
        return ""

    def link_fault(self) -> str:
        """Say why the link can no longer be flown through."""
        slow = self._clock.now - self._quick_s > _SLOW_S
        return self.lost_link() or (self._slow_attitude() if slow else "")

    def link_trouble(self) -> str:
        """Say why control must not be taken through it."""
        link = self._link
        return self.lost_link() or link.trouble() or link.supply.problem or self._slow_attitude()

    def vehicle_trouble(self) -> str:
        """Say why control of the vehicle must not be taken as it is now."""
        link, feed = self._link, self._feed
        if link.killed:
            return KILLED
        if link.landed is None:
            return "the autopilot has not said whether it is on the ground"
        if link.airborne:
            if not feed.is_located(self._clock.now):
                return "there is no position to hold"
            share = (feed.their_thrust_n or self._weight_n) / self._weight_n
            if abs(share - 1.0) > _HOVER_MISMATCH:
                return (
                    f"by the vehicle file, the autopilot's thrust is {share:.0%} of the weight; "
                    "hover still, or correct the file"
                )
        return self.stick_trouble()

    def stick_trouble(self) -> str:
        link = self._link
        stick = link.throttle_stick(self._clock.now)
        if stick is None or _CENTRED[0] <= stick <= _CENTRED[1]:
            return ""
        # In a mode with manual throttle, a centred stick would lift the vehicle off.
        first = "disarm, then " if link.armed and link.landed and not link.offboard else ""
        return f"the throttle stick is at {stick:.0%}, which a hand-back obeys; {first}centre it"

    def _slow_attitude(self) -> str:
        rate_hz = self._feed.rate_hz
        if rate_hz >= self._needed_hz:
            return ""
        return f"the attitude comes at {rate_hz:.0f} Hz; this link needs {self._needed_hz:g}"
