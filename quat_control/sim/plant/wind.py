"""Wind: a mean that builds up smoothly, and turbulence about it."""

from __future__ import annotations

from math import exp, sqrt
from typing import Final

from quat_control.rotations.floats import ZERO, Vec3
from quat_control.sim.plant import noise
from quat_control.sim.plant.params import PlantParams

_BUILD_UP_S: Final = 0.3
_GUST_TIME_S: Final = 1.0


class Wind:
    def __init__(self, params: PlantParams, seed: int) -> None:
        self._params = params
        self._noise = noise.NormalRows(noise.generator(seed, "wind"), (1.0, 1.0, 1.0))
        self._velocity, self._gust = params.wind_m_s, ZERO
        self.blow(ZERO, 0.0)

    def blow(self, mean_m_s: Vec3, gust_m_s: float) -> None:
        """Set the wind that comes on top of the plant parameters' own."""
        x, y, z = mean_m_s
        a, b, c = self._params.wind_m_s
        self._mean, self._strength = (x + a, y + b, z + c), gust_m_s + self._params.gust_m_s

    def advance(self, step_s: float) -> Vec3:
        if self._velocity != self._mean:
            x, y, z = self._velocity
            a, b, c = self._mean
            k = exp(-step_s / _BUILD_UP_S)
            self._velocity = a + k * (x - a), b + k * (y - b), c + k * (z - c)
        if not self._strength:
            return self._velocity
        # An Ornstein-Uhlenbeck process, stepped exactly: its variance is the same at any rate.
        k = exp(-step_s / _GUST_TIME_S)
        spread = self._strength * sqrt(1.0 - k * k)
        x, y, z = self._gust
        a, b, c = self._noise.draw()
        self._gust = a, b, c = k * x + spread * a, k * y + spread * b, k * z + spread * c
        x, y, z = self._velocity
        return x + a, y + b, z + c
