"""The thrust curve, from measured rotor speeds or else from the accelerometer.

Torque comes from the curve's slope, which hovering alone does not show. With x the share by which
the vehicle file's speed for a command is above that in hover,

    true speed = hover speed (1 + slope x + bend x^2)

over the commands that were flown, and it runs straight on beyond them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import hypot

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares

from quat_control.tuning.identify.data import FlightData, lagged, lift_per_speed
from quat_control.tuning.identify.recording import Array, Mask, resample, too_slow, usual_step_s
from quat_control.vehicle import Vehicle

ROTORS, ACCELEROMETER, VEHICLE_FILE = "measured rotor speeds", "accelerometer", "vehicle file"
# The slope's standard deviation. Real rotors' thrust goes with the 1.2th to the 2nd power of the
# command; a measured table is better; and a fit is spoilt by the air that a climb blows on them.
_GUESSED, _MEASURED_ON_A_STAND, _FIT_FLOOR = 0.2, 0.08, {ROTORS: 0.03, ACCELEROMETER: 0.06}
_BEND_SIGMA = 0.15
_LEAST_R2 = 0.6
_STEP_S = 0.005
_QUICK_S, _SLOW_S = 0.1, 1.5  # What is quicker is vibration; what is slower, inflow and battery.
_ALIKE_S = 0.3  # Errors within this time count as one.
_SAG_S = 0.5
_SLOWEST = 0.02  # Of the hover speed.


@dataclass(frozen=True)
class Curve:
    source: str
    hover_rad_s: float
    sigma: float
    """Of the slope at hover, relative to it, and so of every torque."""
    slope: float = 1.0
    bend: float = 0.0
    flown: tuple[float, float] = (0.0, 0.0)  # The range of x.

    def terms(self, speeds_rad_s: Array) -> tuple[Array, Array]:
        """Return what `slope` and `bend` multiply."""
        x = speeds_rad_s / self.hover_rad_s - 1.0
        inside = np.clip(x, *self.flown)
        return x, inside * (2.0 * x - inside)

    def true_speeds(self, speeds_rad_s: Array) -> Array:
        x, squared = self.terms(speeds_rad_s)
        shares = np.maximum(1.0 + self.slope * x + self.bend * squared, _SLOWEST)
        return np.asarray(self.hover_rad_s * shares)


def fit_curve(data: FlightData, vehicle: Vehicle) -> tuple[Curve, FlightData]:
    """Return the curve, and the flight with its speeds and hover ratio put right by it."""
    flying = np.interp(data.motors_s, data.time_s, data.airborne) > 0.5
    hover_rad_s = float(data.speeds_rad_s[flying].mean())
    reached = lagged(data.speeds_rad_s, vehicle.motors.lag_s, data.motor_step_s)[flying]
    low, high = np.percentile(reached / hover_rad_s - 1.0, [2, 98]).tolist()
    sigma = _MEASURED_ON_A_STAND if vehicle.motors.thrust_curve else _GUESSED
    curve = Curve(VEHICLE_FILE, hover_rad_s, sigma, flown=(low, high))
    if too_slow(data.motor_step_s):
        return curve, data
    model = _Rotors(data, vehicle, curve)
    force = model.means(data.gyro_s, data.force_m_s2[:, np.newaxis])
    timing_s = np.array([vehicle.motors.lag_s, 0.0])
    for source, stamps, observed in (
        (ROTORS, data.rotor_speeds[:, 0], data.rotor_speeds[:, 1:]),
        (ACCELEROMETER, model.time_s, force),
    ):
        if found := _fitted(model, replace(curve, source=source), stamps, observed):
            curve, timing_s = found
            break
    speeds = curve.true_speeds(data.speeds_rad_s)
    fitted = curve.slope, curve.bend, *timing_s
    thrust, used = model.predict(ACCELEROMETER, *fitted), model.flying(model.time_s)
    if curve.source == ROTORS:
        sag = _sag(model, data.rotor_speeds, model.predict(ROTORS, *fitted))
        speeds *= resample(data.motors_s, model.time_s, sag)
        thrust *= sag**2
    ratio = float(thrust[used].mean() / force[used].mean())
    return curve, replace(data, speeds_rad_s=speeds, hover_ratio=ratio)


def _sag(model: _Rotors, measured: Array, predicted: Array) -> Array:
    """Return the measured speeds over the curve's, which the battery changes. Its mean is 1."""
    observed = resample(model.time_s, measured[:, 0], measured[:, 1:])
    both = np.column_stack([observed.mean(axis=1), predicted.mean(axis=1)])
    both = uniform_filter1d(both, round(_SAG_S / _STEP_S), axis=0)
    ratio = both[:, :1] / both[:, 1:]
    return np.asarray(ratio / ratio[model.flying(model.time_s)].mean())


