"""Record the controller's topics as a rosbag2 MCAP bag."""

from __future__ import annotations

import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.qos import QoSProfile

from quat_control.links.topics import AUTOPILOT_TYPES
from quat_control.logs.bag.writer import BagWriter, check_bag_target
from quat_control.messages.cdr import typestore
from quat_control.messages.conversions import TYPES
from quat_control.nodes.support.polling import can_poll, take, take_by_executor
from quat_control.nodes.support.runtime import QuatNode, best_effort, message_class, run

_DEPTH = 2000  # Two seconds at the highest IMU rate.
_RELIABLE = ("thrusters", "controller/journal")
_QUIET_S, _LINGER_S = 0.3, 1.5


class RecorderNode(QuatNode):
    def __init__(self, **node_kwargs: Any) -> None:
        super().__init__("recorder", **node_kwargs)
        output = self.setting("output", "", "The bag's folder. If empty, flight_DATE-TIME.")
        force = self.setting("force", False, "Replace a bag that is already there.")
        path = Path(output or time.strftime("flight_%Y_%m_%d-%H_%M_%S")).expanduser()
        check_bag_target(path, force, "force:=true")
        typestore()  # Loaded now, so that the first messages do not wait for it.
        self._bag = BagWriter(path, replace=force)
        self._failed = False
        self._taps = []
        for topic, type_name in {**TYPES, **AUTOPILOT_TYPES}.items():
            qos = QoSProfile(depth=_DEPTH) if topic in _RELIABLE else best_effort(_DEPTH)
            write = partial(self._write, self.resolve_topic_name(topic), type_name)
            # Messages stay as bytes from the wire to the file.
            tap = self.create_subscription(message_class(type_name), topic, write, qos, raw=True)
            self._taps.append(tap)
        self._polls = can_poll(self)
        if self._polls:  # The executor takes one message a turn, which is slow to clear a backlog.
            self.create_timer(0.05, self._drain)
        self.get_logger().info(f"recording to {path}")

    def close(self) -> None:
        # Nodes that are stopped with this one still have their last journal and zeros to send.
        start = heard = time.monotonic()
        while (now := time.monotonic()) < min(heard + _QUIET_S, start + _LINGER_S):
            if self._drain() if self._polls else self._drain_by_executor():
                heard = now
            time.sleep(0.01)
        try:
            self._bag.close()
        except OSError as error:
            self._fail(error)
        if not self._failed:
            self.get_logger().info(f"wrote {self._bag.count} messages to {self._bag.path}")
        elif draft := self._bag.draft:
            self.get_logger().error(f"the earlier bag is kept, and what was written is in {draft}")

    def _drain(self) -> bool:
        """Write what is waiting, a message of each topic in turn. Say whether there was any."""
        before, taps = self._bag.count, self._taps
        for _ in range(_DEPTH):
            taps = [tap for tap in taps if take(tap)]
            if not taps:
                break
        return self._bag.count > before

    def _drain_by_executor(self) -> bool:
        before = self._bag.count
        for _ in range(_DEPTH):
            if not take_by_executor(self.executor, lambda: self._bag.count):
                break
        return self._bag.count > before

    def _write(self, topic: str, type_name: str, data: bytes) -> None:
        if not self._failed:
            try:
                self._bag.write(topic, type_name, self.get_clock().now().nanoseconds, data)
            except OSError as error:
                self._fail(error)

    def _fail(self, error: OSError) -> None:
        if not self._failed:
            self.get_logger().error(f"{self._bag.path}: cannot be written: {error.strerror}")
        self._failed, self.exit_status = True, 1


def main(args: list[str] | None = None) -> int:
    return run(RecorderNode, args)


if __name__ == "__main__":
    sys.exit(main())
