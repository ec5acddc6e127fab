"""A vehicle's inertia, motor lag and delay, from a recording. See docs/identify.md."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import chain
from math import hypot, sqrt
from typing import Any

import numpy as np
import yaml

from quat_control.errors import InputError
from quat_control.files.yamlfile import parse_yaml
from quat_control.logs.log import FlightLog
from quat_control.rotations.floats import Vec3
from quat_control.tuning.identify import refusals
from quat_control.tuning.identify.data import FlightData, joined, read_flight
from quat_control.tuning.identify.fit import DELAY_S, LAG_S, Fit, Model, commanded_torque, fit
from quat_control.tuning.identify.instruments import Instruments, choose_instruments
from quat_control.tuning.identify.rate_loop import AxisLoop, fit_rate_loop
from quat_control.tuning.identify.recording import Array, too_slow
from quat_control.tuning.identify.refusals import Evidence, Refusal
from quat_control.tuning.identify.thrust import VEHICLE_FILE, Curve, fit_curve
from quat_control.vehicle import Motors, RateLoop, ThrustCurve, Vehicle, load_vehicle, vehicle_from

AXES = ("roll", "pitch", "yaw")
MOST_LOGS = 8
_MOST_SIGMA_S = 0.01  # Of lag plus delay.
# With no vehicle named: the preset that is taken for an autopilot's log, and the share by which
# mass times arm, and so the inertia, is then in doubt.
_ASSUMED = {"Crazyflie": ("crazyflie", 0.15), "Betaflight": ("racer", 0.5), "INAV": ("racer", 0.5)}
_OTHERWISE_ASSUMED = ("x500", 0.5)
_CURVE_SIGNALS = np.linspace(0.0, 1.0, 11)
# The model has one lag, where motors speed up faster than they slow down. That error does not
# average out: a share of b0, a share of the lag, and a little delay.
_MODEL_ERROR, _MODEL_ERROR_LAG, _MODEL_ERROR_S = 0.01, 0.04, 0.0005
# Slow disturbances, such as drag, are not quite independent of the other instruments.
_PASSIVE_ERROR = {"excitation": 0.0, "setpoints": 0.02, "earlier commands": 0.12}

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
    refusals: list[Refusal | None] = field(default_factory=lambda: [None] * 3)
    timing_s: Three = field(default_factory=_nothing)
    """Lag, delay, and their sum."""
    timing_sigma_s: Three = field(default_factory=_nothing)
    warnings: list[str] = field(default_factory=list)
    left_out: dict[int, tuple[Array, Array, Array]] = field(default_factory=dict)
    """By axis: time, and the measured and the modelled angular acceleration."""
    curve: Curve | None = None
    """Of a recording whose commands are not speeds."""
    rate_loop: list[AxisLoop] = field(default_factory=list)
    size_sigma: float = 0.0
    """Of an assumed vehicle's mass times arm, relative to it."""

    @property
    def complete(self) -> bool:
        return None not in (*self.b0, *self.timing_s)

    @property
    def has_rate_loop(self) -> bool:
        return bool(self.rate_loop) and not any(axis.refusal for axis in self.rate_loop)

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
            "refusals": [refusal and refusal.cause for refusal in self.refusals],
            "cures": list(dict.fromkeys(refusal.cure for refusal in self.refusals if refusal)),
            "thrust_curve": self.curve
            and {"source": self.curve.source, "slope": self.curve.slope, "sigma": self.curve.sigma},
            "rate_loop": [axis._asdict() for axis in self.rate_loop] or None,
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
        if self.curve:
            motors = self._with_thrust(motors, self.curve)
        delay = base.delay_s if delay is None else round(delay, 4)
        found = replace(base, inertia_kg_m2=(x, y, z), delay_s=delay, motors=motors)
        if not self.has_rate_loop:
            return found
        gains, lags = zip(*(axis[:2] for axis in self.rate_loop), strict=True)
        loop = RateLoop(gain_1_s=_three(gains), lag_s=_three(lags))
        return replace(found, rate_loop=loop)

    def _with_thrust(self, motors: Motors, curve: Curve) -> Motors:
        """A table that the vehicle file has is kept: a thrust stand covers more than a flight."""
        coefficient = _rounded(motors.thrust_coefficient_n_s2 / self.data.hover_ratio)
        motors = replace(motors, thrust_coefficient_n_s2=coefficient)
        if curve.source == VEHICLE_FILE or motors.thrust_curve:
            return motors
        given = np.array([motors.speed_at(signal) for signal in _CURVE_SIGNALS.tolist()])
        speeds = curve.true_speeds(given)
        # Below the commands that were flown, it runs straight to the vehicle file's idle.
        edge = np.array([curve.hover_rad_s * (1.0 + curve.flown[0])])
        at_edge = float(curve.true_speeds(edge)[0])
        below = np.interp(given, [given[0], edge[0]], [min(given[0], 0.5 * at_edge), at_edge])
        speeds = np.where(given < edge, below, speeds).round(1).tolist()
        table = ThrustCurve(command=tuple(_CURVE_SIGNALS.round(3).tolist()), speed_rad_s=speeds)
        limits = {"min_speed_rad_s": speeds[0], "max_speed_rad_s": speeds[-1]}
        return replace(motors, thrust_curve=table, **limits)


