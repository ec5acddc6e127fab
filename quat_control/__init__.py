"""Quaternion tilt/yaw attitude control with ADRC, for quadrotors under ROS 2."""

from quat_control import native

__version__ = "0.1.0"

native.install()
