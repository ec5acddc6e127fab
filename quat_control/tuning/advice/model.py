"""The vehicle as a flight showed it. Only what any recording of ours holds goes into it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import log

import numpy as np
from scipy.signal import butter, sosfiltfilt

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array
from quat_control.analysis.timeline import Mask
from quat_control.analysis.trace import Trace
from quat_control.config import Params
from quat_control.control import faults
from quat_control.rotations.floats import Vec3
from quat_control.sim.plant.params import ImuParams, OdometryParams, PlantParams
from quat_control.tuning.advice.fit import (
    STEP_S,
    commands_over,
    fit,
    resampled,
    rotor_wrench,
    torque_felt,
)
from quat_control.vehicle import Vehicle

_EXPLAINED = 0.8  # An axis with less was too calm to measure, or does not obey the model.
# Where the gyro's own errors drive all the motion, a fit finds the controller and not the vehicle.
_EXPLAINED_IF_SHAKEN = 0.98
_SAME = 0.08  # A ratio this near to 1 is 1.
_BAD_ACCELEROMETER = faults.ACCEL_STUCK, faults.ACCEL_NUMB, faults.ACCEL_BIASED
_SHAKING_HZ = 18.0
_SPIKE = 6.0  # Times the median size. What is larger is a knock, and not vibration.


@dataclass(frozen=True)
class Model:
    vehicle: Vehicle
    """As its file has it."""
    response: Vec3
    """Of roll, pitch and yaw to torque, over the file's."""
    plant: PlantParams
    explained: float | None
    """The share of its turning. None if it was not fitted: it is then as the controller took it."""
    shaking: Array
    """What the gyro and the accelerometer read that was no motion, a row for each sample."""
    sample_rate_hz: float

    @property
    def body(self) -> Vehicle:
        """The vehicle with the inertia that it showed."""
        x, y, z = np.divide(self.vehicle.inertia_kg_m2, self.response).tolist()
        return replace(self.vehicle, inertia_kg_m2=(x, y, z))


def model_of(trace: Trace, vehicle: Vehicle, params: Params, only_shaken: bool) -> Model:
    """`only_shaken` says that the flight's one trouble was vibration."""
    excerpts, rate_hz = trace.excerpts.kept, 1.0 / trace.totals.usual_step_s
    response, explained = np.array(params.model.b0_scale), None
    lag_scale, delay_s = 1.0, params.model.delay_s
    if excerpts and vehicle.joints is None:
        found = fit(vehicle, excerpts)
        measured = found.explained > (_EXPLAINED_IF_SHAKEN if only_shaken else _EXPLAINED)
        if measured.any():
            response = _completed(found.response, measured, response)
            lag_scale, delay_s, explained = found.lag_scale, found.delay_s, found.explained.max()
    plant = PlantParams(
        delay_s=delay_s,
        lag_scale=lag_scale,
        # The recorded shaking takes the place of the simulator's own.
        imu=ImuParams(
            rate_hz=float(np.clip(round(rate_hz), 50, 1000)),
            gyro_vibration_rad_s=0.0,
            accel_vibration_m_s2=0.0,
        ),
        odometry=_odometry(trace),
    )
    x, y, z = (1.0 if abs(log(b)) < _SAME else float(f"{b:.2g}") for b in response)
    model = Model(vehicle, (x, y, z), plant, explained, np.zeros((1, 6)), rate_hz)
    if excerpts:
        model = _with_shaking_and_mass(model, max(excerpts, key=len))
    if any(span.name in _BAD_ACCELEROMETER for span in trace.faults):
        model = replace(model, plant=replace(model.plant, mass_scale=1.0))
    return model


def _completed(response: Array, measured: Mask, believed: Array) -> Array:
    """An axis that was calm is taken to be like the tilt that was measured.

    Arms and loads add to roll and pitch alike, and a flat body's yaw inertia is the sum of theirs.
    """
    tilts = response[:2][measured[:2]]
    return np.where(measured, response, np.exp(np.log(tilts).mean()) if len(tilts) else believed)


def _odometry(trace: Trace) -> OdometryParams:
    fixes = trace.fixes
    if not fixes.rate_hz:
        return OdometryParams(source="none")
    return OdometryParams(
        source="odom" if fixes.has_velocity else "pose",
        rate_hz=float(np.clip(round(fixes.rate_hz), 1, 1000)),
        delay_s=min(round(fixes.delay_s, 3), 1.0),
    )


def _with_shaking_and_mass(model: Model, rows: Array) -> Model:
    """Both are what the IMU read, held against what the model makes of the commands."""
    vehicle, plant, time_s = model.vehicle, model.plant, rows[:, s.TIME]
    read = np.hstack([rows[:, s.GYRO], np.nan_to_num(rows[:, s.ACCEL])])
    if vehicle.joints is None:
        edges_s = np.arange(time_s[0], time_s[-1] + STEP_S, STEP_S)
        commands = commands_over(vehicle, rows, edges_s - plant.delay_s)
        wrench = rotor_wrench(vehicle, commands, np.array([plant.lag_scale]))[:, 0]
        thrust = resampled(time_s, edges_s[1:], wrench[:, :1])[:, 0]
        if (felt := np.median(read[:, 5] / np.maximum(thrust, 1e-6))) > 0.1:
            heavier = 1.0 if abs(log(felt)) < _SAME else max(round(1.0 / felt, 2), 0.1)
            plant = replace(plant, mass_scale=heavier)
            read[:, 5] -= felt * thrust
        if model.explained:
            # The gyro less the integral of the model. Resampling would dull the gyro itself.
            slope = np.diff(resampled(edges_s, time_s, rows[:, s.GYRO]), axis=0) / STEP_S
            accel = wrench[:, 1:] * model.response + slope - torque_felt(vehicle, rows, edges_s)
            read[:, :3] -= resampled(time_s, edges_s[1:], STEP_S * np.cumsum(accel, axis=0))
    if model.sample_rate_hz <= 2.5 * _SHAKING_HZ:
        return replace(model, plant=plant)
    sections = butter(6, _SHAKING_HZ, "highpass", fs=model.sample_rate_hz, output="sos")
    shaking = sosfiltfilt(sections, read, axis=0, padlen=len(read) // 2)
    most = _SPIKE * np.median(np.abs(shaking), axis=0)
    return replace(model, plant=plant, shaking=np.clip(shaking, -most, most))
