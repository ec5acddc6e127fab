"""Attitude as lines of text over TCP. Needs neither viser nor ROS. See docs/streaming.md."""

from quat_control.viewer.stream.client import StreamClient, StreamError

__all__ = ["StreamClient", "StreamError"]
