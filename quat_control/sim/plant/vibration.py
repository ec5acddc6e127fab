"""The shaking of a real quadrotor's IMU, as bands of noise."""

from __future__ import annotations

from typing import Final

import numpy as np

from quat_control.sim.plant import noise

# From 5 to 38 s of a hover on a Pixhawk 6C, logged at 198 Hz: data/sample/px4/sample.ulg in
# github.com/Extelligence-ai/bagel. Each row is a band of the Welch spectrum: its mean frequency and
# the deviation about that (Hz), then the rms of the gyro (rad/s) and the accelerometer (m/s^2).
_BANDS: Final = (
    (35.6, 4.6, (0.046, 0.007, 0.014), (0.45, 0.49, 0.29)),
    (43.8, 0.3, (0.772, 0.046, 0.086), (9.04, 11.05, 0.69)),
    (54.0, 1.6, (0.108, 0.060, 0.119), (1.23, 1.82, 0.73)),
    (69.7, 5.0, (0.215, 0.103, 0.125), (0.80, 2.51, 2.67)),
    (88.0, 1.6, (0.025, 0.090, 0.085), (0.39, 1.92, 2.07)),
    (98.0, 0.8, (0.123, 0.490, 0.038), (1.82, 0.97, 11.05)),
)
_LOGGED_HZ: Final = 198.0
_TONES: Final = 24


class Vibration:
    """Each band is many tones of random frequency and phase, so it can be read at any instant."""

    def __init__(self, rate_hz: float, seed: int) -> None:
        rng = noise.generator(seed, "vibration")
        hz = np.concatenate([rng.normal(mean, spread, _TONES) for mean, spread, _, _ in _BANDS])
        rms = np.repeat([gyro + accel for _, _, gyro, accel in _BANDS], _TONES, axis=0)
        if rate_hz < _LOGGED_HZ:  # A sample is the mean over its period, as in the log.
            rms *= (np.sinc(hz / rate_hz) / np.sinc(hz / _LOGGED_HZ))[:, None]
        self._turn = 2j * np.pi * hz
        self._phasors = rms * np.sqrt(2.0 / _TONES) * np.exp(2j * np.pi * rng.random(rms.shape))

    def at(self, time_s: float, level: float) -> list[float]:
        """Return what is added to the gyro and to the accelerometer. `level` is 1 in hover."""
        tones = np.exp(self._turn * time_s)
        values: list[float] = (level * np.einsum("i,ij", tones, self._phasors).real).tolist()
        return values
