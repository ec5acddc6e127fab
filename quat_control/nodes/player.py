"""Play a recording into the controller's input topics. Recorded thrusters are never sent."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from math import inf
from typing import Any

from rclpy.clock import Clock, ClockType

from quat_control.errors import InputError
from quat_control.logs.log import FlightLog, Message
from quat_control.logs.options import parse_options
from quat_control.logs.readers import open_log
from quat_control.messages import cdr
from quat_control.nodes.support.runtime import QuatNode, run, topic_class

_RATES = (0.01, 100.0)
_PATIENCE_S = 10.0  # For a subscriber to appear.
_SETTLE_S = 0.5  # For discovery to finish before the first message, and delivery after the last.
_NAPS_S = (0.0002, 0.05)
_BURST = 4  # Messages a tick, times the rate: a backlog must not overflow the subscribers' queues.


class PlayerNode(QuatNode):
    def __init__(self, **node_kwargs: Any) -> None:
        super().__init__("player", **node_kwargs)
        bag = self.setting("bag", "", "The recording to play.")
        self._rate = self.setting("rate", 1.0, "Speed, 0.01 to 100. Stamps stay as recorded.")
        loop = self.setting("loop", False, "Start again at the end, with stamps that carry on.")
        topic = self.setting("topic", "", "The recorded IMU topic. If empty, chosen by content.")
        options = self.setting("options", "", "Flags of replay for reading it: --frame ned ...")
        if not bag:
            raise InputError("bag is not set; add --ros-args -p bag:=FILE")
        if not _RATES[0] <= self._rate <= _RATES[1]:
            raise InputError(f"rate is {self._rate:g}; expected {_RATES[0]:g} to {_RATES[1]:g}")
        self._log = open_log(bag, topic or None, parse_options(options))
        if "imu/data" not in self._log.input_topics:
            raise InputError(f"{bag}: has a journal but no IMU topic to play")
        for inference in self._log.inferences:
            self.get_logger().info(f"inferred: {inference}")
        self._warned = 0
        self._outlets = {
            name: self.create_publisher(topic_class(name), name, 100)
            for name in self._log.input_topics
        }
        self._schedule = schedule(self._log, loop)
        self._next = next(self._schedule, None)
        self._give_up_s = time.monotonic() + _PATIENCE_S
        self._start_s: float | None = None
        self._sent_s = 0.0
        # Not the node's clock: with use_sim_time that one waits for a /clock which may never come.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = self.create_timer(_NAPS_S[1], self._tick, clock=steady)

    def close(self) -> None:
        self._log.close()

    def _tick(self) -> None:
        for warning in self._log.warnings[self._warned :]:  # Some are found only on the way.
            self.get_logger().warning(warning)
            self._warned += 1
        now = time.monotonic()
        if self._start_s is None:
            if self._outlets["imu/data"].get_subscription_count() or now > self._give_up_s:
                self._start_s = now + _SETTLE_S
                self.get_logger().info(
                    f"playing {self._log.topic or 'the rows'} of {self._log.path}"
                )
            return
        for _ in range(round(_BURST * max(self._rate, 1.0))):
            if self._next is None or self._next.time_ns * 1e-9 > (now - self._start_s) * self._rate:
                break
            self._outlets[self._next.topic].publish(self._next.data)
            self._next, self._sent_s = next(self._schedule, None), now
        if self._next is None and now > self._sent_s + _SETTLE_S:
            self.exit_status = 0
        due_s = self._start_s + self._next.time_ns * 1e-9 / self._rate if self._next else inf
        nap_s = min(max(due_s - time.monotonic(), _NAPS_S[0]), _NAPS_S[1])
        self._timer.timer_period_ns = round(nap_s * 1e9)
        self._timer.reset()


def schedule(log: FlightLog, loop: bool) -> Iterator[Message]:
    """Yield the messages, timed from zero. Each further pass is stamped on from the one before."""
    passed_ns = shift_ns = 0
    while True:
        start_ns: int | None = None
        time_ns = samples = first_ns = last_ns = 0
        for message in log.messages():
            start_ns = message.time_ns if start_ns is None else start_ns
            time_ns, data = message.time_ns - start_ns, message.data
            if message.topic == "imu/data":
                last_ns = cdr.stamp_ns(data)
                first_ns, samples = first_ns if samples else last_ns, samples + 1
            if shift_ns and _is_timed(message):
                data = cdr.with_stamp(data, cdr.stamp_ns(data) + shift_ns)
            yield Message(passed_ns + time_ns, message.topic, data)
        if not loop or not samples:
            return
        span_ns = max(last_ns - first_ns, 0)
        step_ns = span_ns // max(samples - 1, 1) or 10**7
        passed_ns += time_ns + step_ns
        shift_ns += span_ns + step_ns


def _is_timed(message: Message) -> bool:
    if message.topic == "command_trajectory":  # A zero stamp means 'on arrival'.
        return cdr.stamp_ns(message.data) != 0
    return message.topic != "command_thrust"  # Which has no header.


def main(args: list[str] | None = None) -> int:
    return run(PlayerNode, args)


if __name__ == "__main__":
    sys.exit(main())
