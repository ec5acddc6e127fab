"""Filters on the gyro."""

from __future__ import annotations

from quat_control.config.laws import FilterParams
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Vec3


class GyroFilter(Stateful):
    def __init__(self, params: FilterParams) -> None:
        self.lag_s = 0.0

    def configure(self, params: FilterParams) -> None:
        pass

    def reset(self, gyro: Vec3) -> None:
        pass

    def apply(self, gyro: Vec3, dt: float) -> Vec3:
        return gyro
