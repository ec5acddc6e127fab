"""The gate for all input. What passes is finite, plausible and made of plain floats."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot
from typing import Any

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Quat, Vec3, as_rotation
from quat_control.state import (
    AttitudeSetpoint,
    Battery,
    Command,
    Fix,
    PoseSetpoint,
    RatesSetpoint,
    Setpoint,
    VelocitySetpoint,
    Waypoint,
)

MAX_RATE_RAD_S = 100.0
MAX_COMMANDED_RATE_RAD_S = 35.0  # The range of a usual gyro.
MAX_ACCEL_M_S2 = 1000.0
MAX_SPEED_M_S = 200.0
MAX_DISTANCE_M = 1e7  # Admits UTM coordinates.
MAX_STAMP_S = 1e11
MAX_TRAJECTORY_S = 1e7
_LEAST_PACK_V, _MOST_PACK_V = 1.0, 150.0  # Outside these, nothing was measured.
_MOST_CHARGE = 100.0  # Some drivers give it in per cent.
_MOST_CELLS = 32
_LATE_S = 0.1  # A stamp further back than this is a new clock, not a late sample.
_SHORTEST_STEP_S = 2e-5


class Unusable(Exception):
    """Input to be dropped. The text is one of a fixed few, so that causes can be counted."""


def number(value: float, limit: float, name: str) -> float:
    try:
        if abs(value := float(value)) <= limit:
            return value
    except (TypeError, ValueError, OverflowError):
        pass
    raise Unusable(f"{name} is NaN or out of range")


def vector(value: Sequence[float], limit: float, name: str) -> Vec3:
    try:
        x, y, z = value
        if hypot(x, y, z) <= limit:
            return float(x), float(y), float(z)
    except (TypeError, ValueError, OverflowError):
        pass
    raise Unusable(f"{name} is NaN or out of range")


def rotation(value: Sequence[float] | None, name: str) -> Quat | None:
    if value is None:
        return None
    try:
        w, x, y, z = value
        if q := as_rotation((float(w), float(x), float(y), float(z))):
            return q
    except (TypeError, ValueError, OverflowError):
        pass
    raise Unusable(f"{name} is NaN or a zero quaternion")


def _optional(value: Vec3 | None, limit: float, name: str) -> Vec3 | None:
    return None if value is None else vector(value, limit, name)


def fix(given: Fix) -> Fix:
    return Fix(
        number(given.time_s, MAX_STAMP_S, "fix stamp"),
        vector(given.position_m, MAX_DISTANCE_M, "fix position"),
        _optional(given.velocity_m_s, MAX_SPEED_M_S, "fix velocity"),
        rotation(given.orientation_wxyz, "fix orientation"),
    )


def battery(given: Battery) -> Battery:
    """A field that makes no sense counts as not measured: drivers send NaN, 0 or -1 for that."""
    volts = _measured(given.voltage_v, _LEAST_PACK_V, _MOST_PACK_V)
    charge = _measured(given.charge, 0.0, _MOST_CHARGE)
    if volts is None and charge is None:
        raise Unusable("battery reading has neither a voltage nor a charge")
    return Battery(volts, charge, int(_measured(given.cells, 0.0, _MOST_CELLS) or 0))


def _measured(value: Any, least: float, most: float) -> float | None:
    try:
        measured = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return measured if least <= measured <= most else None


def setpoint(given: Setpoint) -> Command:
    """Check any command but a trajectory, which `supervision/intake.py` takes in."""
    if isinstance(given, AttitudeSetpoint):
        thrust = given.thrust_n
        return AttitudeSetpoint(
            rotation(given.orientation_wxyz, "attitude command"),
            None if thrust is None else max(0.0, number(thrust, 1e9, "thrust command")),
        )
    if isinstance(given, RatesSetpoint):
        return RatesSetpoint(
            vector(given.rate_rad_s, MAX_COMMANDED_RATE_RAD_S, "rates command"),
            max(0.0, number(given.thrust_n, 1e9, "thrust command")),
        )
    if isinstance(given, PoseSetpoint):
        return PoseSetpoint(
            vector(given.position_m, MAX_DISTANCE_M, "pose command"),
            rotation(given.orientation_wxyz, "pose command"),
        )
    if isinstance(given, VelocitySetpoint):
        return VelocitySetpoint(
            vector(given.velocity_m_s, MAX_SPEED_M_S, "velocity command"),
            number(given.yaw_rate_rad_s, MAX_RATE_RAD_S, "velocity command"),
            bool(given.heading_frame),
        )
    raise Unusable("command is of no known kind")


def waypoint(point: Waypoint) -> Waypoint:
    return Waypoint(
        number(point.time_s, MAX_TRAJECTORY_S, "trajectory time"),
        vector(point.position_m, MAX_DISTANCE_M, "trajectory position"),
        rotation(point.orientation_wxyz, "trajectory orientation"),
        _optional(point.velocity_m_s, MAX_SPEED_M_S, "trajectory velocity"),
        _optional(point.accel_m_s2, MAX_ACCEL_M_S2, "trajectory acceleration"),
    )


class Clock(Stateful):
    """Turns IMU stamps into time steps, and into a time that never jumps."""

    SAVED = ("now", "stamp", "jumped", "step_s", "late_stamp", "late_run")

    def __init__(self) -> None:
        self.now = 0.0
        self.stamp: float | None = None
        self.jumped = False
        """Whether the last accepted stamp did not follow on from the one before."""
        self.step_s = 0.004
        self.late_stamp, self.late_run = 0.0, 0

    def advance(self, stamp: float, longest_s: float) -> float:
        """Return the time step, or raise Unusable for a repeated or late stamp."""
        step = None if self.stamp is None else stamp - self.stamp
        if step is not None and -_LATE_S <= step < _SHORTEST_STEP_S:
            # Late stamps that keep rising are a clock that was set back a little.
            self.late_run = self.late_run + 1 if stamp > self.late_stamp else 1
            self.late_stamp = stamp
            if step > -_SHORTEST_STEP_S:
                raise Unusable("IMU stamp is repeated")
            if self.late_run < 3:
                raise Unusable("IMU stamp is late")
        if step is not None and 0.0 < step <= longest_s:
            self.step_s, self.jumped = step, False
        else:
            self.jumped = step is not None
        self.stamp, self.late_run = stamp, 0
        self.now += self.step_s
        return self.step_s
