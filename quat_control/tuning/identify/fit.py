"""Fit the response of the gyro to the motors, by the generalised method of moments.

About each axis:  d(rate)/dt = b0 torque - damping rate + gyroscopic terms + disturbance,
where the torque is that of rotors which follow their commands after a delay, with a lag. Yaw also
feels the rotors being spun up. The fit makes what is left over uncorrelated with the instruments.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import block_diag
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares
from scipy.signal import butter, sosfiltfilt

from quat_control.tuning.identify.data import FlightData, lagged
from quat_control.tuning.identify.instruments import Instruments, band_pass
from quat_control.tuning.identify.recording import Array, Mask, resample
from quat_control.vehicle import Vehicle

LAG_S, DELAY_S = (0.002, 0.4), (0.0, 0.1)
FIT_BAND_HZ = (0.5, 10.0)
_FINE_S = 0.001
_NOISE_BAND_HZ = 1.5  # The spectrum of what is left over is averaged over this width.


@dataclass(frozen=True)
class Fit:
    timing_s: Array
    """Lag and delay."""
    timing_covariance: Array
    gains: dict[int, Array]
    """By axis: b0, then the damping and, for yaw, the effect of spinning the rotors up."""
    b0_sigma: dict[int, float]
    misfit: float
    """The moments' mean square, over what noise explains. It has widened the variances."""


def commanded_torque(data: FlightData, vehicle: Vehicle) -> Array:
    torque = data.speeds_rad_s**2 @ _effects(data, vehicle)
    return resample(data.time_s, data.motors_s, torque)


class Model:
    """The terms of the equation over one stretch of a flight, each as its mean over a step."""

    def __init__(self, data: FlightData, vehicle: Vehicle, span: slice) -> None:
        self.time_s, self.step_s = data.time_s[span], data.step_s
        self._effects = _effects(data, vehicle)
        self._spins = np.array([-rotor.spin_sign for rotor in vehicle.rotors])
        first, last = np.searchsorted(data.gyro_s, self.time_s[[0, -1]])
        near = slice(max(first - 1, 0), last + 1)
        self._gyro_s = data.gyro_s[near]
        self._fine_s = np.arange(self.time_s[0] - 1.0, self.time_s[-1] + 0.1, _FINE_S)
        if data.unit == "rad/s":  # Ours: each command is in the recording, and holds till the next.
            areas = np.cumsum(data.speeds_rad_s[:-1] * np.diff(data.motors_s)[:, None], axis=0)
            areas = resample(self._fine_s, data.motors_s, np.pad(areas, ((1, 0), (0, 0))))
            self._commands = np.diff(areas, axis=0, prepend=areas[:1]) / _FINE_S
            self._commands[0] = self._commands[1]
        else:
            middles = self._fine_s - 0.5 * _FINE_S
            self._commands = resample(middles, data.motors_s, data.speeds_rad_s)

        gyro = data.gyro_rad_s[near]
        rates = resample(self.time_s, self._gyro_s, gyro)
        rates[1:] = 0.5 * (rates[1:] + rates[:-1])
        self.rates_rad_s = rates
        inertia = np.array(vehicle.inertia_kg_m2)
        self.accel = self._slope(gyro) + np.cross(rates, rates * inertia) / inertia

    def terms(self, timing_s: Sequence[float] | Array) -> list[Array]:
        """Return each axis's regressors, as columns."""
        lag, delay = timing_s
        speeds = lagged(self._commands, lag, _FINE_S)
        impulse = cumulative_trapezoid(speeds**2 @ self._effects, dx=_FINE_S, axis=0, initial=0)
        # Sampled when the gyro was, so that both suffer alike from uneven stamps.
        sums = np.column_stack([impulse, speeds @ self._spins])
        roll, pitch, yaw, spin_up = self._slope(
            resample(self._gyro_s - delay, self._fine_s, sums)
        ).T
        p, q, r = -self.rates_rad_s.T
        return [np.column_stack(terms) for terms in ((roll, p), (pitch, q), (yaw, r, spin_up))]

    def compare(self, fit: Fit, axis: int, usable: Mask) -> tuple[Array, Array]:
        """Return the measured and the modelled angular acceleration, within FIT_BAND_HZ."""
        modelled = self.terms(fit.timing_s)[axis] @ fit.gains[axis]
        measured, modelled = self._in_band(
            np.column_stack([self.accel[:, axis], modelled]), usable
        ).T
        return measured, modelled

    def layouts_r2(self, timing_s: Array, usable: Mask) -> tuple[Array, Array]:
        """Return each axis's R^2 by least squares: on the vehicle's torque, and on each rotor."""
        squares = lagged(self._commands, timing_s[0], _FINE_S) ** 2
        squares = resample(self.time_s - timing_s[1], self._fine_s, squares)
        thrusts, accel = (self._in_band(rows, usable)[usable] for rows in (squares, self.accel))

        def r2(terms: Array, axis: int) -> float:
            fitted = terms @ np.linalg.lstsq(terms, accel[:, axis], rcond=None)[0]
            return float(fitted @ fitted / (accel[:, axis] @ accel[:, axis] + 1e-30))

        total = thrusts.sum(axis=1)  # With a shifted weight, it turns the vehicle too.
        torques = (thrusts @ self._effects).T
        as_laid_out = [r2(np.column_stack([torques[axis], total]), axis) for axis in range(3)]
        return np.array(as_laid_out), np.array([r2(thrusts, axis) for axis in range(3)])

    def _in_band(self, rows: Array, usable: Mask) -> Array:
        sections = butter(2, FIT_BAND_HZ, "bandpass", fs=1.0 / self.step_s, output="sos")
        rows = (rows - rows[usable].mean(axis=0)) * _taper(usable, self.step_s)[:, np.newaxis]
        return np.asarray(sosfiltfilt(sections, rows, axis=0, padlen=0))

    def _slope(self, sampled: Array) -> Array:
        slope = np.diff(resample(self.time_s, self._gyro_s, sampled), axis=0) / self.step_s
        return np.vstack([slope[:1], slope])


