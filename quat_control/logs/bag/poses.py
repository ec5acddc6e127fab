"""A bag's pose topics as a source of samples, for bags with no IMU."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from quat_control.messages.conversions import seconds, wxyz, xyz
from quat_control.rotations.floats import ZERO
from quat_control.state import Fix, ImuSample

PARTS: dict[str, Callable[[Any], tuple[Any, Any]]] = {
    "nav_msgs/msg/Odometry": lambda msg: (msg.pose.pose.position, msg.pose.pose.orientation),
    "geometry_msgs/msg/PoseStamped": lambda msg: (msg.pose.position, msg.pose.orientation),
    "geometry_msgs/msg/PoseWithCovarianceStamped": lambda msg: (
        msg.pose.pose.position,
        msg.pose.pose.orientation,
    ),
    "geometry_msgs/msg/TransformStamped": lambda msg: (
        msg.transform.translation,
        msg.transform.rotation,
    ),
    "geometry_msgs/msg/QuaternionStamped": lambda msg: (None, msg.quaternion),
}
"""By type: a message's position, if it has one, and its orientation."""


def read_pose(msg: Any) -> tuple[Fix | None, ImuSample]:
    """The sample has no rates yet."""
    position, orientation = PARTS[msg.__msgtype__](msg)
    time_s, q = seconds(msg.header.stamp), wxyz(orientation)
    return position and Fix(time_s, xyz(position), None, q), ImuSample(time_s, q, ZERO)
