"""Follows the attitude on a topic, for `view --topic`."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from math import inf
from pathlib import Path
from typing import Any

import rclpy
from rclpy.exceptions import InvalidTopicNameException
from rclpy.expand_topic_name import expand_topic_name
from rclpy.validate_full_topic_name import validate_full_topic_name

from quat_control.errors import InputError
from quat_control.messages.conversions import read_imu, seconds, wxyz
from quat_control.nodes.support.polling import can_poll, take, take_by_executor
from quat_control.nodes.support.runtime import best_effort, message_class, rclpy_executor
from quat_control.rotations.floats import IDENTITY, Quat
from quat_control.viewer.stream.attitudes import AttitudeFollower
from quat_control.viewer.stream.protocol import Malformed, Message, checked
from quat_control.viewer.stream.source import LiveSource

_IMU = "sensor_msgs/msg/Imu"
_ORIENTATIONS: dict[str, Callable[[Any], Any]] = {
    _IMU: lambda msg: msg.orientation,
    "geometry_msgs/msg/PoseStamped": lambda msg: msg.pose.orientation,
    "geometry_msgs/msg/PoseWithCovarianceStamped": lambda msg: msg.pose.pose.orientation,
    "nav_msgs/msg/Odometry": lambda msg: msg.pose.pose.orientation,
}
_POLL_S, _DISCOVERY_S = 0.01, 0.2
_DEPTH = 4000


class TopicSource(LiveSource):
    """Has a ROS context of its own, and leaves the process's signals alone.

    It takes messages in batches, with no executor where rclpy allows that.
    """

    def __init__(
        self, topic: str, timeout_s: float = 10.0, log_dir: str | Path | None = None
    ) -> None:
        super().__init__(timeout_s, log_dir)
        self.topic = topic
        self._subscription: Any = None
        self._type = ""
        self._heard = 0
        self._discovered_s = -inf
        self._unstamped_s: float | None = None
        self._follower = AttitudeFollower()

    def _open(self) -> None:
        name = f"viewer_{os.getpid()}"
        try:
            self.topic = expand_topic_name(self.topic, name, "/")
            validate_full_topic_name(self.topic)
        except (InvalidTopicNameException, ValueError):
            raise InputError(
                f"'{self.topic}' is not a topic name; expected words of letters, digits and _, "
                "joined by /, as in /imu/data"
            ) from None
        self._context = rclpy.Context()
        try:
            self._context.init(args=[])
            self._node = rclpy.create_node(
                name, context=self._context, enable_rosout=False, start_parameter_services=False
            )
        except Exception as error:  # rcl's errors share no narrower base across releases.
            self._context.try_shutdown()
            raise InputError(f"cannot start ROS: {error}") from None
        self._executor = None if can_poll(self._node) else rclpy_executor(self._node)

    def _poll(self) -> None:
        self._closing.wait(_POLL_S)
        self._drain()
        if time.monotonic() - self._discovered_s >= _DISCOVERY_S:
            self._discovered_s = time.monotonic()
            self._discover()

    def _shut(self) -> None:
        try:
            self._drain()
        finally:
            self._subscription, self._type = None, ""
            self._node.destroy_node()
            self._context.try_shutdown()

    def _discover(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        types = sorted({publisher.topic_type for publisher in publishers})
        usable = [name for name in types if name in _ORIENTATIONS]
        if self._draft.connected and self._type not in usable:
            self._drain()
            self._finish("ended")
        self._set(connected=bool(usable))
        if usable:
            if self._type not in usable:
                self._subscribe(usable[0])
            names = {
                f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"
                for publisher in publishers
                if publisher.topic_type == self._type and "_UNKNOWN_" not in publisher.node_name
            }
            self._set(client=", ".join(sorted(names)) or self.topic)
        elif types:
            self._subscribe("")
            expected = ", ".join(name.rpartition("/")[2] for name in _ORIENTATIONS)
            self._set(error=f"{self.topic} is a {types[0]}; expected one of {expected}")

    def _subscribe(self, type_name: str) -> None:
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        self._subscription, self._type = None, type_name
        self._set(error="")
        if type_name:
            self._subscription = self._node.create_subscription(
                message_class(type_name), self.topic, self._hear, best_effort(_DEPTH)
            )

    def _drain(self) -> None:
        for _ in range(_DEPTH if self._subscription is not None else 0):
            if self._executor is None:
                taken = take(self._subscription)
            else:
                taken = take_by_executor(self._executor, lambda: self._heard)
            if not taken:
                return

    def _hear(self, msg: Any) -> None:
        self._heard += 1
        if not self._streaming:
            self._follower = AttitudeFollower()
            self._begin()
            self._set(unfilled=self._type == _IMU)
        try:
            self._accept(self._read(msg))
            trouble = ""
        except Malformed as cause:
            self._reject(str(cause))
            trouble = f"{self.topic}: {cause}"
        if trouble != self._draft.error:
            self._set(error=trouble)

    def _read(self, msg: Any) -> Message:
        time_s, time_text = self._time(msg.header.stamp)
        q = wxyz(_ORIENTATIONS[self._type](msg))
        return checked(time_s, self._of_imu(msg, time_s, q) if self._type == _IMU else q, time_text)

    def _of_imu(self, msg: Any, time_s: float, given: Quat) -> Quat:
        """Return the orientation that an IMU gives, or else our estimate, as for a bag."""
        sample = read_imu(msg)._replace(time_s=time_s)
        if not any(given):
            sample = sample._replace(orientation_wxyz=None)
        q, estimated = self._follower.follow(sample), self._follower.estimating
        unfilled = self._draft.unfilled and given == IDENTITY and not estimated
        if (estimated, unfilled) != (self._draft.estimated, self._draft.unfilled):
            self._set(estimated=estimated, unfilled=unfilled)
        if q is None:
            raise Malformed(self._follower.trouble)
        return q if estimated else given

    def _time(self, stamp: Any) -> tuple[float, str]:
        """Return a message's time, and its exact text if it has one."""
        if stamp.sec or stamp.nanosec:
            self._unstamped_s = None
            exact = stamp.sec >= 0 and stamp.nanosec < 10**9
            return seconds(stamp), f"{stamp.sec}.{stamp.nanosec:09}" if exact else ""
        now_s = time.monotonic()
        if self._unstamped_s is None:  # A simulated clock's first stamp is a true zero.
            self._unstamped_s = now_s
        return round(now_s - self._unstamped_s, 6), ""
