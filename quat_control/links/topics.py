"""Commands and the battery, to and from ROS-shaped messages."""

from __future__ import annotations

from itertools import takewhile
from math import sqrt
from typing import Any

from quat_control.links.link import BatteryReading, Command
from quat_control.messages.conversions import (
    BODY_FRAME,
    ROTOR_NAMES,
    Make,
    seconds,
    set_stamp,
    set_xyz,
    write_event,
    xyz,
)
from quat_control.state import Battery
from quat_control.vehicle import Vehicle

_JOINTS, _TWIST = "sensor_msgs/msg/JointState", "geometry_msgs/msg/TwistStamped"
AUTOPILOT_TYPES = {"autopilot/thrusters": _JOINTS, "autopilot/rates": _TWIST}
"""The autopilot's own commands, in the forms of `thrusters` and `controller/rates`."""


def read_thrusters(msg: Any, vehicle: Vehicle) -> Command:
    """Take the rotors that are there. The bridge refuses a command with too few or too many."""
    by_name = dict(zip(msg.name, msg.effort, strict=False))
    thrusts = tuple(by_name[name] for name in takewhile(by_name.__contains__, ROTOR_NAMES))
    return Command.of_rotors(vehicle, seconds(msg.header.stamp), thrusts)


def read_rates(msg: Any) -> Command:
    return Command(seconds(msg.header.stamp), msg.twist.linear.z, (), xyz(msg.twist.angular))


def write_thrusters(make: Make, command: Command, vehicle: Vehicle) -> Any:
    msg = _stamped(make, _JOINTS, command)
    msg.name, msg.effort = ROTOR_NAMES[: len(vehicle.rotors)], list(command.thrusts_n)
    pairs = zip(command.thrusts_n, vehicle.thrust_coefficients_n_s2, strict=True)
    msg.velocity = [sqrt(thrust / coefficient) for thrust, coefficient in pairs]
    return msg


def write_rates(make: Make, command: Command) -> Any:
    msg = _stamped(make, _TWIST, command)
    set_xyz(msg.twist.angular, command.rate_rad_s)
    msg.twist.linear.z = float(command.thrust_n)
    return msg


def write_battery(make: Make, battery: BatteryReading, time_s: float) -> Any:
    """As the controller reads it, and with the current, which counts as flowing in."""
    ((_, msg),) = write_event(make, Battery(battery.voltage_v, battery.remaining), time_s)
    msg.current = -float(battery.drawn_a)
    return msg


def _stamped(make: Make, type_name: str, command: Command) -> Any:
    msg = make(type_name)
    set_stamp(msg.header.stamp, command.time_s)
    msg.header.frame_id = BODY_FRAME
    return msg
