"""From recordings to what identification works on: gyro and rotor speeds, while in the air."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d
from scipy.signal import lfilter

from quat_control.errors import InputError
from quat_control.logs.log import FlightLog
from quat_control.logs.series import state_at
from quat_control.rotations.floats import IDENTITY, relative
from quat_control.tuning.identify.airborne import in_the_air
from quat_control.tuning.identify.recording import (
    HOLE_S,
    LEAST_HZ,
    MAX_SAMPLES,
    Array,
    Mask,
    how_to_log_faster,
    read_recording,
    resample,
    too_slow,
    usual_step_s,
)
from quat_control.vehicle import Vehicle

MOST_S = 120.0  # Of each recording.
_CLEARANCE_S = 0.5  # Left out on either side of ground contact and of gaps.
_SIGNALS = np.linspace(0.0, 1.0, 201)


@dataclass(frozen=True)
class FlightData:
    """`time_s` is an even grid from zero, to which `airborne` belongs."""

    time_s: Array
    airborne: Mask
    gyro_s: Array
    gyro_rad_s: Array
    force_m_s2: Array
    """The specific force along z, with the gyro's stamps."""
    motors_s: Array
    speeds_rad_s: Array
    unit: str
    hover_ratio: float
    """The thrust that the vehicle file makes of these speeds, over that which the flight took."""
    setpoints_rad: Array
    """On the grid: how far the attitude setpoint has turned about each of its own axes."""
    asked_to_excite: bool
    rotor_speeds: Array
    """Rows of the time and each rotor's measured speed. This and the next may be empty."""
    rate_setpoints: Array
    """Rows of the time and another autopilot's rate setpoint."""
    starts_s: tuple[float, ...] = (0.0,)
    """Where each recording begins."""

    @property
    def step_s(self) -> float:
        return float(self.time_s[1] - self.time_s[0])

    @property
    def motor_step_s(self) -> float:
        return usual_step_s(self.motors_s)


def read_flight(log: FlightLog, vehicle: Vehicle) -> FlightData:
    imu, setpoints, asked, motors, unit, measured, rates = read_recording(log, vehicle)
    if too_slow(usual := usual_step_s(imu[:, 0])):
        cure = how_to_log_faster(onboard.autopilot if (onboard := log.onboard()) else "")
        raise InputError(
            f"{log.path}: its gyro comes at {1.0 / usual:.3g} Hz; identification takes "
            f"{LEAST_HZ:g} Hz or more. {cure}"
        )
    gyro_s = np.concatenate([[0.0], np.cumsum(np.minimum(np.diff(imu[:, 0]), HOLE_S))])
    motors, measured, rates = (
        rows[(rows[:, 0] >= imu[0, 0]) & (rows[:, 0] <= imu[-1, 0])]
        for rows in (motors, measured, rates)
    )
    if len(motors) < 10:
        raise InputError(f"{log.path}: its motor commands and its gyro do not cover the same time")
    for rows in (setpoints, motors, measured, rates):
        rows[:, 0] = np.interp(rows[:, 0], imu[:, 0], gyro_s)
    step = max(usual, 1e-3)
    if not 2.0 <= gyro_s[-1] <= 2 * MAX_SAMPLES * step:
        raise InputError(f"{log.path}: has {gyro_s[-1]:.3g} s of samples, too few or too uneven")
    time_s, motors_s = np.arange(0.0, gyro_s[-1], step), motors[:, 0]

    speeds = motors[:, 1:] if unit == "rad/s" else _speeds(log, vehicle, motors[:, 1:])
    turning = lagged(resample(time_s, motors_s, speeds), vehicle.motors.lag_s, step)
    possible = _covered(time_s, gyro_s) & _covered(time_s, motors_s)
    possible &= _said_to_fly(log, np.interp(time_s, gyro_s, imu[:, 0]))
    if unit != "rad/s":
        possible &= _driven(np.interp(time_s, motors_s, motors[:, 1:].mean(axis=1)), step)
    sensed = resample(time_s, gyro_s, imu[:, 1:])
    thrust = turning**2 @ lift_per_speed(vehicle)
    airborne, ratio = in_the_air(thrust, sensed[:, 3], sensed[:, :3], possible, step, unit)
    margin = 2 * round(_CLEARANCE_S / step) + 1
    return FlightData(
        time_s=time_s,
        airborne=minimum_filter1d(airborne, margin, mode="constant", cval=False),
        gyro_s=gyro_s,
        gyro_rad_s=imu[:, 1:4],
        force_m_s2=imu[:, 4],
        motors_s=motors_s,
        speeds_rad_s=speeds,
        unit=unit,
        hover_ratio=ratio,
        setpoints_rad=_turned(time_s, setpoints),
        asked_to_excite=asked,
        rotor_speeds=measured,
        rate_setpoints=rates,
    )


