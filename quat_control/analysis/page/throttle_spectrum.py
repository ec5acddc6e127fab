"""The gyro's spectrum at each throttle. A rotor's noise climbs with it; the frame's does not."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quat_control.analysis.envelope import Array
from quat_control.analysis.spectrum import power

WINDOW_S = 0.3  # Short, so that the throttle stays put.
BIN_HZ, THROTTLE_BINS = 2.0, 50
_CENTRES_HZ = np.arange(0.5 * BIN_HZ, 1000.0, BIN_HZ)
_LEAST_SAMPLES = 12
_UNEVEN = 0.05  # A window that lasts this much longer or shorter than the others has a gap.


class ThrottleSpectrum:
    def __init__(self) -> None:
        self._sums: dict[int, Array] = {}  # By throttle bin.
        self._counts: dict[int, int] = {}
        self._highest_hz = np.inf

    def __bool__(self) -> bool:
        return bool(self._sums)

    def add(self, time_s: Array, gyro: Array, throttle: Array) -> None:
        """The throttle is from 0 to 1. Where it is NaN, nothing is added."""
        if len(time_s) < _LEAST_SAMPLES or np.isnan(throttle).all():
            return
        size = round(WINDOW_S / max(float(np.median(np.diff(time_s))), 1e-6))
        if not _LEAST_SAMPLES <= size <= len(time_s):
            return
        rows = np.column_stack([time_s, throttle, gyro])
        windows = sliding_window_view(rows, size, axis=0)[:: size // 2]  # Window, column, sample.
        lengths_s = windows[:, 0, -1] - windows[:, 0, 0]
        usual_s = float(np.median(lengths_s))
        even = np.abs(lengths_s - usual_s) < _UNEVEN * usual_s
        windows = windows[even & np.isfinite(windows).all(axis=(1, 2))]
        if not len(windows):
            return
        rate_hz = (size - 1) / usual_s
        self._highest_hz = min(self._highest_hz, 0.5 * rate_hz)
        places = np.clip(THROTTLE_BINS * windows[:, 1].mean(axis=1), 0, THROTTLE_BINS - 1)
        for place in np.unique(places.astype(int)).tolist():
            chosen = windows[places.astype(int) == place, 2:]
            hz, lines = power(chosen.reshape(-1, size).T, rate_hz, padding=2)
            density = lines.reshape(len(hz), -1, 3).sum(axis=1) / hz[1]
            total = self._sums.setdefault(place, np.zeros((3, len(_CENTRES_HZ))))
            total += [np.interp(_CENTRES_HZ, hz, axis) for axis in density.T]
            self._counts[place] = self._counts.get(place, 0) + len(chosen)

    def density(self) -> tuple[Array, Array, Array]:
        """Return throttles, frequencies, and (rad/s)^2 / Hz by axis, frequency and throttle.

        It is NaN at a throttle that was not flown.
        """
        hz = _CENTRES_HZ[self._highest_hz > _CENTRES_HZ]
        density = np.full((3, len(hz), THROTTLE_BINS), np.nan)
        for place, total in self._sums.items():
            density[:, :, place] = total[:, : len(hz)] / self._counts[place]
        return (np.arange(THROTTLE_BINS) + 0.5) / THROTTLE_BINS, hz, density
