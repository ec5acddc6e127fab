"""What identification reads from a recording, as arrays on the recording's own clock."""

from __future__ import annotations

from array import array
from collections.abc import Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quat_control.config.estimator import EstimatorParams
from quat_control.control.estimation.mounting import mounting_rotation
from quat_control.errors import InputError
from quat_control.logs.journal import Keyframe
from quat_control.logs.log import FlightLog
from quat_control.logs.onboard import Onboard, Track
from quat_control.rotations.floats import IDENTITY, Quat, rotate
from quat_control.state import GRAVITY_M_S2, AttitudeSetpoint, ImuSample, ParamChange, Request
from quat_control.vehicle import Vehicle

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

MAX_SAMPLES = 4_000_000
LEAST_HZ = 40.0
HOLE_S = 1.0  # A gap longer than this is cut short, so that a jump of the clock costs no memory.
_EVENT_WIDTH = 5  # Of a row of the IMU, and of a setpoint.
_FINEST_S = 0.0042  # The fit reaches to some 20 Hz, so finer samples only cost time.
_FULL_RANGE = {"pwm": (1000.0, 2000.0), "fraction": (0.0, 1.0)}
_THRUST_POWERS = (1.0, 1.25, 1.5, 1.75, 2.0)  # A mixer shares out thrust, which is signal^power.
_LEAST_MIXER_R2 = 0.95
_UNSATURATED = (0.02, 0.98)
_FASTER_LOGS = {
    "PX4": "Set 'High rate' in SDLOG_PROFILE.",
    "ArduPilot": "Set 'Fast Attitude' and 'Fast IMU' in LOG_BITMASK, and take the DataFlash log.",
    "Betaflight": "Raise blackbox_sample_rate.",
    "INAV": "Lower blackbox_rate_denom.",
}


class Recording(NamedTuple):
    """Each table's first column is the time. Rotors are in the vehicle's order."""

    imu: Array
    """The three rates, and the specific force along z."""
    setpoints: Array
    """The attitude setpoint, as a quaternion."""
    asked_to_excite: bool
    motors: Array
    """Speeds if `unit` is rad/s. Else the ESC's signals: 0 at the armed idle, and 1 at the most."""
    unit: str
    rotor_speeds: Array
    """As measured. This and the next may be empty."""
    rate_setpoints: Array


def read_recording(log: FlightLog, vehicle: Vehicle) -> Recording:
    (imu, setpoints, asked), (motors, unit) = _read_events(log), _read_motors(log, vehicle)
    onboard, count = log.onboard(), len(vehicle.rotors)
    theirs = onboard.motors if onboard else None
    if unit != "rad/s":
        low, high = np.transpose((theirs and theirs.limits) or [_FULL_RANGE[unit]])
        motors[:, 1:] = np.clip((motors[:, 1:] - low) / np.maximum(high - low, 1e-9), 0.0, 1.0)
    measured = _rows(onboard.rotor_speeds_rad_s if onboard else None, count)
    if onboard and theirs:
        order = theirs.columns_for([rotor.position_m for rotor in vehicle.rotors])
        columns = [0, *(1 + column for column in order)]
        motors, measured = _filled_in(log, onboard, motors[:, columns]), measured[:, columns]
    rates = _rows(onboard.rate_setpoint_rad_s if onboard else None, 3)
    if unit != "rad/s":  # Ours are each held until the next, and are modelled so.
        imu, motors, measured, rates = map(_averaged, (imu, motors, measured, rates))
    return Recording(imu, setpoints, asked, motors, unit, measured, rates)


def usual_step_s(stamps: Array) -> float:
    return float(np.median(np.diff(stamps))) if len(stamps) > 1 else np.inf


def too_slow(step_s: float) -> bool:
    return step_s * LEAST_HZ > 1.02


def how_to_log_faster(autopilot: str) -> str:
    return _FASTER_LOGS.get(autopilot, "Log it faster.")


def resample(time_s: Array, stamps: Array, rows: Array) -> Array:
    return np.column_stack([np.interp(time_s, stamps, column) for column in rows.T])


