"""The control law. It needs neither ROS nor any optional extra."""

from quat_control import native
from quat_control.control.autopilot import Autopilot
from quat_control.control.dispatcher import Dispatcher, Listener

__all__ = ["Autopilot", "Dispatcher", "Listener"]

native.announce()
