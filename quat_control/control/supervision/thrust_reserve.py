"""Foresee that the rotors will no longer carry the vehicle."""

from __future__ import annotations

from itertools import pairwise
from math import inf
from typing import Final

from quat_control.config.safety import SafetyParams
from quat_control.control import faults
from quat_control.control.snapshot import Stateful
from quat_control.vehicle import Vehicle

# A trend is so many falls in a row, between the means of blocks.
_BLOCK_S: Final = 2.0
_FALLS: Final = 3

_STRIDES: Final = (1, 4, 16)  # From one such block to the next, for quick fades and for slow ones.
_LEAST_FALL: Final = 0.012  # Of the ratio.
_STEADY: Final = 0.4  # Falls that shrink to less than this are an estimate settling.
_LANDING_MARGIN_S: Final = 6.0
_WARNING_S: Final = 10.0

# With this much of its file's thrust, a trend may be the estimate settling.
_AS_DECLARED: Final = 0.95


class ThrustReserve(Stateful):
    """Watches the ratio of full thrust to hover thrust. A load makes it drop; a battery, sink."""

    SAVED = ("means", "total", "elapsed_s", "left_s")

    def __init__(self, vehicle: Vehicle) -> None:
        self._ratio = vehicle.max_thrust_n / vehicle.weight_n
        self.reset()

    def reset(self) -> None:
        self.means: tuple[float, ...] = ()
        self.total = self.elapsed_s = 0.0
        self.left_s = inf

    def update(self, params: SafetyParams, hover: float, landing_s: float, dt: float) -> str:
        """Return the fault, if any. `landing_s` is how long it would take to come down."""
        least = 1.0 / params.max_hover_thrust
        self.total += dt * self._ratio / hover
        self.elapsed_s += dt
        if self.elapsed_s >= _BLOCK_S:
            self.means = (*self.means, self.total / self.elapsed_s)[-1 - _FALLS * max(_STRIDES) :]
            self.total = self.elapsed_s = 0.0
            self.left_s = min(self._time_left_s(least, stride) for stride in _STRIDES)
        if len(self.means) < 2:
            return ""
        spare_s = self.left_s - self.elapsed_s - landing_s - _LANDING_MARGIN_S
        ratio = max(self.means[-2], self.means[-1])
        if spare_s < 0.0 or ratio < least:
            return faults.THRUST_GONE
        near = ratio < 1.0 / params.warn_hover_thrust
        return faults.THRUST_LOW if near or spare_s < _WARNING_S else ""

    def _time_left_s(self, least: float, stride: int) -> float:
        newest_first = self.means[::-stride][: _FALLS + 1]
        falls = [older - newer for newer, older in pairwise(newest_first)]
        if len(falls) < _FALLS or newest_first[0] > _AS_DECLARED * self._ratio:
            return inf
        # The least of the falls, so that one step, however large, is no trend.
        fall = min(falls)
        if fall < _LEAST_FALL * newest_first[0] or falls[0] < _STEADY * falls[-1]:
            return inf
        return _BLOCK_S * (stride * (newest_first[0] - least) / fall - 0.5)