def joined(flights: Sequence[FlightData], spans: Sequence[slice]) -> FlightData:
    """Put these parts of flights end to end, with a gap between them, on the coarsest grid."""
    first, step = flights[0], max(flight.step_s for flight in flights)
    starts_s, parts = [0.0], []
    for flight, span in zip(flights, spans, strict=True):
        from_s, to_s = flight.time_s[span][[0, -1]]
        # A battery that is lower than the first flight's slows every rotor alike.
        charge = 1.0 if first.unit == "rad/s" else np.sqrt(first.hover_ratio / flight.hover_ratio)
        tables = [
            np.column_stack([flight.time_s, flight.airborne, flight.setpoints_rad]),
            np.column_stack([flight.gyro_s, flight.gyro_rad_s, flight.force_m_s2]),
            np.column_stack([flight.motors_s, charge * flight.speeds_rad_s]),
            flight.rotor_speeds,
            flight.rate_setpoints,
        ]
        parts.append([rows[(rows[:, 0] >= from_s) & (rows[:, 0] <= to_s)] for rows in tables])
        for rows in parts[-1]:
            rows[:, 0] += starts_s[-1] - from_s
        starts_s.append(starts_s[-1] + to_s - from_s + HOLE_S)
    grid, imu, motors, measured, rates = map(np.concatenate, zip(*parts, strict=True))
    time_s = np.arange(0.0, grid[-1, 0], step)
    on_grid = resample(time_s, grid[:, 0], grid[:, 1:])
    airborne = (on_grid[:, 0] > 0.999) & _covered(time_s, grid[:, 0], longest_s=0.5 * HOLE_S)
    return FlightData(
        time_s=time_s,
        airborne=minimum_filter1d(airborne, 2 * round(0.1 / step) + 1, mode="constant"),
        gyro_s=imu[:, 0],
        gyro_rad_s=imu[:, 1:4],
        force_m_s2=imu[:, 4],
        motors_s=motors[:, 0],
        speeds_rad_s=motors[:, 1:],
        unit=first.unit,
        hover_ratio=first.hover_ratio,
        setpoints_rad=on_grid[:, 1:],
        asked_to_excite=any(flight.asked_to_excite for flight in flights),
        rotor_speeds=measured if all(len(f.rotor_speeds) for f in flights) else measured[:0],
        rate_setpoints=rates if all(len(f.rate_setpoints) for f in flights) else rates[:0],
        starts_s=tuple(starts_s[:-1]),
    )


def busiest(activity: Array, step_s: float, most_s: float = MOST_S) -> slice:
    """Return the most active stretch of up to `most_s`, with a second to spare at each end."""
    width = round(most_s / step_s)
    if len(activity) > width:
        middle = int(uniform_filter1d(activity, width, mode="constant").argmax())
        activity = activity * (np.abs(np.arange(len(activity)) - middle) <= width // 2)
    inside = np.flatnonzero(maximum_filter1d(activity, 2 * round(1.0 / step_s) + 1))
    return slice(int(inside[0]), int(inside[-1]) + 1)


def lagged(commands: Array, lag_s: float, step_s: float) -> Array:
    """Return what follows these rows with a first-order lag, starting from the first."""
    left, start = np.exp(-step_s / lag_s), commands[0]
    return np.asarray(start + lfilter([1.0 - left], [1.0, -left], commands - start, axis=0))


def lift_per_speed(vehicle: Vehicle) -> Array:
    """Each rotor's acceleration along z, over its speed squared."""
    return np.asarray(vehicle.effectiveness[0] * vehicle.thrust_coefficients_n_s2 / vehicle.mass_kg)


def _speeds(log: FlightLog, vehicle: Vehicle, signals: Array) -> Array:
    """By the vehicle file, at the flight's usual voltage."""
    onboard, voltage_v = log.onboard(), None
    if onboard and onboard.battery_v and np.isfinite(onboard.battery_v.values).any():
        voltage_v = float(np.nanmedian(onboard.battery_v.values))
    table = [vehicle.motors.speed_at(signal, voltage_v) for signal in _SIGNALS.tolist()]
    return np.asarray(np.interp(signals, _SIGNALS, table))


def _said_to_fly(log: FlightLog, stamps_s: Array) -> Mask:
    """An autopilot that says it is disarmed or has landed is believed."""
    if (onboard := log.onboard()) is None:
        return np.ones(len(stamps_s), dtype=bool)
    armed, landed = (
        state_at(onboard.armed, stamps_s, True),
        state_at(onboard.landed, stamps_s, False),
    )
    return np.asarray(armed & ~landed)


def _driven(signal: Array, step_s: float) -> Mask:
    """Say where the motors are above idle, or were so on both sides within a moment's fall."""
    width = 2 * round(0.5 / step_s) + 1
    return np.asarray(minimum_filter1d(maximum_filter1d(signal > 0.03, width), width))


def _turned(time_s: Array, setpoints: Array) -> Array:
    quats = setpoints[:, 1:].tolist()
    turns = np.array([IDENTITY, *map(relative, quats, quats[1:])])
    turned = np.cumsum(2.0 * np.copysign(1.0, turns[:, :1]) * turns[:, 1:], axis=0)
    return np.asarray(turned[np.maximum(np.searchsorted(setpoints[:, 0], time_s) - 1, 0)])


def _covered(time_s: Array, stamps: Array, longest_s: float | None = None) -> Mask:
    """Say which times lie between two stamps with no gap."""
    steps = np.concatenate([[np.inf], np.diff(stamps), [np.inf]])
    longest_s = longest_s or max(3.5 * float(np.median(steps)), 0.03)
    return np.asarray(steps[np.searchsorted(stamps, time_s)] < longest_s)
