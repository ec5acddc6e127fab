"""The gyro's spectrum by Welch's method, and the peaks that a notch would remove."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from quat_control.analysis.envelope import Array

BIN_HZ = 0.5
SHAKING_HZ = 20.0  # Above this it is vibration, not flight; a notch lower down would cost too much.
_EDGES_HZ = np.arange(0.0, 1000.0 + BIN_HZ, BIN_HZ)
_CENTRES_HZ = _EDGES_HZ[:-1] + 0.5 * BIN_HZ
_NOTCH_HALF_HZ = 7.5
_GYRO, _THRUST = slice(0, 3), 3  # Columns.
_RMS_PER_MEDIAN = 1.48  # Of normal noise.
_HIGHEST_HZ = 500.0  # Of `filter.notch_hz`.


def power(values: Array, rate_hz: float, padding: int = 1) -> tuple[Array, Array]:
    """Return frequencies, and each column's share of its variance at each, for even samples."""
    taper, size = _taper(len(values)), padding * len(values)
    columns = np.ascontiguousarray(values.T)
    transform = np.fft.rfft((columns - columns.mean(axis=1, keepdims=True)) * taper, size)
    lines = (transform.real**2 + transform.imag**2).T
    hz = np.asarray(np.fft.rfftfreq(size, 1.0 / rate_hz), dtype=np.float64)
    return hz, 2.0 * lines / (size * (taper @ taper))


@lru_cache(maxsize=32)
def _taper(count: int) -> Array:
    return np.hanning(count)


def _steady_rms(values: Array, rate_hz: float) -> float:
    """Return the rms above SHAKING_HZ from the median size, which a few steps do not raise."""
    lines = np.fft.rfft(np.vstack([values, values[::-1]]), axis=0)  # Mirrored, so its ends meet.
    lines[np.fft.rfftfreq(2 * len(values), 1.0 / rate_hz) <= SHAKING_HZ] = 0.0
    return _RMS_PER_MEDIAN * float(np.median(np.abs(np.fft.irfft(lines, axis=0))))


class Spectrum:
    """Of the three gyro axes, and of a rotor's thrust over the mean, averaged over the rotors."""

    def __init__(self) -> None:
        self.count = 0
        self._rates_hz = self._buzz = 0.0
        self._sum = np.zeros((len(_CENTRES_HZ), _THRUST + 1))

    def add(self, gyro: Array, thrusts: Array | None, rate_hz: float) -> None:
        hz, lines = power(gyro, rate_hz)
        if thrusts is not None:
            shares = thrusts / max(thrusts.mean(), 1e-9)
            lines = np.column_stack([lines, power(shares, rate_hz)[1].mean(axis=1)])
            self._buzz += _steady_rms(shares, rate_hz)
        tops_hz = hz + 0.5 * hz[1]
        edges_hz = _EDGES_HZ[: 1 + np.searchsorted(_EDGES_HZ, tops_hz[-1])]  # No power lies higher.
        for index, total in enumerate(lines.cumsum(axis=0).T):  # Rebinning keeps the variance.
            self._sum[: len(edges_hz) - 1, index] += np.diff(np.interp(edges_hz, tops_hz, total))
        self.count += 1
        self._rates_hz += rate_hz

    @property
    def rate_hz(self) -> float:
        return self._rates_hz / max(self.count, 1)

    def density(self) -> tuple[Array, Array]:
        """Return frequencies, and the gyro's (rad/s)^2 / Hz on each axis."""
        seen = 0.5 * self.rate_hz > _CENTRES_HZ
        return _CENTRES_HZ[seen], self._sum[seen, _GYRO] / (max(self.count, 1) * BIN_HZ)

    def shaking_rad_s(self, without_hz: tuple[float, ...] = ()) -> Array:
        """Return each axis's rms above SHAKING_HZ, leaving out what such notches would take."""
        hz, density = self.density()
        kept = hz > SHAKING_HZ
        for centre in without_hz:
            kept &= np.abs(hz - centre) > 0.5 * _NOTCH_HALF_HZ
        return np.asarray(np.sqrt(density[kept].sum(axis=0) * BIN_HZ))

    def moving_rad_s(self) -> Array:
        """Return each axis's rms up to SHAKING_HZ."""
        hz, density = self.density()
        return np.asarray(np.sqrt(density[hz <= SHAKING_HZ].sum(axis=0) * BIN_HZ))

    @property
    def motor_noise(self) -> float:
        """The thrust commands' rms above SHAKING_HZ, as a share of their mean."""
        variance = self._sum[_CENTRES_HZ > SHAKING_HZ, _THRUST].sum()
        return float(np.sqrt(variance / max(self.count, 1)))

    @property
    def motor_buzz(self) -> float:
        """As `motor_noise`, without the jumps that a command's steps give."""
        return self._buzz / max(self.count, 1)

    def peaks_hz(self) -> tuple[float, ...]:
        """Return up to three peaks that a notch can reach, the strongest first."""
        hz, density = self.density()
        hz, total = hz[hz > SHAKING_HZ], density[hz > SHAKING_HZ].sum(axis=1)
        if len(hz) < 10:
            return ()
        smooth = np.convolve(total, np.hanning(9) / 4.0, mode="same")
        floor, left, peaks = np.median(smooth), hz < min(0.48 * self.rate_hz, _HIGHEST_HZ), []
        for _ in range(3):
            top = int(np.where(left, smooth, 0.0).argmax())
            near = np.abs(hz - hz[top]) <= _NOTCH_HALF_HZ
            stands_out = smooth[top] > 4.0 * floor and smooth[top] >= smooth[near].max()
            if left[top] and stands_out and total[near].sum() > 0.15 * total.sum():
                peaks.append(float(round(hz[top])))
            left &= ~near
        return tuple(peaks)
