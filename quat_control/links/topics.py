"""Commands to and from ROS-shaped messages."""

from __future__ import annotations

from math import sqrt
from typing import Any

from quat_control.links.link import Command
from quat_control.messages.conversions import BODY_FRAME, Make, seconds, set_stamp, set_xyz, xyz
from quat_control.vehicle import Motors

_JOINTS, _TWIST = "sensor_msgs/msg/JointState", "geometry_msgs/msg/TwistStamped"
AUTOPILOT_TYPES = {"autopilot/thrusters": _JOINTS, "autopilot/rates": _TWIST}
"""The autopilot's own commands, in the forms of `thrusters` and `controller/rates`."""
_ROTORS = [f"rotor_{index}" for index in range(4)]


def read_thrusters(msg: Any) -> Command:
    """A missing rotor is left out, so that the bridge finds the command unsound."""
    by_name = dict(zip(msg.name, msg.effort, strict=False))
    thrusts = tuple(by_name[name] for name in _ROTORS if name in by_name)
    return Command(seconds(msg.header.stamp), thrusts)


def read_rates(msg: Any) -> Command:
    thrusts = (0.25 * msg.twist.linear.z,) * 4
    return Command(seconds(msg.header.stamp), thrusts, xyz(msg.twist.angular))


def write_thrusters(make: Make, command: Command, motors: Motors) -> Any:
    msg = _stamped(make, _JOINTS, command)
    msg.name, msg.effort = _ROTORS, list(command.thrusts_n)
    msg.velocity = [sqrt(thrust / motors.thrust_coefficient_n_s2) for thrust in command.thrusts_n]
    return msg


def write_rates(make: Make, command: Command) -> Any:
    msg = _stamped(make, _TWIST, command)
    set_xyz(msg.twist.angular, command.rate_rad_s)
    msg.twist.linear.z = float(command.thrust_n)
    return msg


def _stamped(make: Make, type_name: str, command: Command) -> Any:
    msg = make(type_name)
    set_stamp(msg.header.stamp, command.time_s)
    msg.header.frame_id = BODY_FRAME
    return msg
