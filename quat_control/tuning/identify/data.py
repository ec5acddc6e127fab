"""From a recording to what identification works on: gyro and rotor speeds, while in the air."""

from __future__ import annotations

from array import array
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from quat_control.config.estimator import EstimatorParams
from quat_control.control.estimation.mounting import mounting_rotation
from quat_control.errors import InputError
from quat_control.logs.journal import Keyframe
from quat_control.logs.log import FlightLog
from quat_control.rotations.floats import IDENTITY, Quat, relative, rotate
from quat_control.state import GRAVITY_M_S2, AttitudeSetpoint, ImuSample, ParamChange, Request
from quat_control.vehicle import Vehicle

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

MAX_SAMPLES = 4_000_000
_LEAST_GYRO_HZ = 40.0
_EVENT_WIDTH = 5  # Of a row of the IMU, and of a setpoint.
_PWM_US = (1000.0, 2000.0)
_CLEARANCE_S = 0.5  # Left out on either side of ground contact and of gaps.
_HOLE_S = 1.0  # A gap longer than this is cut short, so that a jump of the clock costs no memory.


@dataclass(frozen=True)
class FlightData:
    """`time_s` is an even grid from zero, to which `airborne` belongs."""

    time_s: Array
    airborne: Mask
    gyro_s: Array
    gyro_rad_s: Array
    motors_s: Array
    speeds_rad_s: Array
    unit: str
    hover_ratio: float
    """The thrust that the vehicle file makes of these speeds, over that which the flight took."""
    setpoints_rad: Array
    """On the grid: how far the attitude setpoint has turned about each of its own axes."""
    asked_to_excite: bool

    @property
    def step_s(self) -> float:
        return float(self.time_s[1] - self.time_s[0])

    @property
    def motor_step_s(self) -> float:
        return float(np.median(np.diff(self.motors_s)))


def read_flight(log: FlightLog, vehicle: Vehicle) -> FlightData:
    (imu, setpoints, asked), (motors, unit) = _read_events(log), _read_motors(log, vehicle)
    motors = motors[(motors[:, 0] >= imu[0, 0]) & (motors[:, 0] <= imu[-1, 0])]
    if len(motors) < 10:
        raise InputError(f"{log.path}: its motor commands and its gyro do not cover the same time")
    steps = np.diff(imu[:, 0])
    usual = float(np.median(steps))
    if usual > 1.0 / _LEAST_GYRO_HZ:
        raise InputError(
            f"{log.path}: its gyro comes at {1.0 / usual:.3g} Hz; identification takes "
            f"{_LEAST_GYRO_HZ:g} Hz or more"
        )
    gyro_s = np.concatenate([[0.0], np.cumsum(np.minimum(steps, _HOLE_S))])
    motors_s = np.interp(motors[:, 0], imu[:, 0], gyro_s)
    step = max(usual, 1e-3)
    if not 2.0 <= gyro_s[-1] <= 2 * MAX_SAMPLES * step:
        raise InputError(f"{log.path}: has {gyro_s[-1]:.3g} s of samples, too few or too uneven")
    time_s = np.arange(0.0, gyro_s[-1], step)

    speeds, limits = motors[:, 1:], vehicle.motors
    if unit == "pwm":
        speeds = (speeds - _PWM_US[0]) / (_PWM_US[1] - _PWM_US[0])
    if unit != "rad/s":
        span = limits.max_speed_rad_s - limits.min_speed_rad_s
        speeds = limits.min_speed_rad_s + span * np.clip(speeds, 0.0, 1.0)
    thrust = (
        speeds**2 @ (vehicle.effectiveness[0] * vehicle.thrust_coefficients_n_s2) / vehicle.mass_kg
    )
    airborne, ratio = _in_the_air(
        np.interp(time_s, motors_s, thrust), np.interp(time_s, gyro_s, imu[:, 4]), step
    )
    airborne &= _covered(time_s, gyro_s) & _covered(time_s, motors_s)
    margin = 2 * round(_CLEARANCE_S / step) + 1
    airborne = minimum_filter1d(airborne, margin, mode="constant", cval=False)
    setpoints[:, 0] = np.interp(setpoints[:, 0], imu[:, 0], gyro_s)
    turned = _turned(time_s, setpoints)
    return FlightData(
        time_s, airborne, gyro_s, imu[:, 1:4], motors_s, speeds, unit, ratio, turned, asked
    )


