"""A vehicle's inertia, motor lag and delay, from a recording. See docs/identify.md."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import hypot, sqrt
from typing import Any

import numpy as np
import yaml

from quat_control.errors import InputError
from quat_control.files.yamlfile import parse_yaml
from quat_control.logs.log import FlightLog
from quat_control.tuning.identify.data import Array, FlightData, read_flight
from quat_control.tuning.identify.fit import DELAY_S, LAG_S, Fit, Model, commanded_torque, fit
from quat_control.tuning.identify.instruments import choose_instruments
from quat_control.vehicle import Vehicle, load_vehicle, vehicle_from

AXES = ("roll", "pitch", "yaw")
TOO_LITTLE = "too little excitation"
_LEAST_S = 3.0
_LEAST_MOTOR_HZ = 40.0
_MOST_SIGMA, _MOST_SIGMA_S = 0.1, 0.01  # Of b0, relative to it, and of lag plus delay.
# Earlier commands are a weak instrument in a quiet flight, and mislead. So without the manoeuvre an
# axis must also have this fit on data left out, and have used this share of its authority, rms,
# or else reached this acceleration.
_LEAST_R2, _LEAST_EFFORT, _ENOUGH_RAD_S2 = 0.5, 0.01, (1.5, 1.5, 0.5)
# The model has one lag, where motors speed up faster than they slow down. That error does not
# average out: a share of b0, a share of the lag, and a little delay.
_MODEL_ERROR, _MODEL_ERROR_LAG, _MODEL_ERROR_S = 0.01, 0.04, 0.0005
# Slow disturbances, such as drag, are not quite independent of the other instruments.
_PASSIVE_ERROR = {"excitation": 0.0, "setpoints": 0.02, "earlier commands": 0.06}

Three = list[float | None]


def _nothing() -> Three:
    return [None] * 3


@dataclass
class Identified:
    """What a flight shows. None stands for what it does not, and `refusals` says why."""

    base: Vehicle
    data: FlightData
    instrument: str | None = None
    used_s: float = 0.0
    b0: Three = field(default_factory=_nothing)
    b0_sigma: Three = field(default_factory=_nothing)
    fit_r2: Three = field(default_factory=_nothing)
    refusals: list[str | None] = field(default_factory=lambda: [None] * 3)
    timing_s: Three = field(default_factory=_nothing)
    """Lag, delay, and their sum."""
    timing_sigma_s: Three = field(default_factory=_nothing)
    warnings: list[str] = field(default_factory=list)
    left_out: dict[int, tuple[Array, Array, Array]] = field(default_factory=dict)
    """By axis: time, and the measured and the modelled angular acceleration."""

    @property
    def complete(self) -> bool:
        return None not in (*self.b0, *self.timing_s)

    def as_dict(self) -> dict[str, Any]:
        pairs = list(zip(self.b0, self.b0_sigma, self.base.inertia_kg_m2, strict=True))
        timing = ("motor_lag_s", "delay_s", "lag_plus_delay_s")
        return {
            "vehicle": self.base.name,
            "b0": self.b0,
            "b0_scale": [b0 and b0 * inertia for b0, _, inertia in pairs],
            "inertia_kg_m2": [b0 and 1.0 / b0 for b0 in self.b0],
            **dict(zip(timing, self.timing_s, strict=True)),
            "sigma": {
                "b0": self.b0_sigma,
                "inertia_kg_m2": [b0 and sigma and sigma / b0**2 for b0, sigma, _ in pairs],
                **dict(zip(timing, self.timing_sigma_s, strict=True)),
            },
            "fit_r2": self.fit_r2,
            "refusals": self.refusals,
            "instrument": self.instrument,
            "used_s": self.used_s,
            "warnings": self.warnings,
        }

    def vehicle(self) -> Vehicle:
        """Return the base vehicle, with all that was identified put in."""
        base, motors = self.base, self.base.motors
        x, y, z = (
            _rounded(1.0 / b0) if b0 else old
            for b0, old in zip(self.b0, base.inertia_kg_m2, strict=True)
        )
        lag, delay, _ = self.timing_s
        if lag is not None:
            up, down = (
                _rounded(min(max(old * lag / motors.lag_s, 1e-3), 0.5))
                for old in (motors.lag_up_s, motors.lag_down_s)
            )
            motors = replace(motors, lag_up_s=up, lag_down_s=down)
        if self.data.unit != "rad/s":
            coefficient = _rounded(motors.thrust_coefficient_n_s2 / self.data.hover_ratio)
            motors = replace(motors, thrust_coefficient_n_s2=coefficient)
        delay = base.delay_s if delay is None else round(delay, 4)
        return replace(base, inertia_kg_m2=(x, y, z), delay_s=delay, motors=motors)


def identify(log: FlightLog, vehicle: Vehicle | None = None) -> Identified:
    """`vehicle` gives mass, geometry and thrust: by default the recording's own, or the x500."""
    base = vehicle or _flown(log) or load_vehicle()
    if base.joints or (log.keyframe and log.keyframe.vehicle.get("joints")):
        raise InputError(f"{log.path}: a tilt-rotor cannot be identified; it takes fixed rotors")
    data = read_flight(log, base)
    result = Identified(base, data)
    if vehicle is None and log.keyframe is None:
        result.warnings.append(
            "the x500's mass, geometry and motor order are assumed; name yours with --vehicle"
        )
    if data.unit == "rad/s" and abs(data.hover_ratio - 1.0) > 0.1:
        result.warnings.append(
            f"by the vehicle file, hovering took {data.hover_ratio:.2f} times the weight. Correct "
            "mass_kg or thrust_coefficient_n_s2; if the latter is wrong, the inertia is too"
        )
    if data.airborne.sum() * data.step_s < _LEAST_S:
        result.refusals = [f"{TOO_LITTLE}: under {_LEAST_S:g} s of the log are in the air"] * 3
    else:
        _estimate(result)
    moments = [1.0 / b0 for b0 in result.b0 if b0]
    if len(moments) == 3 and max(moments) > 1.1 * (sum(moments) - max(moments)):
        result.warnings.append(
            "no rigid body has one inertia above the sum of the others, so the vehicle file's "
            "torque_per_thrust_m or rotor positions are off. The inertias make up for that"
        )
    return result


