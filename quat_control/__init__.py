"""Quaternion tilt/yaw attitude control with ADRC, for quadrotors under ROS 2."""

__version__ = "0.1.0"