class _Rotors:
    """The commands on a coarse grid, and the speeds and the thrust that follow from them."""

    def __init__(self, data: FlightData, vehicle: Vehicle, curve: Curve) -> None:
        self._data, self._hover_rad_s = data, curve.hover_rad_s
        self._lift = lift_per_speed(vehicle)[:, np.newaxis]
        from_s, to_s = data.time_s[data.airborne][[0, -1]]
        self.time_s = np.arange(from_s - 1.0, to_s + _STEP_S, _STEP_S)
        self._terms = [self.means(data.motors_s, term) for term in curve.terms(data.speeds_rad_s)]

    def means(self, stamps: Array, rows: Array) -> Array:
        """Over each step of the grid, so that nothing quicker folds down."""
        areas = np.cumsum(0.5 * (rows[1:] + rows[:-1]) * np.diff(stamps)[:, np.newaxis], axis=0)
        edges_s = np.append(self.time_s, self.time_s[-1] + _STEP_S) - 0.5 * _STEP_S
        return np.diff(resample(edges_s, stamps[1:], areas), axis=0) / _STEP_S

    def flying(self, stamps: Array) -> Mask:
        return np.interp(stamps, self._data.time_s, self._data.airborne, 0.0, 0.0) > 0.5

    def predict(
        self, source: str, slope: float, bend: float, lag_s: float, delay_s: float
    ) -> Array:
        commands = np.maximum(1.0 + slope * self._terms[0] + bend * self._terms[1], _SLOWEST)
        speeds = self._hover_rad_s * lagged(commands, lag_s, _STEP_S)
        predicted = speeds if source == ROTORS else speeds**2 @ self._lift
        return resample(self.time_s - delay_s, self.time_s, predicted)


def _fitted(
    model: _Rotors, prior: Curve, stamps: Array, observed: Array
) -> tuple[Curve, Array] | None:
    """Return the curve, with lag and delay, unless what was observed does not show it."""
    used, step_s = model.flying(stamps), usual_step_s(stamps)
    if used.sum() < 30 or not observed[used].mean(axis=0).min() > 0.0:
        return None
    quick, slow = (max(round(width_s / step_s), 1) for width_s in (_QUICK_S, _SLOW_S))
    weights = used[:, np.newaxis].astype(float)

    def changes(values: Array) -> Array:
        """As shares of the mean, since the scale is that of hovering."""
        shares = weights * (values / values[used].mean() - 1.0)
        near, far = (
            uniform_filter1d(shares, width, axis=0)[used]
            / uniform_filter1d(weights, width, axis=0)[used]
            for width in (quick, slow)
        )
        return np.asarray((near - far).ravel())

    target = changes(observed)
    if not (spread := float(target.std())) > 1e-3:
        return None
    alike = max(_ALIKE_S / step_s, 1.0) * observed.shape[1]

    def misfit(values: Array, noise: float) -> Array:
        predicted = resample(stamps, model.time_s, model.predict(prior.source, *values))
        errors = (changes(predicted) - target) / (noise * np.sqrt(alike))
        return np.append(errors, [(values[0] - 1.0) / prior.sigma, values[1] / _BEND_SIGMA])

    values, noise = np.array([1.0, 0.0, 0.04, 0.005]), 0.3 * spread
    bounds = [0.2, -0.5, 0.002, -0.02], [3.0, 0.5, 0.4, 0.1]
    for _ in range(2):  # The noise is what the round before left over.
        found = least_squares(
            misfit, values, bounds=bounds, x_scale=[1, 1, 0.1, 0.1], ftol=1e-3, args=(noise,)
        )
        values, weighed_by = found.x, noise
        noise = max(float(found.fun[:-2].std() * noise * np.sqrt(alike)), 0.01 * spread)
    if (r2 := 1.0 - (noise / spread) ** 2) < _LEAST_R2:
        return None
    slope, bend = values[:2].tolist()
    scatter = np.sqrt(np.linalg.pinv(found.jac.T @ found.jac)[0, 0]) * noise / weighed_by / slope
    # What is not explained may be an answer to gusts, which would flatten the slope by as much.
    sigma = hypot(scatter, _FIT_FLOOR[prior.source], 0.5 * (1.0 - r2))
    rises = all(slope + 2.0 * bend * x > 0.0 for x in prior.flown)
    if not rises or sigma > _GUESSED:
        return None
    return replace(prior, sigma=sigma, slope=slope, bend=bend), values[2:]
