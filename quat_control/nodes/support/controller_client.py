"""The ROS side of `mission.Drone`. Its context is its own, so the user's rclpy is left alone."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from quat_control.errors import InputError
from quat_control.messages.status import read_status
from quat_control.nodes.support.commander import Commander
from quat_control.nodes.support.runtime import rclpy_executor, topic_class
from quat_control.nodes.support.status_publisher import NEWEST_KEPT
from quat_control.state import Reply, Setpoint, Status

_TURN_S = 0.05  # Ctrl-C is noticed between turns.


class ControllerClient:
    """It has no thread, and hears the controller only while it spins."""

    def __init__(self, namespace: str) -> None:
        absolute = "/" + str(namespace).strip("/")
        try:
            validate_namespace(absolute)
        except InvalidNamespaceException:
            raise InputError(
                f"namespace is {namespace!r}; expected a ROS name, like uav1"
            ) from None
        self.controller = absolute.rstrip("/") + "/controller"
        self.status: Status | None = None
        self._heard_s = time.monotonic()
        self._context = rclpy.Context()
        self._context.init(args=[])
        self._node = node = rclpy.create_node(
            f"mission_{uuid.uuid4().hex[:8]}",
            context=self._context,
            namespace=absolute,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._commander = Commander(
            node,
            ("command_pose", "command_trajectory"),
            ("arm", "takeoff", "hold", "return_home", "land"),
        )
        topic = "controller/status"
        node.create_subscription(topic_class(topic), topic, self._on_status, NEWEST_KEPT)
        self._executor = rclpy_executor(node)

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard_s

    def is_connected(self) -> bool:
        return self.status is not None and self._commander.is_connected()

    def publish(self, setpoint: Setpoint) -> str:
        return self._commander.publish(setpoint)

    def request(self, action: str, timeout_s: float) -> Reply | None:
        """Return the controller's reply, or None if none comes."""
        future = self._commander.call(action)
        if future is None or not self.spin_until(future.done, timeout_s):
            return None
        return Reply(future.result().success, future.result().message)

    def spin(self, timeout_s: float) -> None:
        for _ in range(2):  # With no timeout, every other turn may only find that the last is over.
            self._executor.spin_once(timeout_sec=timeout_s)
            timeout_s = 0.0

    def spin_until(self, condition: Callable[[], bool], timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        while not condition():
            if time.monotonic() >= deadline:
                return False
            self.spin(_TURN_S)
        return True

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()

    def _on_status(self, msg: Any) -> None:
        self.status, self._heard_s = read_status(msg), time.monotonic()
