"""What is measured of a set of gains: its response and its motor noise."""

from __future__ import annotations

from dataclasses import replace
from math import exp, log, radians, sqrt
from typing import NamedTuple

import numpy as np

from quat_control.config import Params, default_params
from quat_control.control.loops.gyro_filter import GyroFilter
from quat_control.rotations import floats
from quat_control.rotations.floats import Vec3
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.scenario.history import Array
from quat_control.tuning.tune.rig import Rig
from quat_control.vehicle import Vehicle

STEP_DEG = 30.0
LOAD_SHARE = 0.14  # Of the torque that the axis has to spare in hover.
_BANDS_DEG = (0.9, 1.2, 1.5)  # Averaging over several keeps an overshoot from grazing any one.
_HEAVIER = 1.25
_GUST_S = 0.1
_NOISE_S = 12.0
_LOST_DEG = 180.0


class Axis(NamedTuple):
    name: str  # The group of parameters: tilt or yaw.
    direction: Vec3
    authority_rad_s2: float
    pace_s: float  # The time constant of its default rate loop, by which flights are sized.

    def along(self, size: float) -> Vec3:
        x, y, z = self.direction
        return size * x, size * y, size * z


def usual_params(vehicle: Vehicle, params: Params, plant: PlantParams) -> Params:
    """Return the default gains for the whole delay, that of sampling and filters included."""
    delay_s = plant.delay_s + 0.5 / plant.imu.rate_hz + GyroFilter(params.filter).lag_s
    usual = default_params(replace(vehicle, delay_s=min(delay_s, 0.1)))
    if params.output.level != "rates" or (loop := vehicle.rate_loop) is None:
        return usual
    # Our rate loop is idle. Its gain stands for the autopilot's, for the position loop's sake.
    changes = {}
    for name, gain in (("tilt", min(loop.gain_1_s[:2])), ("yaw", loop.gain_1_s[2])):
        slower = min(gain / getattr(usual, name).rate_gain, 1.0)
        for leaf, value in (
            ("rate_gain", gain),
            ("angle_gain", slower * getattr(usual, name).angle_gain),
        ):
            low, high = next(s.limits for n, s, _ in usual.entries() if n == f"{name}.{leaf}")
            changes[f"{name}.{leaf}"] = min(max(value, low), high)
    return usual.updated(changes)


def axes_of(rig: Rig) -> tuple[Axis, Axis]:
    usual = usual_params(rig.vehicle, rig.params, rig.plant)
    roll, pitch, yaw = rig.vehicle.authority_rad_s2
    return (
        Axis("tilt", (0.8, -0.6, 0.0), min(roll, pitch), 1.0 / usual.tilt.rate_gain),
        Axis("yaw", (0.0, 0.0, 1.0), yaw, 1.0 / usual.yaw.rate_gain),
    )


class Response(NamedTuple):
    """Lower is better throughout."""

    step_settling_s: float
    step_iae_deg_s: float
    heavy_step_iae_deg_s: float
    load_peak_deg: float
    load_iae_deg_s: float
    gust_rms_deg: float


def response(rig: Rig, axis: Axis) -> Response:
    """Fly a step, the same with too little torque, and a sudden load, all without sensor noise."""
    dt = 1.0 / rig.plant.imu.rate_hz
    # A turn about one body axis is the hardest, since two rotors' limits are met at once.
    about = (1.0, 0.0, 0.0) if axis.name == "tilt" else axis.direction
    turn = axis._replace(direction=about)
    step, heavy = (
        np.abs(_errors_deg(rig, turn, 9.0 * axis.pace_s, STEP_DEG, gain=gain))
        for gain in (1.0, 1.0 / _HEAVIER)
    )
    load = _errors_deg(rig, axis, 13.0 * axis.pace_s, load=LOAD_SHARE * axis.authority_rad_s2)
    # The rms under random torque is the energy of the answer to one decaying pulse, and in a
    # linear loop that answer is the answer to the load, high-passed.
    keep, slow, energy = exp(-dt / _GUST_S), 0.0, 0.0
    for error in load.tolist():
        slow = error + keep * (slow - error)
        energy += (error - slow) ** 2 * dt
    return Response(
        sum(_settling_s(step, band, dt) for band in _BANDS_DEG) / len(_BANDS_DEG),
        _iae(step, dt),
        _iae(heavy, dt),
        float(np.abs(load).max()),
        _iae(np.abs(load), dt),
        sqrt(2.0 * energy / _GUST_S),
    )


def _errors_deg(
    rig: Rig,
    axis: Axis,
    duration_s: float,
    turn_deg: float = 0.0,
    load: float = 0.0,
    gain: float = 1.0,
) -> Array:
    target = floats.exp(*axis.along(radians(turn_deg)))
    flight = rig.fly(duration_s, target, load_rad_s2=axis.along(load), gain=gain)
    q = np.array([q for q, _, _ in flight])
    errors = np.full(round(duration_s * rig.plant.imu.rate_hz), _LOST_DEG)
    turned = np.degrees(2.0 * np.arctan2(q[:, 1:] @ axis.direction, q[:, 0]))
    errors[: len(q)] = (turned - turn_deg)[: len(errors)]
    return errors


def _iae(errors: Array, dt: float) -> float:
    """What is left at the end is taken to last as long again, so that a slow tail is not free."""
    return float((errors.sum() + len(errors) * errors[-len(errors) // 8 :].mean()) * dt)


def _settling_s(errors: Array, band: float, dt: float) -> float:
    last = int(np.flatnonzero(errors > band).max())
    if last + 1 == len(errors):
        return float(len(errors) * dt * (1.0 + log(errors[last] / band)))
    return float((last + (errors[last] - band) / (errors[last] - errors[last + 1])) * dt)


def noise_percent(rig: Rig, duration_s: float = _NOISE_S) -> dict[str, float]:
    """Return tilt's and yaw's parts of the rotor commands' rms in hover, over the hover speed.

    The whole is the root of the sum of their squares.
    """
    skipped_s = min(0.15 * duration_s, 1.0)
    flight = rig.fly(duration_s + skipped_s, noisy=True)
    rows = [speeds for _, _, speeds in flight]
    if len(rows) < (duration_s + skipped_s) * rig.plant.imu.rate_hz - 2:
        return {"tilt": 100.0, "yaw": 100.0}
    speeds = np.array(rows[round(skipped_s * rig.plant.imu.rate_hz) :])
    speeds *= 100.0 / rig.vehicle.hover_speed_rad_s
    pattern = rig.vehicle.mixer[:, 3] / np.linalg.norm(rig.vehicle.mixer[:, 3])
    whole, yaw = float(speeds.var(axis=0).mean()), float((speeds @ pattern).var()) / len(pattern)
    return {"tilt": sqrt(max(whole - yaw, 0.0)), "yaw": sqrt(yaw)}
