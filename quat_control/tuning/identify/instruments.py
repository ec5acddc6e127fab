"""Instruments: signals that move with the motors, and not with gusts or gyro noise.

A controller answers gusts and noise, so its commands are correlated with both, and least squares on
them is biased. Only the part of the commands that goes with an instrument is trusted.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from quat_control.control.supervision.excitation import HARMONICS, PERIOD_S
from quat_control.tuning.identify.data import MOST_S, FlightData, busiest
from quat_control.tuning.identify.recording import Array, Mask, resample

_SMOOTH_S, _CHANGE_S = 0.04, 0.04
_AGES_S = (0.0, 0.02, 0.04, 0.07, 0.1, 0.14, 0.2, 0.3)
# Over the 21 sines, the mean log of their power over their neighbours'. Noise gives -0.3 +- 0.35.
_CONTRAST = 1.6


@dataclass(frozen=True)
class Instruments:
    """For each axis, columns over the part `span` of the flight's grid."""

    kind: str
    span: slice
    usable: Mask
    columns: tuple[Array, ...]


def band_pass(values: Array, step_s: float) -> Array:
    """Smooth, and take the change over a short time, which removes trim and slow gusts.

    The filter's memory is finite, so commands from before it know nothing of the noise in it.
    """
    return np.asarray(lfilter(_taps(step_s), 1.0, values - values[0], axis=0))


def choose_instruments(data: FlightData, torque: Array) -> Instruments:
    """`torque` is what was commanded about each axis, on the flight's grid. Rates will do too."""
    step, most_s = data.step_s, (MOST_S + 3.0) * len(data.starts_s)
    torque = band_pass(torque, step)
    excited = _excited(data, torque)
    if excited.any():
        span = busiest(excited.astype(float), step, most_s)
        usable = excited[span]
        angle = 2.0 * np.pi / PERIOD_S * data.time_s[span, None]
        # A second run of the manoeuvre has another phase, so each has columns of its own.
        runs = np.cumsum(np.diff(usable, prepend=False) & usable) * usable
        longest = np.argsort(-np.bincount(runs)[1:])[:4] + 1
        columns = [
            np.hstack(
                [
                    wave(angle * lines) * (runs == run)[:, None]
                    for run in longest
                    for wave in (np.sin, np.cos)
                ]
            )
            for lines in HARMONICS
        ]
        return Instruments("excitation", span, np.isin(runs, longest), tuple(columns))
    span = busiest(data.airborne * (1e-12 + np.sum(torque[:, :2] ** 2, axis=1)), step, most_s)
    # Older than the filter's memory, and than what interpolation brings forward.
    least = len(_taps(step)) + 1 + round(data.motor_step_s / step)
    ages = np.unique([round(age / step) for age in _AGES_S])
    earlier = np.arange(span.start, span.stop)[:, None] - ages
    signals = [torque[np.maximum(earlier - least, 0)]]
    if steered := data.setpoints_rad[span].any():  # A pilot is too slow to answer noise or gusts.
        signals.append(band_pass(data.setpoints_rad, step)[np.maximum(earlier, 0)])
    elif steered := data.rate_setpoints[:, 1:].any():
        # With no attitude setpoint these are the pilot's sticks. The air's torques in such flight
        # are slow and large, so earlier commands know of them.
        sticks = resample(data.time_s, data.rate_setpoints[:, 0], data.rate_setpoints[:, 1:])
        signals = [band_pass(sticks, step)[np.maximum(earlier, 0)]]
    columns = [np.hstack([signal[:, :, axis] for signal in signals]) for axis in range(3)]
    kind = "setpoints" if steered else "earlier commands"
    return Instruments(kind, span, data.airborne[span], tuple(columns))


def _taps(step_s: float) -> Array:
    smooth = np.hanning(max(round(_SMOOTH_S / step_s), 2) + 1)[1:-1]
    change = np.zeros(max(round(_CHANGE_S / step_s), 1) + 1)
    change[0], change[-1] = 1.0, -1.0
    return np.asarray(np.convolve(smooth / smooth.sum(), change))


def _excited(data: FlightData, torque: Array) -> Mask:
    """Find the manoeuvre in the commands themselves, so that any kind of recording will do."""
    count, hop = round(PERIOD_S / data.step_s), round(0.25 / data.step_s)
    found = np.zeros(len(torque), dtype=bool)
    for start in range(0, len(torque) - count, hop):
        window = slice(start, start + count)
        if data.airborne[window].all():
            power = np.log(np.abs(np.fft.rfft(torque[window], axis=0)) ** 2 + 1e-300)
            contrast = [
                power[n, axis] - np.logaddexp(power[n - 1, axis], power[n + 1, axis]) + np.log(2.0)
                for axis, lines in enumerate(HARMONICS)
                for n in lines
            ]
            found[window] |= np.mean(contrast) > _CONTRAST
    return found
