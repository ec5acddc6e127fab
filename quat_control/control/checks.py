"""The gate for all input. What passes is finite, plausible and made of plain floats.

What comes in is typed `Any`, because compiled code would raise for a wrong type before any check.
"""

from __future__ import annotations

from collections import Counter
from itertools import islice
from math import copysign, nan, sqrt
from typing import Any, Final

from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Sample
from quat_control.rotations.floats import ZERO, Quat, Vec3, as_rotation
from quat_control.state import (
    NEW_TUPLE,
    AttitudeSetpoint,
    Battery,
    Command,
    Fix,
    PoseSetpoint,
    RatesSetpoint,
    VelocitySetpoint,
    Waypoint,
)

MAX_RATE_RAD_S: Final = 100.0
MAX_COMMANDED_RATE_RAD_S: Final = 35.0  # The range of a usual gyro.
MAX_ACCEL_M_S2: Final = 1000.0
MAX_SPEED_M_S: Final = 200.0
MAX_DISTANCE_M: Final = 1e7  # Admits UTM coordinates.
MAX_STAMP_S: Final = 1e11
MAX_TRAJECTORY_S: Final = 1e7

# Outside these, nothing was measured.
_LEAST_PACK_V: Final = 1.0
_MOST_PACK_V: Final = 150.0

_MOST_CHARGE: Final = 100.0  # Some drivers give it in per cent.
_MOST_CELLS: Final = 32
_LATE_S: Final = 0.1  # A stamp further back than this is a new clock, not a late sample.
_SHORTEST_STEP_S: Final = 2e-5


class Unusable(Exception):
    """Input to be dropped. The text is one of a fixed few, so that causes can be counted."""


def number(value: Any, limit: float, name: str) -> float:
    try:
        checked: float = value if type(value) is float else float(value)
        if -limit <= checked <= limit:
            return checked
    except Exception:  # An object of the user's may raise anything.
        pass
    raise Unusable(f"{name} is NaN or out of range")


def vector(value: Any, limit: float, name: str) -> Vec3:
    # `copysign(x, x)` is x as a plain float. Unlike `float`, it refuses text, and compiles away.
    try:
        items: tuple[float, ...] = value if type(value) is tuple else _first_few(value)
        x, y, z = items
        x, y, z = copysign(x, x), copysign(y, y), copysign(z, z)
        if sqrt(x * x + y * y + z * z) <= limit:
            return x, y, z
    except Exception:
        pass
    raise Unusable(f"{name} is NaN or out of range")


def rotation(value: Any, name: str) -> Quat | None:
    if value is None:
        return None
    try:
        items: tuple[float, ...] = value if type(value) is tuple else _first_few(value)
        w, x, y, z = items
        w, x = copysign(w, w), copysign(x, x)
        y, z = copysign(y, y), copysign(z, z)
        length = sqrt(w * w + x * x + y * y + z * z)
        if 0.5 < length < 2.0:
            return w / length, x / length, y / length, z / length
        if q := as_rotation((w, x, y, z)):
            return q
    except Exception:
        pass
    raise Unusable(f"{name} is NaN or a zero quaternion")


def _first_few(value: Any) -> tuple[Any, ...]:
    """Return enough items to tell that there are too many, of what may have no end."""
    return tuple(islice(value, 5))


def _count(value: Any) -> int:
    try:
        return int(value)
    except Exception:
        return 0


def _flag(value: Any, name: str) -> bool:
    try:
        return bool(value)
    except Exception:
        raise Unusable(f"{name} is NaN or out of range") from None


def _optional(value: Any, limit: float, name: str) -> Vec3 | None:
    return None if value is None else vector(value, limit, name)


