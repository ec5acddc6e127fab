"""The controller's `~/status`, for missions."""

from __future__ import annotations

import time
from math import inf

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from quat_control.control import Dispatcher
from quat_control.messages.status import write_status
from quat_control.nodes.support.runtime import make, topic_class

NEWEST_KEPT = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_PERIOD_S, _UNHEARD_PERIOD_S = 0.09, 1.0  # The first is just under two of the controller's ticks.


class StatusPublisher:
    def __init__(self, node: Node, dispatcher: Dispatcher) -> None:
        self._dispatcher, self._name = dispatcher, node.get_fully_qualified_name()
        self._out = node.create_publisher(topic_class("controller/status"), "~/status", NEWEST_KEPT)
        self._news: tuple[object, ...] = ()
        self._sent_s = -inf
        self.update()

    def update(self) -> None:
        """Publish if anything but the vehicle's place has changed, or if it is time."""
        status, now_s = self._dispatcher.autopilot.status, time.monotonic()
        news = status.mode, status.activity, status.done, status.faults, status.command_count
        period_s = _PERIOD_S if self._out.get_subscription_count() else _UNHEARD_PERIOD_S
        if news != self._news or now_s - self._sent_s > period_s:
            self._news, self._sent_s = news, now_s
            msg = write_status(make, status)
            msg.name, msg.hardware_id = self._name, self._dispatcher.vehicle.name
            self._out.publish(msg)
