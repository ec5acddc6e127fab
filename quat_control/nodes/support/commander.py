"""A node's way to the controller's commands and services, in its own namespace."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import SetBool, Trigger

from quat_control.messages import conversions
from quat_control.nodes.support.runtime import make, topic_class
from quat_control.state import Setpoint


class Commander:
    def __init__(self, node: Node, topics: Iterable[str], services: Iterable[str]) -> None:
        self._node = node
        self._publishers = {
            topic: node.create_publisher(topic_class(topic), topic, 10) for topic in topics
        }
        self._clients = {
            name: node.create_client(SetBool if name == "arm" else Trigger, name)
            for name in services
        }

    def is_connected(self) -> bool:
        """Whether every service is there, and every subscriber: the first may be a recorder."""
        return all(client.service_is_ready() for client in self._clients.values()) and all(
            publisher.get_subscription_count() >= max(self._node.count_subscribers(topic), 1)
            for topic, publisher in self._publishers.items()
        )

    def publish(self, setpoint: Setpoint) -> str:
        """Send a command in whatever frame the fixes are in, and return its topic."""
        [(topic, msg)] = conversions.write_event(make, setpoint, 0.0)
        if msg.header.frame_id == conversions.WORLD_FRAME:
            msg.header.frame_id = ""
        self._publishers[topic].publish(msg)
        return topic

    def call(self, action: str) -> Any:
        """Return the future of a request, or None if nobody serves it."""
        arming = action in ("arm", "disarm")
        client = self._clients["arm" if arming else action]
        if not client.service_is_ready():
            return None
        return client.call_async(
            SetBool.Request(data=action == "arm") if arming else Trigger.Request()
        )