def imu_sample(time_s: Any, state: Any, raw: bool, dropped: Counter[str]) -> Sample:
    """Check all that the IMU gave, but with `raw`, leave the orientation out unseen."""
    stamp = number(time_s, MAX_STAMP_S, "IMU stamp")
    try:
        q, rate, accel = state.orientation_wxyz, state.rate_rad_s, state.accel_m_s2
        resets = state.reset_counter
    except AttributeError:
        raise Unusable("IMU sample is not a State") from None
    sample = Sample(stamp)
    sample.rate = vector(rate, MAX_RATE_RAD_S, "IMU rate")
    sample.orientation = None if raw else rotation(q, "IMU orientation")
    if accel is not None:
        try:
            felt = vector(accel, MAX_ACCEL_M_S2, "IMU acceleration")
            sample.accel = None if felt == ZERO else felt  # A field that no driver filled in.
        except Unusable as cause:  # The vehicle can be flown without it.
            dropped[str(cause)] += 1
    sample.reset_counter = resets if type(resets) is int else _count(resets)
    return sample


def fix(given: Any) -> Fix:
    try:
        time_s, position = given.time_s, given.position_m
        velocity, q = given.velocity_m_s, given.orientation_wxyz
    except AttributeError:
        raise Unusable("fix is not a Fix") from None
    fields = (
        number(time_s, MAX_STAMP_S, "fix stamp"),
        vector(position, MAX_DISTANCE_M, "fix position"),
        _optional(velocity, MAX_SPEED_M_S, "fix velocity"),
        rotation(q, "fix orientation"),
    )
    checked: Fix = NEW_TUPLE(Fix, fields)
    return checked


def battery(given: Any) -> Battery:
    """A field that makes no sense counts as not measured: drivers send NaN, 0 or -1 for that."""
    volts = _measured(given.voltage_v, _LEAST_PACK_V, _MOST_PACK_V)
    charge = _measured(given.charge, 0.0, _MOST_CHARGE)
    if volts is None and charge is None:
        raise Unusable("battery reading has neither a voltage nor a charge")
    return Battery(volts, charge, int(_measured(given.cells, 0.0, _MOST_CELLS) or 0))


def _measured(value: Any, least: float, most: float) -> float | None:
    try:
        measured = float(value)
    except Exception:
        return None
    return measured if least <= measured <= most else None


def setpoint(given: Any) -> Command:
    """Check any command but a trajectory, which `supervision/intake.py` takes in."""
    kind = type(given)  # `isinstance` would have compiled code trust the types of the fields.
    if issubclass(kind, AttitudeSetpoint):
        thrust = given.thrust_n
        return AttitudeSetpoint(
            rotation(given.orientation_wxyz, "attitude command"),
            None if thrust is None else max(0.0, number(thrust, 1e9, "thrust command")),
        )
    if issubclass(kind, RatesSetpoint):
        return RatesSetpoint(
            vector(given.rate_rad_s, MAX_COMMANDED_RATE_RAD_S, "rates command"),
            max(0.0, number(given.thrust_n, 1e9, "thrust command")),
        )
    if issubclass(kind, PoseSetpoint):
        return PoseSetpoint(
            vector(given.position_m, MAX_DISTANCE_M, "pose command"),
            rotation(given.orientation_wxyz, "pose command"),
        )
    if issubclass(kind, VelocitySetpoint):
        return VelocitySetpoint(
            vector(given.velocity_m_s, MAX_SPEED_M_S, "velocity command"),
            number(given.yaw_rate_rad_s, MAX_RATE_RAD_S, "velocity command"),
            _flag(given.heading_frame, "velocity command"),
        )
    raise Unusable("command is of no known kind")


def waypoint(point: Any) -> Waypoint:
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
        step = nan if self.stamp is None else stamp - self.stamp
        if -_LATE_S <= step < _SHORTEST_STEP_S:
            # Late stamps that keep rising are a clock that was set back a little.
            self.late_run = self.late_run + 1 if stamp > self.late_stamp else 1
            self.late_stamp = stamp
            if step > -_SHORTEST_STEP_S:
                raise Unusable("IMU stamp is repeated")
            if self.late_run < 3:
                raise Unusable("IMU stamp is late")
        if 0.0 < step <= longest_s:
            self.step_s, self.jumped = step, False
        else:
            self.jumped = self.stamp is not None
        self.stamp, self.late_run = stamp, 0
        self.now += self.step_s
        return self.step_s
