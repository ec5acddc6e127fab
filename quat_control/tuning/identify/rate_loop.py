"""How another autopilot follows its rate setpoint, which is the plant at `output.level: rates`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.optimize import least_squares
from scipy.signal import bilinear, lfilter

from quat_control.sim.rate_autopilot import INTEGRAL_1_S
from quat_control.tuning.identify.data import FlightData
from quat_control.tuning.identify.instruments import choose_instruments
from quat_control.tuning.identify.recording import (
    LEAST_HZ,
    Array,
    Mask,
    resample,
    too_slow,
    usual_step_s,
)

_GAIN_1_S, _LAG_S = (0.5, 300.0), (0.002, 0.5)
_LEAST_R2 = 0.6
_LEAST_RAD_S = 0.02  # Of the setpoint, rms.
_MOST_SIGMA = 0.15  # Of the gain, relative to it.
_QUICK_S, _SLOW_S = 0.02, 0.5  # Both signals are band-passed between these time constants.
_ALIKE_S = 0.2  # Errors within this time count as one.


class AxisLoop(NamedTuple):
    gain_1_s: float | None = None
    lag_s: float | None = None
    fit_r2: float | None = None
    refusal: str | None = None


def fit_rate_loop(data: FlightData) -> list[AxisLoop]:
    """Return roll, pitch and yaw; or nothing, if the recording has no rate setpoint."""
    if len(data.rate_setpoints) < 10:
        return []
    stamps = data.rate_setpoints[:, 0]
    if too_slow(step_s := usual_step_s(stamps)):
        cause = f"the rate setpoint is logged at {1 / step_s:.0f} Hz, and it takes {LEAST_HZ:g} Hz"
        return [AxisLoop(refusal=cause)] * 3
    asked = resample(data.time_s, stamps, data.rate_setpoints[:, 1:])
    instruments = choose_instruments(data, asked)
    if (
        instruments.kind != "excitation"
    ):  # Sticks are too smooth to show the lag, which sets margins.
        return [AxisLoop(refusal="it takes `excite`, flown at output.level rates")] * 3
    span, used = instruments.span, instruments.usable
    turned = resample(data.time_s[span], data.gyro_s, data.gyro_rad_s)
    dt = data.step_s
    top, bottom = bilinear([_SLOW_S, 0.0], np.polymul([_SLOW_S, 1.0], [_QUICK_S, 1.0]), 1.0 / dt)
    asked, turned = (lfilter(top, bottom, rows - rows[0], axis=0) for rows in (asked[span], turned))
    return [
        _fit_axis(asked[:, axis], turned[used, axis], used, orth(columns[used]), dt)
        for axis, columns in enumerate(instruments.columns)
    ]


def followed(asked: Array, gain_1_s: float, lag_s: float, step_s: float) -> Array:
    """rate / setpoint = gain (s + i) / (lag s^3 + s^2 + gain (s + i)),  with i = INTEGRAL_1_S."""
    top = [gain_1_s, gain_1_s * INTEGRAL_1_S]
    return np.asarray(lfilter(*bilinear(top, [lag_s, 1.0, *top], 1.0 / step_s), asked))


def _fit_axis(asked: Array, turned: Array, used: Mask, trusted: Array, step_s: float) -> AxisLoop:
    """`turned` and the orthonormal instruments `trusted` have a row where `used` is set."""
    if asked[used].std() < _LEAST_RAD_S or not turned.any() or trusted.shape[1] < 2:
        return AxisLoop(refusal="the rate setpoint hardly moved")

    def errors(logs: Array) -> Array:
        gain, lag = np.exp(logs)
        return np.asarray(turned - followed(asked, gain, lag, step_s)[used])

    starts = [np.log([gain, 0.4 / gain]) for gain in (2.0, 6.0, 18.0, 54.0)]
    start = min(starts, key=lambda logs: float(np.sum(errors(logs) ** 2)))
    bounds = np.log(np.transpose([_GAIN_1_S, _LAG_S]))
    found = least_squares(lambda logs: trusted.T @ errors(logs), start, bounds=bounds, ftol=1e-4)
    noise = float(np.mean(errors(found.x) ** 2))
    r2 = 1.0 - noise / float(np.mean(turned**2))
    if r2 < _LEAST_R2:
        return AxisLoop(fit_r2=r2, refusal=f"the setpoint explains {max(r2, 0):.0%} of the motion")
    # The small term keeps a lag that is too short to matter from spoiling the gain's deviation.
    information = found.jac.T @ found.jac * step_s / (noise * _ALIKE_S + 1e-30) + np.eye(2)
    if (sigma := float(np.sqrt(np.linalg.inv(information)[0, 0]))) > _MOST_SIGMA:
        return AxisLoop(fit_r2=r2, refusal=f"its gain is uncertain by {sigma:.0%}")
    gain, lag = np.exp(found.x).tolist()
    return AxisLoop(gain, lag, r2)