def _rows(track: Track | None, width: int) -> Array:
    if track is None or track.values.shape[1] != width:
        return np.empty((0, 1 + width))
    return _in_order(np.column_stack(track).astype(np.float64), 1e6)


def _averaged(rows: Array) -> Array:
    """Take the means of a quick table's rows, by as many as fit in _FINEST_S."""
    if (count := int(_FINEST_S / usual_step_s(rows[:, 0]))) < 2 or len(rows) < 10 * count:
        return rows
    groups = rows[: len(rows) - len(rows) % count].reshape(-1, count, rows.shape[1])
    unbroken = groups[:, -1, 0] - groups[:, 0, 0] < 3.0 * _FINEST_S
    return np.asarray(groups[unbroken].mean(axis=1))


def _filled_in(log: FlightLog, onboard: Onboard, motors: Array) -> Array:
    """Where the motors are logged slowly and the mixer's inputs quickly, learn the mixer."""
    demands = _rows(onboard.demands, 4)
    if not too_slow(usual_step_s(motors[:, 0])) or too_slow(usual_step_s(demands[:, 0])):
        return motors
    inputs = np.column_stack([demands[:, 1:], np.ones(len(demands))])
    free = ((motors[:, 1:] > _UNSATURATED[0]) & (motors[:, 1:] < _UNSATURATED[1])).all(axis=1)
    if free.sum() < 10 * inputs.shape[1]:
        return motors
    known, trials = resample(motors[free, 0], demands[:, 0], inputs), []
    for power in _THRUST_POWERS:
        thrusts = motors[free, 1:] ** power
        mixer = np.linalg.lstsq(known, thrusts, rcond=None)[0]
        # Judged by the differences between motors, which are the torque.
        missed, whole = (
            (rows - rows.mean(axis=1, keepdims=True)).var(axis=0).sum()
            for rows in (thrusts - known @ mixer, thrusts)
        )
        trials.append((1.0 - missed / max(whole, 1e-30), power, mixer))
    r2, power, mixer = max(trials, key=lambda trial: trial[0])
    if r2 < _LEAST_MIXER_R2:
        return motors
    log.infer(f"the motor commands between those logged, from the mixer's inputs (R2 {r2:.3f})")
    signals = np.clip(inputs @ mixer, 0.0, 1.0) ** (1.0 / power)
    signals[np.interp(demands[:, 0], motors[:, 0], motors[:, 1:].max(axis=1)) == 0.0] = 0.0
    return np.column_stack([demands[:, 0], signals])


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
    rows = _in_order(_table(imu), 1e3)
    if len(rows) < 10 or not rows[:, 1:4].any():
        raise InputError(f"{log.path}: has no gyro samples, which identification needs")
    if not setpoints:
        for target in islice(log.targets(), MAX_SAMPLES):
            setpoints.extend((target.time_s, *target.orientation_wxyz))
    return rows, _in_order(_table(setpoints), 2.0), asked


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
    return _in_order(_table(values, 1 + count), 1e6), unit


def _check_size(log: FlightLog, values: array[float], width: int = _EVENT_WIDTH) -> None:
    if len(values) > width * MAX_SAMPLES:
        raise InputError(f"{log.path}: has more than {MAX_SAMPLES} samples; record a shorter one")


def _table(values: array[float], width: int = _EVENT_WIDTH) -> Array:
    return np.frombuffer(values, dtype=np.float64).reshape(-1, width)


def _in_order(rows: Array, most: float) -> Array:
    """Return the rows that are sane, and later than all before them."""
    rows = rows[np.isfinite(rows[:, 0]) & (np.abs(rows[:, 1:]) < most).all(axis=1)]
    if len(rows) < 3:
        return rows
    time_s = rows[:, 0]  # One stamp far in the future must not cost all that follow it.
    rows = rows[np.append(time_s[:-1] < time_s[1:] + HOLE_S, True)]
    latest = np.maximum.accumulate(rows[:, 0])
    return np.asarray(rows[np.append(True, latest[1:] > latest[:-1])])