def _read_events(log: FlightLog) -> tuple[Array, Array, bool]:
    """Return the IMU, the attitude setpoints, and whether `excite` was called.

    The IMU's rows are time, the three rates and the specific force along z, in the body's axes.
    The setpoints' are time and a quaternion.
    """
    imu, setpoints, mounting, asked = array("d"), array("d"), IDENTITY, False
    for entry in log.entries():
        if isinstance(entry, ImuSample):
            rate, accel = entry.rate_rad_s, entry.accel_m_s2
            if mounting != IDENTITY:
                rate, accel = rotate(mounting, rate), accel and rotate(mounting, accel)
            imu.extend((entry.time_s, *rate, accel[2] if accel and any(accel) else GRAVITY_M_S2))
            _check_size(log, imu)
        elif isinstance(entry, AttitudeSetpoint) and entry.orientation_wxyz and imu:
            setpoints.extend((imu[-_EVENT_WIDTH], *entry.orientation_wxyz))
            _check_size(log, setpoints)
        elif isinstance(entry, Request):
            asked = asked or entry.action == "excite"
        elif isinstance(entry, Keyframe):
            mounting = _mounting(log, entry.params, mounting)
        elif isinstance(entry, ParamChange):
            mounting = _mounting(log, entry.values, mounting)
    rows = _in_order(imu, 1e3)
    if len(rows) < 10 or not rows[:, 1:4].any():
        raise InputError(f"{log.path}: has no gyro samples, which identification needs")
    if not setpoints:
        for target in islice(log.targets(), MAX_SAMPLES):
            setpoints.extend((target.time_s, *target.orientation_wxyz))
    return rows, _in_order(setpoints, 2.0), asked


def _mounting(log: FlightLog, params: Mapping[str, Any], before: Quat) -> Quat:
    if params.get("output.level") == "rates":
        raise InputError(
            f"{log.path}: was flown with output.level: rates, so its thruster commands never "
            "reached the motors; identify the autopilot's own log"
        )
    try:
        given = {"mounting_rpy_deg": params["estimator.mounting_rpy_deg"]}
        return mounting_rotation(EstimatorParams().updated(given).mounting_rpy_deg)
    except (KeyError, InputError):  # The controller refused it too.
        return before


def _turned(time_s: Array, setpoints: Array) -> Array:
    quats = setpoints[:, 1:].tolist()
    turns = np.array([IDENTITY, *map(relative, quats, quats[1:])])
    turned = np.cumsum(2.0 * np.copysign(1.0, turns[:, :1]) * turns[:, 1:], axis=0)
    return np.asarray(turned[np.maximum(np.searchsorted(setpoints[:, 0], time_s) - 1, 0)])


def _read_motors(log: FlightLog, vehicle: Vehicle) -> tuple[Array, str]:
    """Return rows of the time and each rotor's command, and their unit."""
    values, unit, count, other_count = array("d"), "", len(vehicle.rotors), 0
    for command in log.motors():
        if len(command.values) == count:
            values.extend((command.time_s, *command.values))
            unit = command.unit
            _check_size(log, values, 1 + count)
        else:
            other_count = len(command.values)
    if not values and other_count:
        raise InputError(
            f"{log.path}: has commands for {other_count} motors, and the {vehicle.name} has "
            f"{count} rotors; name your vehicle with --vehicle, or a table's motors with "
            "--motor-columns"
        )
    if not values:
        raise InputError(f"{log.path}: has no motor commands, which identification needs")
    return _in_order(values, 1e6, 1 + count), unit


def _check_size(log: FlightLog, values: array[float], width: int = _EVENT_WIDTH) -> None:
    if len(values) > width * MAX_SAMPLES:
        raise InputError(f"{log.path}: has more than {MAX_SAMPLES} samples; record a shorter one")


def _in_order(values: array[float], most: float, width: int = _EVENT_WIDTH) -> Array:
    """Return the rows that are sane, and later than all before them."""
    rows = np.frombuffer(values, dtype=np.float64).reshape(-1, width)
    rows = rows[np.isfinite(rows[:, 0]) & (np.abs(rows[:, 1:]) < most).all(axis=1)]
    if len(rows) < 3:
        return rows
    time_s = rows[:, 0]  # One stamp far in the future must not cost all that follow it.
    rows = rows[np.append(time_s[:-1] < time_s[1:] + _HOLE_S, True)]
    latest = np.maximum.accumulate(rows[:, 0])
    return np.asarray(rows[np.append(True, latest[1:] > latest[:-1])])


def _covered(time_s: Array, stamps: Array) -> Mask:
    """Say which times lie between two stamps with no gap."""
    steps = np.concatenate([[np.inf], np.diff(stamps), [np.inf]])
    longest = max(3.5 * float(np.median(steps)), 0.03)
    return np.asarray(steps[np.searchsorted(stamps, time_s)] < longest)


def _in_the_air(thrust: Array, force: Array, step_s: float) -> tuple[Mask, float]:
    """Both are accelerations along z. In the air they keep one ratio; the ground lowers it."""
    width = round(0.2 / step_s)
    thrust, force = uniform_filter1d(thrust, width), uniform_filter1d(force, width)
    ratio = np.where(force > 0.3 * GRAVITY_M_S2, thrust / np.maximum(force, 1.0), 0.0)
    sustained = float(minimum_filter1d(ratio, round(2.0 / step_s), mode="constant").max())
    if sustained < 0.15:  # No vehicle file is so far out: the motors only idled.
        return np.zeros(len(ratio), dtype=bool), 1.0
    level = float(np.median(ratio[ratio > 0.8 * sustained]))
    return (ratio > 0.85 * level) & (ratio < 1.3 * level), level
