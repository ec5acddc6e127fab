"""Delay and gain margins, found by flying: a loop is stable if a disturbance dies away."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from math import hypot, log, radians, sqrt

import numpy as np

from quat_control.rotations import floats
from quat_control.tuning.tune.measures import STEP_DEG, Axis
from quat_control.tuning.tune.rig import Rig

_KICK_RAD_S = 0.05
_LEFT, _GROWN = 0.05, 5.0  # Shares of the disturbance: it has died away, or has plainly grown.
_SHORT, _LONG = 4, 20  # Lengths of flights, in windows of three time constants.
_MOST_LATE_S = 0.25
_HALVINGS = 5


@dataclass(frozen=True)
class Margins:
    """Each is the most that was flown and found stable. An unstable loop has zeros."""

    delay_s: float
    gain_up: float
    gain_down: float


def is_stable(rig: Rig, axis: Axis, gain: float = 1.0, late_s: float = 0.0) -> bool:
    """Tell whether the loop comes to rest after a small kick, and after a step as well.

    A step drives the motors to their limits, and so can start a swing that a kick never would.
    """
    return all(
        _left(rig, axis, _LONG, 1e-3, gain, late_s, step)[0] < _LEFT for step in (False, True)
    )


def ringing(rig: Rig, axis: Axis, gain: float, late_s: float, step: bool = False) -> float:
    """Foretell half of `is_stable` from a short flight: 0 for yes, and more the plainer the no."""
    left, rates = _left(rig, axis, _SHORT, 0.5 * _LEFT, gain, late_s, step)
    if left < 0.5 * _LEFT:
        return 0.0
    size = _window(rig, axis)
    if left > _GROWN:
        return 8.0 + log(left) * size / max(len(rates), size)
    # The slowest mode, by the matrix pencil method, once the quick ones and any turn are over.
    stride = max(size // 24, 1)
    tail = np.array(rates[(1 + step) * size :: stride])
    rows = np.lib.stride_tricks.sliding_window_view(tail, len(tail) // 2)
    _, sizes, shapes = np.linalg.svd(rows, full_matrices=False)
    modes = shapes[: min(int((sizes > 0.05 * sizes[0]).sum()), 4)].T
    poles = np.linalg.eigvals(np.linalg.lstsq(modes[:-1], modes[1:], rcond=None)[0])
    growth = log(max(float(np.abs(poles).max()), 1e-9)) * (_LONG - _SHORT) * size / stride
    return min(max(log(left / _LEFT) + growth + 0.5, 0.0), 8.0)


def keeps_margins(rig: Rig, axis: Axis, delay_s: float, gain: float) -> bool:
    """Tell whether `margins` would find at least these, from fewer flights."""
    stresses = [(1.0, late_s) for late_s in _ladder(0.0, delay_s)]
    stresses += [(factor**sign, 0.0) for factor in _ladder(1.0, gain) for sign in (1, -1)]
    return all(is_stable(rig, axis, *stress) for stress in (*reversed(stresses), (1.0, 0.0)))


def margins(rig: Rig, axis: Axis, delay_s: float, gain: float) -> Margins:
    """Climb to the delay and the gain that are asked for, and then find each edge by bisection."""
    if not is_stable(rig, axis):
        return Margins(0.0, 0.0, 0.0)
    most_s = max(min(3.0 * delay_s, _MOST_LATE_S), delay_s)
    most = 2.0 * gain
    return Margins(
        _edge(lambda late_s: is_stable(rig, axis, late_s=late_s), 0.0, delay_s, most_s),
        _edge(lambda factor: is_stable(rig, axis, factor), 1.0, gain, most),
        _edge(lambda factor: is_stable(rig, axis, factor**-1), 1.0, gain, most),
    )


def _ladder(low: float, limit: float) -> tuple[float, ...]:
    """A loop with a predictor can be stable at one delay and unstable at a shorter."""
    return (2.0 * low + limit) / 3.0, (low + 2.0 * limit) / 3.0, limit


def _edge(holds: Callable[[float], bool], low: float, limit: float, high: float) -> float:
    for trial in _ladder(low, limit):
        if not holds(trial):
            high = trial
            break
        low = trial
    for _ in range(_HALVINGS):
        trial = 0.5 * (low + high)
        low, high = (trial, high) if holds(trial) else (low, trial)
    return low


def _window(rig: Rig, axis: Axis) -> int:
    return max(round(3.0 * axis.pace_s * rig.plant.imu.rate_hz), 8)


def _left(
    rig: Rig, axis: Axis, windows: int, gone: float, gain: float, late_s: float, step: bool
) -> tuple[float, list[float]]:
    """Return the rms rate of the last window flown, over the disturbance's, and all the rates."""
    steady = replace(rig, plant=replace(rig.plant, delay_jitter_s=0.0))
    size, (a, b, c) = _window(rig, axis), axis.direction
    window_s = size / rig.plant.imu.rate_hz
    turn, kick = (radians(STEP_DEG), 0.0) if step else (0.0, _KICK_RAD_S)
    target = floats.exp(*axis.along(turn))
    flight = steady.fly(windows * window_s, target, axis.along(kick), gain=gain, late_s=late_s)
    rates: list[float] = []
    for _ in range(windows):
        latest = [a * x + b * y + c * z for _, (x, y, z), _ in islice(flight, size)]
        rates += latest
        rms = hypot(*latest) / sqrt(size)
        left = rms / (kick + turn / window_s) if len(latest) == size else 1e3
        if not gone <= left <= _GROWN:
            break
    return left, rates
