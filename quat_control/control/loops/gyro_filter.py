"""A Butterworth low-pass and notches on the gyro.

Each is a state-variable filter, band' = w (input - k band - low) and low' = w band, stepped by the
trapezoid rule with w prewarped for each sample's own time step. So with uneven stamps too, a notch
removes its centre frequency wholly, and a steady rate passes unchanged.
"""

from __future__ import annotations

from math import exp, fsum, pi, sqrt, tan
from typing import Final

from quat_control.config.laws import FilterParams
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Vec3

_LOWEST_HZ: Final = 5.0
_HIGHEST: Final = 0.48  # Share of the sample rate above which a filter is bypassed.
_MOST_WIDENING: Final = 3.0
_FADE_S: Final = 0.1
_MOST_FADING: Final = 8

# The frequency, a notch's width or 0 for the low-pass, and for each axis: input, band and low.
_Section = tuple[float, float, list[float]]


class GyroFilter(Stateful):
    """After a change the old filters run on while they fade out, so the output has no step."""

    SAVED = ("sections", "fading", "period_s", "mean_s", "count")

    def __init__(self, params: FilterParams) -> None:
        self._params = params
        self.fading: list[tuple[float, list[_Section]]] = []
        self.period_s, self.mean_s, self.count = 0.0, 0.0, 0
        self._design(params)

    def configure(self, params: FilterParams) -> None:
        if params == self._params:
            return
        self._params = params
        self.fading.append((1.0 - fsum([weight for weight, _ in self.fading]), self.sections))
        self.fading.sort(key=lambda old: -old[0])
        del self.fading[_MOST_FADING:]
        self._design(params)

    def _design(self, params: FilterParams) -> None:
        self.sections: list[_Section] = []
        self.lag_s = 0.0
        """By how much slow motion comes out late."""
        for hz, width in (
            *zip(params.notch_hz, params.notch_width_hz, strict=True),
            (params.lowpass_hz, 0.0),
        ):
            if hz:
                centre = max(hz, _LOWEST_HZ)
                self.sections.append((centre, min(width, centre), []))
                self.lag_s += (min(width / centre, 1.0) or sqrt(2.0)) / (2.0 * pi * centre)

    def reset(self, gyro: Vec3) -> None:
        self.fading, self.count = [], 0
        for _, _, state in self.sections:
            state[:] = _steady(gyro)

    def apply(self, gyro: Vec3, dt: float) -> Vec3:
        if not (self.sections or self.fading):
            return gyro
        self.count = min(self.count + 1, 50)
        self.mean_s += (dt - self.mean_s) / self.count
        if abs(self.mean_s - self.period_s) > 0.03 * self.mean_s:  # Jitter must not retune them.
            self.period_s = self.mean_s
        x, y, z = new_x, new_y, new_z = self._run(self.sections, gyro, dt)
        if self.fading:
            for weight, sections in self.fading:
                old_x, old_y, old_z = self._run(sections, gyro, dt)
                x += weight * (old_x - new_x)
                y += weight * (old_y - new_y)
                z += weight * (old_z - new_z)
            left = exp(-dt / _FADE_S)
            self.fading = [(weight * left, old) for weight, old in self.fading if weight > 1e-4]
        return x, y, z

    def _run(self, sections: list[_Section], gyro: Vec3, dt: float) -> Vec3:
        for hz, width, state in sections:
            if not state or hz * self.period_s > _HIGHEST:
                state[:] = _steady(gyro)
                continue
            g = tan(pi * min(hz * dt, _HIGHEST))
            k = _notch_damping(hz, width, self.period_s) if width else sqrt(2.0)
            notch = width > 0.0
            gyro = (
                _filtered(state, 0, gyro[0], g, k, notch),
                _filtered(state, 3, gyro[1], g, k, notch),
                _filtered(state, 6, gyro[2], g, k, notch),
            )
        return gyro


def _filtered(state: list[float], at: int, value: float, g: float, k: float, notch: bool) -> float:
    """Step one axis of a section, whose state starts `at` that index. g is w dt / 2, prewarped."""
    before, band, low = state[at], state[at + 1], state[at + 2]
    mean_band = (band + g * (0.5 * (value + before) - low)) / (1.0 + g * (k + g))
    band, low = 2.0 * mean_band - band, low + 2.0 * g * mean_band
    state[at], state[at + 1], state[at + 2] = value, band, low
    return value - k * band if notch else low


def _steady(gyro: Vec3) -> list[float]:
    x, y, z = gyro
    return [x, 0.0, x, y, 0.0, y, z, 0.0, z]


def _notch_damping(hz: float, width: float, period_s: float) -> float:
    """Return the k that undoes the narrowing of a notch by sampling, short of the Nyquist rate."""
    g = tan(pi * hz * period_s)
    return min(tan(pi * width * period_s) * (g + 1.0 / g), _MOST_WIDENING * width / hz)
