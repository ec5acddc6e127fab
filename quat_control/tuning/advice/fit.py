"""Fit inertia, motor lag and delay to any lively flight, from its gyro and its commands.

About each axis:  d(rate)/dt + gyroscopic terms = b torque(lag, delay) + disturbance,
where the torque is that of the vehicle file's rotors. Short, tapered segments are compared in the
band of the control loops. Each has its own noise level, so one with a knock counts for little.
`identify` is the more exact, but needs a manoeuvre, which a vehicle that oscillates cannot fly.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array
from quat_control.vehicle import Vehicle

STEP_S = 0.002
_LAG_SCALES: Array = np.power(1.15, np.arange(-9.0, 16.0))  # 0.28 to 8.1.
_DELAYS = 61  # Steps, from none.
_SEGMENT_S, _MOST_SEGMENTS = 1.5, 10
_LEAD_IN = 200  # Steps, in which the modelled rotors forget how they were started.
_TOP_HZ = 16.0
_RESPONSES = 0.05, 12.0
_MODEL_ERROR = 1e-3  # Of the signal's power: no segment is believed better than this.
_REWEIGHTINGS = 3
# Where the flight cannot tell lag from delay, the vehicle file is believed.
_COST_OF_DOUBLING_LAG, _COST_OF_DELAY_1_S = 0.3, 30.0


class Fit(NamedTuple):
    response: Array  # b of roll, pitch and yaw: the vehicle file's inertia over the true one.
    explained: Array  # The share of each axis's angular acceleration.
    lag_scale: float
    delay_s: float


def fit(vehicle: Vehicle, excerpts: Sequence[Array]) -> Fit:
    commands, accel = _segments(vehicle, excerpts)
    torque = rotor_wrench(vehicle, commands, _LAG_SCALES)[..., 1:]  # Step, lag, segment, axis.
    length, basis = len(accel), _basis(len(accel))
    measured = np.einsum("ft,tsa->fsa", basis, accel)
    # Delaying the torque is advancing the basis, which makes every delay one product of matrices.
    advanced = np.zeros((_DELAYS, len(basis), length + _DELAYS - 1), np.float32)
    for delay in range(_DELAYS):
        advanced[delay, :, _DELAYS - 1 - delay :][:, :length] = basis
    recent = torque[-advanced.shape[2] :].astype(np.float32)
    modelled = advanced.reshape(-1, len(recent)) @ recent.reshape(len(recent), -1)
    modelled = modelled.reshape(_DELAYS, len(basis), *torque.shape[1:])
    yy = (measured**2).sum(axis=0) + 1e-9
    uy = np.einsum("dflsa,fsa->dlsa", modelled, measured)
    uu = np.einsum("dflsa,dflsa->dlsa", modelled, modelled) + 1e-9

    left = np.broadcast_to(yy, uy.shape)
    for _ in range(_REWEIGHTINGS):
        b = (uy / left).sum(axis=2, keepdims=True) / (uu / left).sum(axis=2, keepdims=True)
        b = np.clip(b, *_RESPONSES)
        left = np.maximum(yy - 2.0 * b * uy + b * b * uu, 0.0) + _MODEL_ERROR * yy
    delays_s = STEP_S * np.arange(_DELAYS)
    cost = np.log(left).sum(axis=(2, 3)) + _COST_OF_DOUBLING_LAG * np.abs(np.log2(_LAG_SCALES))
    cost += _COST_OF_DELAY_1_S * np.abs(delays_s - vehicle.delay_s)[:, None]
    best = np.unravel_index(cost.argmin(), cost.shape)
    explained = 1.0 - len(yy) / (yy / left[best]).sum(axis=0)
    return Fit(b[best][0], explained, float(_LAG_SCALES[best[1]]), float(delays_s[best[0]]))


def rotor_wrench(vehicle: Vehicle, commands_rad_s: Array, lag_scales: Array) -> Array:
    """Return the acceleration along z and about each axis that the vehicle file's rotors give.

    The commands have steps first and rotors last. The result has an axis for the lags second.
    """
    motors, shape = vehicle.motors, (-1,) + (1,) * (commands_rad_s.ndim - 1)
    up, down = (
        -np.expm1(-STEP_S / (lag_s * lag_scales)).reshape(shape)
        for lag_s in (motors.lag_up_s, motors.lag_down_s)
    )
    speeds = np.empty((len(commands_rad_s) + 1, len(lag_scales), *commands_rad_s.shape[1:]))
    speeds[0] = commands_rad_s[0]
    for step, command in enumerate(commands_rad_s):
        gap = command - speeds[step]
        speeds[step + 1] = speeds[step] + gap * np.where(gap > 0.0, up, down)
    effects = (vehicle.effectiveness * vehicle.thrust_coefficients_n_s2).T
    effects = effects / (vehicle.mass_kg, *vehicle.inertia_kg_m2)
    squares = speeds[1:] * speeds[:-1]
    return np.asarray(squares.reshape(-1, len(effects)) @ effects).reshape(*squares.shape[:-1], 4)


def commands_over(vehicle: Vehicle, rows: Array, edges_s: Array) -> Array:
    """Return the mean speed commanded of each rotor in each step. Before the first, it holds."""
    speeds = np.sqrt(np.maximum(s.thrusts(rows), 0.0) / vehicle.thrust_coefficients_n_s2)
    time_s = np.append(rows[0, s.TIME] - 10.0, rows[:, s.TIME])
    turned = np.cumsum(np.vstack([speeds[:1], speeds[:-1]]) * np.diff(time_s)[:, None], axis=0)
    turned = resampled(edges_s, time_s, np.pad(turned, ((1, 0), (0, 0))))
    return np.asarray(np.diff(turned, axis=0) / STEP_S)


def resampled(time_s: Array, stamps_s: Array, values: Array) -> Array:
    return np.column_stack([np.interp(time_s, stamps_s, column) for column in values.T])


def torque_felt(vehicle: Vehicle, rows: Array, edges_s: Array) -> Array:
    """Return  d(rate)/dt + J^-1 (rate x J rate)  in each step."""
    rates, inertia = resampled(edges_s, rows[:, s.TIME], rows[:, s.GYRO]), vehicle.inertia_kg_m2
    middle = 0.5 * (rates[1:] + rates[:-1])
    return np.asarray(
        np.diff(rates, axis=0) / STEP_S + np.cross(middle, middle * inertia) / inertia
    )


def _segments(vehicle: Vehicle, excerpts: Sequence[Array]) -> tuple[Array, Array]:
    """Return the liveliest segments' commands, with a lead-in, and the torque that was felt."""
    spans_s = [rows[-1, s.TIME] - rows[0, s.TIME] for rows in excerpts]
    length = int(min(_SEGMENT_S, spans_s[0]) / STEP_S)
    basis, found = _basis(length), []
    for rows, span_s in zip(excerpts, spans_s, strict=True):
        if (spare_s := span_s - length * STEP_S) < 0.0:
            continue
        count = 1 + round(2.0 * spare_s / (length * STEP_S))
        for start_s in rows[0, s.TIME] + np.linspace(0.0, spare_s, count):
            edges_s = start_s + STEP_S * np.arange(-_LEAD_IN, length + 1)
            felt = torque_felt(vehicle, rows, edges_s[_LEAD_IN:])
            found.append((np.abs(basis @ felt).sum(), commands_over(vehicle, rows, edges_s), felt))
    _, commands, accel = zip(*sorted(found, key=lambda one: -one[0])[:_MOST_SEGMENTS], strict=True)
    return np.stack(commands, axis=1), np.stack(accel, axis=1)


def _basis(length: int) -> Array:
    """Return tapered cosines as rows. None of them sees a steady disturbance."""
    half_cycles = np.arange(1, int(2.0 * _TOP_HZ * length * STEP_S) + 1)
    phase = np.pi * (np.arange(length) + 0.5) / length
    taper = np.sin(phase) ** 2
    cosines = np.cos(np.outer(half_cycles, phase))
    return np.asarray(taper * (cosines - (cosines @ taper / taper.sum())[:, None]))
