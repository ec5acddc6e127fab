"""The bridge's requests to the controller node, and how that was last set up."""

from __future__ import annotations

from math import inf

from quat_control.links.feed import Controller, Feed, is_after
from quat_control.links.steps import Clock, Refused, Steps
from quat_control.state import ParamChange, Reply, Request

NO_ANSWER = "the controller does not answer"
_ANSWER_S = 1.0


class RemoteController:
    def __init__(self, controller: Controller, feed: Feed, clock: Clock, level: str) -> None:
        self._controller, self._feed, self._clock, self._level = controller, feed, clock, level
        self.forget()

    def forget(self) -> None:
        """It belongs in shadow, and is not known to be there."""
        self.shadow = True
        self._set_at = inf  # The newest stamp when it confirmed its parameters.

    @property
    def is_set_up(self) -> bool:
        return self._set_at != inf

    def was_changed(self, time_s: float, shadow: bool) -> bool:
        """Whether its answer to the sample of that time shows another `output.shadow` than ours."""
        return is_after(time_s, self._set_at) and shadow != self.shadow

    def set_up(self, shadow: bool, arm_idle: str) -> Steps:
        self._set_at, self.shadow = inf, shadow
        values = {"output.shadow": shadow, "output.level": self._level, "safety.arm_idle": arm_idle}
        yield from self._ask(ParamChange(values))
        self._set_at = self._feed.stamp

    def request(self, action: str) -> Steps:
        return self._ask(Request(action))

    def answered(self) -> Steps:
        """Wait for the answer to a sample that the controller cannot have seen yet."""
        feed, stamp = self._feed, self._feed.stamp
        yield from self._clock.pause(_ANSWER_S, lambda: is_after(feed.command.time_s, stamp))
        if not is_after(feed.command.time_s, stamp):
            raise Refused(NO_ANSWER)

    def _ask(self, event: ParamChange | Request) -> Steps:
        replies: list[Reply] = []
        self._controller.ask(event, replies.append)
        yield from self._clock.pause(_ANSWER_S, lambda: bool(replies))
        if not replies:
            raise Refused(NO_ANSWER)
        if not replies[0].success:
            raise Refused(f"the controller refused: {replies[0].message}")