def fit(model: Model, instruments: Instruments, used: Mask, axes: Sequence[int]) -> Fit:
    """Fit these axes, with one lag and one delay, to the samples that `used` marks."""
    step = model.step_s
    columns = {axis: instruments.columns[axis] * _taper(used, step)[:, None] for axis in axes}
    accel = band_pass(model.accel, step)
    weighted = {axis: _whitened(columns[axis], accel[:, axis], used, step) for axis in axes}

    def filtered(timing: Sequence[float] | Array) -> dict[int, Array]:
        terms = model.terms(timing)
        return {axis: band_pass(terms[axis], step) for axis in axes}

    def solve(terms: dict[int, Array]) -> dict[int, Array]:
        return {
            axis: _scaled_inverse(z.T @ terms[axis]) @ (z.T @ accel[:, axis])
            for axis, z in weighted.items()
        }

    def moments(terms: dict[int, Array], gains: dict[int, Array]) -> Array:
        return np.concatenate(
            [z.T @ (accel[:, axis] - terms[axis] @ gains[axis]) for axis, z in weighted.items()]
        )

    def misfit(timing: Sequence[float] | Array) -> Array:
        terms = filtered(timing)
        return moments(terms, solve(terms))

    starts = product((0.02, 0.08), (0.005, 0.03, 0.06))
    timing = np.array(min(starts, key=lambda start: float(np.sum(misfit(start) ** 2))))
    bounds = np.transpose([LAG_S, DELAY_S])
    for _ in range(3):  # The weights come from what the round before left over.
        timing = least_squares(
            misfit, timing, bounds=bounds, x_scale=0.01, ftol=1e-4, max_nfev=20
        ).x
        terms = filtered(timing)
        gains = solve(terms)
        for axis in axes:
            left_over = accel[:, axis] - terms[axis] @ gains[axis]
            weighted[axis] = _whitened(columns[axis], left_over, used, step)

    gains, nudge = solve(terms), 2e-4
    here = moments(terms, gains)
    slopes = [(moments(filtered(timing + d), gains) - here) / nudge for d in nudge * np.eye(2)]
    linear = block_diag(*(-z.T @ terms[axis] for axis, z in weighted.items()))
    inverse = _scaled_inverse(np.column_stack([*slopes, linear]))
    # Moments larger than the noise explains mean that the model is wrong, and widen the errors.
    excess = max(float(here @ here) / max(len(here) - len(inverse), 1), 1.0)
    covariance = excess * inverse @ inverse.T
    places = 2 + np.cumsum([0] + [len(gains[axis]) for axis in axes])
    sigmas = {axis: float(np.sqrt(covariance[i, i])) for axis, i in zip(axes, places, strict=False)}
    return Fit(timing, covariance[:2, :2], gains, sigmas, excess)


def _taper(used: Mask, step_s: float) -> Array:
    """Weights that are zero where nothing is used, and rise over a quarter of a second."""
    near = uniform_filter1d(used.astype(float), round(0.5 / step_s), mode="constant")
    return np.asarray(used * np.maximum(2.0 * near - 1.0, 0.01))


def _whitened(columns: Array, noise: Array, used: Mask, step_s: float) -> Array:
    """Mix the instruments so that their products with such noise are independent, of variance 1."""
    count = len(noise)
    width = 2 * round(0.5 * _NOISE_BAND_HZ * count * step_s) + 1
    power = uniform_filter1d(np.abs(np.fft.rfft(noise * used)) ** 2 / used.sum(), width)
    spectra = np.fft.rfft(columns, axis=0)
    variances, mixes = np.linalg.eigh(2.0 / count * ((spectra.conj().T * power) @ spectra).real)
    keep = variances > 1e-10 * max(variances[-1], 1e-200)
    return np.asarray(columns @ (mixes[:, keep] / np.sqrt(variances[keep])))


def _scaled_inverse(matrix: Array) -> Array:
    """A pseudo-inverse for columns of any scale. What they leave open comes out huge, not zero."""
    scale = np.linalg.norm(matrix, axis=0) + 1e-12
    unit = matrix / scale
    return np.asarray(
        np.linalg.solve(unit.T @ unit + 1e-12 * np.eye(len(scale)), unit.T) / scale[:, None]
    )


def _effects(data: FlightData, vehicle: Vehicle) -> Array:
    """The torque of each rotor over its speed squared. For a throttle, hover sets the scale."""
    coefficients = np.array(vehicle.thrust_coefficients_n_s2)
    if data.unit != "rad/s":
        coefficients /= data.hover_ratio
    return np.asarray((coefficients * vehicle.effectiveness[1:]).T)