def _flown(log: FlightLog) -> Vehicle | None:
    if log.keyframe is None:
        return None
    try:
        return vehicle_from(parse_yaml(yaml.safe_dump(log.keyframe.vehicle), "its vehicle"))
    except InputError as error:
        raise InputError(f"{log.path}: {error}; give one with --vehicle") from None


def _estimate(result: Identified) -> None:
    data = result.data
    instruments = choose_instruments(data, commanded_torque(data, result.base))
    model, usable = Model(data, result.base, instruments.span), instruments.usable
    result.instrument, result.used_s = instruments.kind, float(usable.sum() * data.step_s)
    if instruments.kind != "excitation":
        why = (
            "`excite` was called, but was refused, stopped early or drowned by other motion"
            if data.asked_to_excite
            else "the log does not hold the `excite` manoeuvre"
        )
        result.warnings.append(f"{why}, so the fit rests on what was flown")

    # Each third is predicted by a fit to the other two.
    thirds = np.minimum(3 * np.cumsum(usable) // usable.sum(), 2)
    curves = np.zeros((3, 2, len(usable)))
    for third in range(3):
        trial = fit(model, instruments, usable & (thirds != third), range(3))
        for axis in range(3):
            curves[axis] += np.array(model.compare(trial, axis, usable)) * (thirds == third)
    for axis, (measured, modelled) in enumerate(curves[:, :, usable]):
        result.left_out[axis] = model.time_s[usable], measured, modelled
        if power := float(measured @ measured):
            result.fit_r2[axis] = 1.0 - float(np.sum((measured - modelled) ** 2)) / power

    if data.motor_step_s > 1.0 / _LEAST_MOTOR_HZ:
        cause = (
            f"the motor commands are logged at {1.0 / data.motor_step_s:.0f} Hz, and it takes "
            f"{_LEAST_MOTOR_HZ:g} Hz or more"
        )
        result.refusals = [cause] * 3
        result.warnings.append("to log the motors faster on PX4, set 'High rate' in SDLOG_PROFILE")
        return
    axes = [0, 1, 2]
    while axes:  # An axis that shows nothing must not sway the lag and the delay.
        found = fit(model, instruments, usable, axes)
        for axis in axes:
            result.refusals[axis] = _refusal(result, found, axis)
        if not any(result.refusals[axis] for axis in axes):
            _accept(result, found)
            return
        axes = [axis for axis in axes if not result.refusals[axis]]


def _refusal(result: Identified, found: Fit, axis: int) -> str | None:
    b0, r2, base = found.gains[axis][0], result.fit_r2[axis], result.base
    if r2 is None or not found.b0_sigma[axis] < _MOST_SIGMA * abs(b0):
        return TOO_LITTLE
    if result.instrument != "excitation":
        effort = np.std(result.left_out[axis][2]) / abs(b0) / base.inertia_kg_m2[axis]
        if effort < min(_LEAST_EFFORT * base.authority_rad_s2[axis], _ENOUGH_RAD_S2[axis]):
            return TOO_LITTLE
        if not r2 > _LEAST_R2:
            return f"{TOO_LITTLE}: the motors explain too little of the motion"
    if b0 < 0.0:
        return "it turns against the motors: check the vehicle file's rotor order and spins"
    return None


def _accept(result: Identified, found: Fit) -> None:
    share = hypot(_MODEL_ERROR, _PASSIVE_ERROR[str(result.instrument)])
    for axis, gains in found.gains.items():
        result.b0[axis] = b0 = float(gains[0])
        result.b0_sigma[axis] = hypot(found.b0_sigma[axis], share * b0)
    (lag, delay), covariance = found.timing_s.tolist(), found.timing_covariance
    variances = covariance[0, 0], covariance[1, 1], max(covariance.sum(), 0.0)
    floors = _MODEL_ERROR_LAG * lag, _MODEL_ERROR_S, hypot(_MODEL_ERROR_LAG * lag, _MODEL_ERROR_S)
    sigmas = [hypot(sqrt(v), floor) for v, floor in zip(variances, floors, strict=True)]
    if lag > 0.99 * LAG_S[1] or delay > 0.99 * DELAY_S[1]:
        result.b0, result.b0_sigma = _nothing(), _nothing()
        cause = f"no lag up to {LAG_S[1]:g} s with a delay up to {DELAY_S[1]:g} s fits"
        result.refusals = [refusal or cause for refusal in result.refusals]
    elif sqrt(variances[2]) < _MOST_SIGMA_S:
        result.timing_s, result.timing_sigma_s = [lag, delay, lag + delay], [*sigmas]


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