def identify(logs: FlightLog | Iterable[FlightLog], vehicle: Vehicle | None = None) -> Identified:
    """Take one recording, or several of one vehicle. Each is read before the next is asked for.

    `vehicle` gives mass, geometry and thrust: by default the first recording's own, or a preset.
    """
    rest = iter([logs] if isinstance(logs, FlightLog) else logs)
    first = next(rest)
    autopilot = onboard.autopilot if (onboard := first.onboard()) else ""
    preset, size_sigma = _ASSUMED.get(autopilot, _OTHERWISE_ASSUMED)
    known = vehicle or _flown(first)
    base = known or load_vehicle(preset)
    data, left_out = _read(chain([first], rest), base)
    result = Identified(base, data, size_sigma=0.0 if known else size_sigma, warnings=left_out)
    if not known:
        result.warnings.append(
            f"the {preset}'s mass, geometry and motor order are assumed, and the inertia is in "
            "proportion to mass and arm; name yours with --vehicle"
        )
    if _flown_s(result.data) < refusals.LEAST_S:
        result.refusals = [refusals.not_airborne(result.data)] * 3
        return result
    if result.data.unit != "rad/s":
        result.curve, result.data = fit_curve(result.data, base)
    result.rate_loop = fit_rate_loop(result.data)
    _estimate(result, autopilot)
    result.warnings += _doubts(result)
    return result


def _read(logs: Iterable[FlightLog], vehicle: Vehicle) -> tuple[FlightData, list[str]]:
    """Return the flights joined, and a warning for each that is left out."""
    flights, kept, left_out = [], [], []
    for log in logs:
        if vehicle.joints or (log.keyframe and log.keyframe.vehicle.get("joints")):
            raise InputError(
                f"{log.path}: a tilt-rotor cannot be identified; it takes fixed rotors"
            )
        flights.append(flight := read_flight(log, vehicle))
        if (flight.unit == "rad/s") != (flights[0].unit == "rad/s"):
            raise InputError(
                f"{log.path}: its motor commands are in {flight.unit}, and the first recording's "
                f"in {flights[0].unit}; identify them apart"
            )
        if _flown_s(flight) < 1.0:
            left_out.append(f"{log.path} is left out: it has no time in the air")
        elif too_slow(flight.motor_step_s):
            left_out.append(f"{log.path} is left out: its motors are logged too slowly")
        else:
            kept.append(flight)
    if not kept:
        return max(flights, key=_flown_s), []
    if len(kept) == 1:
        return kept[0], left_out
    spans = [choose_instruments(flight, commanded_torque(flight, vehicle)).span for flight in kept]
    return joined(kept, spans), left_out


def _flown_s(data: FlightData) -> float:
    return float(data.airborne.sum() * data.step_s)


def _doubts(result: Identified) -> list[str]:
    data, curve, doubts = result.data, result.curve, []
    if data.unit == "rad/s" and abs(data.hover_ratio - 1.0) > 0.1:
        doubts.append(
            f"by the vehicle file, hovering took {data.hover_ratio:.2f} times the weight. Correct "
            "mass_kg or thrust_coefficient_n_s2; if the latter is wrong, the inertia is too"
        )
    if curve and result.base.motors.thrust_curve and abs(curve.slope - 1.0) > 2.0 * curve.sigma:
        doubts.append(
            f"in flight the thrust rose {curve.slope:.2f} times as steeply as the vehicle file's "
            "thrust_curve says. The inertia is by the flight's, and the table is left as it is"
        )
    moments = [1.0 / b0 for b0 in result.b0 if b0]
    if len(moments) == 3 and max(moments) > 1.1 * (sum(moments) - max(moments)):
        doubts.append(
            "no rigid body has one inertia above the sum of the others, so the vehicle file's "
            "torque_per_thrust_m or rotor positions are off. The inertias make up for that"
        )
    return doubts


def _flown(log: FlightLog) -> Vehicle | None:
    if log.keyframe is None:
        return None
    try:
        return vehicle_from(parse_yaml(yaml.safe_dump(log.keyframe.vehicle), "its vehicle"))
    except InputError as error:
        raise InputError(f"{log.path}: {error}; give one with --vehicle") from None


def _estimate(result: Identified, autopilot: str) -> None:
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

    timing_s = _cross_validate(result, model, instruments)
    if too_slow(data.motor_step_s):
        result.refusals = [refusals.motors_too_slow(data, autopilot)] * 3
        return
    excited, steered = instruments.kind == "excitation", instruments.kind == "setpoints"
    seen, turning = [], model.rates_rad_s[usable].std(axis=0)
    for axis, layouts in enumerate(zip(*model.layouts_r2(timing_s, usable), strict=True)):
        modelled = float(np.std(result.left_out[axis][2]))
        seen.append(
            Evidence(excited, steered, turning[axis], result.fit_r2[axis], modelled, *layouts)
        )
    axes = [0, 1, 2]
    while axes:  # An axis that shows nothing must not sway the lag and the delay.
        found = fit(model, instruments, usable, axes)
        for axis in axes:
            result.refusals[axis] = refusals.judge_axis(found, axis, seen[axis], result.base)
        telling = [axis for axis in axes if not (r := result.refusals[axis]) or r.tells_timing]
        if telling == axes:
            _accept(result, found)
            return
        axes = telling


def _cross_validate(result: Identified, model: Model, instruments: Instruments) -> Array:
    """Predict each third of each recording from the rest. Return the usual lag and delay."""
    usable, thirds = instruments.usable, np.zeros(len(model.time_s), dtype=int)
    recordings = np.searchsorted(result.data.starts_s, model.time_s, side="right")
    for recording in np.unique(recordings[usable]):
        own = usable & (recordings == recording)
        thirds[own] = 3 * np.arange(own.sum()) // own.sum()
    thirds = np.round(np.interp(model.time_s, model.time_s[usable], thirds[usable]))
    curves, timings_s = np.zeros((3, 2, len(usable))), []
    for third in range(3):
        trial = fit(model, instruments, usable & (thirds != third), range(3))
        timings_s.append(trial.timing_s)
        for axis in range(3):
            curves[axis] += np.array(model.compare(trial, axis, usable)) * (thirds == third)
    for axis, (measured, modelled) in enumerate(curves[:, :, usable]):
        result.left_out[axis] = model.time_s[usable], measured, modelled
        if power := float(measured @ measured):
            result.fit_r2[axis] = 1.0 - float(np.sum((measured - modelled) ** 2)) / power
    return np.asarray(np.median(timings_s, axis=0))


def _accept(result: Identified, found: Fit) -> None:
    thrust_sigma = result.curve.sigma if result.curve else 0.0
    passive = _PASSIVE_ERROR[str(result.instrument)]
    share = hypot(_MODEL_ERROR, passive, thrust_sigma, result.size_sigma)
    if not (given := [axis for axis in found.gains if not result.refusals[axis]]):
        return
    for axis in given:
        result.b0[axis] = b0 = float(found.gains[axis][0])
        result.b0_sigma[axis] = hypot(found.b0_sigma[axis], share * b0)
    (lag, delay), covariance = found.timing_s.tolist(), found.timing_covariance
    variances = covariance[0, 0], covariance[1, 1], max(covariance.sum(), 0.0)
    floors = _MODEL_ERROR_LAG * lag, _MODEL_ERROR_S, hypot(_MODEL_ERROR_LAG * lag, _MODEL_ERROR_S)
    sigmas = [hypot(sqrt(v), floor) for v, floor in zip(variances, floors, strict=True)]
    if lag > 0.99 * LAG_S[1] or delay > 0.99 * DELAY_S[1]:
        result.b0, result.b0_sigma = _nothing(), _nothing()
        cause = f"no lag up to {LAG_S[1]:g} s with a delay up to {DELAY_S[1]:g} s fits"
        cure = "Check that the motors and the gyro are logged on one clock."
        result.refusals = [refusal or Refusal(cause, cure) for refusal in result.refusals]
    elif sqrt(variances[2]) < _MOST_SIGMA_S:
        result.timing_s, result.timing_sigma_s = [lag, delay, lag + delay], [*sigmas]


def _three(values: Iterable[float]) -> Vec3:
    x, y, z = map(_rounded, values)
    return x, y, z


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
