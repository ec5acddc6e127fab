"""The whole flight at ten rows a second, for findings that look both before and after a moment."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array
from quat_control.state import GRAVITY_M_S2

Mask = NDArray[np.bool_]

TICK_S = 0.1


class Ticks(NamedTuple):
    """One value, or vector, for each tick: the mean, unless said. NaN is not known."""

    time_s: Array  # Of its last sample.
    airborne: Array
    driven: Array
    saturated: Array
    throttle: Array
    tilt_deg: Array
    tilt_error_deg: Array
    rate_rad_s: Array
    rate_error_rad_s: Array
    force_g: Array  # What the accelerometer feels, without its vibration.
    peak_g: Array
    peak_at_s: Array
    position_m: Array  # The last.
    target_m: Array


class Timeline:
    def __init__(self) -> None:
        self._parts: list[Ticks] = []
        self._waiting: Array = np.empty((0, s.WIDTH))

    def add(self, rows: Array, last: bool) -> None:
        rows = s.joined(self._waiting, rows)
        starts = np.flatnonzero(np.diff(rows[:, s.TIME] // TICK_S, prepend=-1.0))
        whole = len(rows) if last or not len(rows) else starts[-1]
        self._waiting = rows[whole:].copy()
        if whole:
            self._parts.append(_ticks(rows[:whole], starts[starts < whole]))

    @property
    def ticks(self) -> Ticks:
        if not self._parts:
            return _ticks(np.empty((0, s.WIDTH)), np.empty(0, int))
        if len(self._parts) > 1:
            self._parts = [Ticks(*map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]


def _ticks(rows: Array, starts: NDArray[np.intp]) -> Ticks:
    counts = np.diff(starts, append=len(rows))
    ends = starts + counts - 1

    def mean(values: Array) -> Array:
        return np.asarray((np.add.reduceat(values, starts).T / counts).T)

    def size(vectors: Array) -> Array:
        return np.asarray(np.linalg.norm(vectors, axis=1))

    felt_g = size(rows[:, s.ACCEL]) / GRAVITY_M_S2
    peaks = np.lexsort((np.nan_to_num(felt_g, nan=-1.0), np.repeat(starts, counts)))[ends]
    return Ticks(
        time_s=rows[ends, s.TIME],
        airborne=mean(rows[:, s.AIRBORNE]),
        driven=mean(rows[:, s.DRIVEN]),
        saturated=mean(rows[:, s.SATURATED] * rows[:, s.DRIVEN]),
        throttle=mean(rows[:, s.THROTTLE]),
        tilt_deg=np.degrees(mean(s.tilt_and_yaw(rows[:, s.ORIENTATION])[:, 0])),
        tilt_error_deg=np.degrees(mean(rows[:, s.ERROR.start])),
        rate_rad_s=size(mean(rows[:, s.GYRO])),
        rate_error_rad_s=size(mean(rows[:, s.GYRO] - rows[:, s.RATE_TARGET])),
        force_g=size(mean(rows[:, s.ACCEL])) / GRAVITY_M_S2,
        peak_g=felt_g[peaks],
        peak_at_s=rows[peaks, s.TIME],
        position_m=rows[ends, s.POSITION],
        target_m=rows[ends, s.TARGET_POSITION],
    )


def runs(mask: Mask) -> list[tuple[int, int]]:
    """Return the first and the last index of each stretch in which it holds."""
    edges = np.flatnonzero(np.diff(mask.astype(int), prepend=0, append=0))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def lasting(time_s: Array, mask: Mask, least_s: float) -> list[tuple[int, int]]:
    """Return those `runs` that last this long."""
    return [(a, b) for a, b in runs(mask) if time_s[b] - time_s[a] >= least_s - 0.5 * TICK_S]


def around(values: Array, before: int, after: int) -> Array:
    """Return a row for each value: it and its neighbours. The ends are held."""
    padded = np.pad(values, (before, after), mode="edge")
    return np.asarray(sliding_window_view(padded, before + after + 1))


def lately(mask: Mask, ticks: int) -> Mask:
    """Return whether it holds, or did in so many ticks before."""
    return np.asarray(around(mask.astype(float), ticks, 0).any(axis=1))


def moves_and_jumps(places_m: Array, least_jump_m: float) -> tuple[Array, Array]:
    """Return how far a place moved in each tick, as vectors, and how far it jumped.

    A jump is a step that is longer by `least_jump_m` than the one before and the one after.
    """
    steps = np.nan_to_num(np.diff(places_m, axis=0, prepend=places_m[:1]))
    length = np.linalg.norm(steps, axis=1)
    padded = np.pad(length, 1)
    jumps = np.where(length - np.maximum(padded[:-2], padded[2:]) > least_jump_m, length, 0.0)
    jumps[-1:] = 0.0  # Nothing comes after it to show that it was one.
    moves = np.where(jumps[:, None] > 0.0, np.roll(steps, 1, axis=0), steps)
    return moves, jumps


def velocity_m_s(ticks: Ticks) -> Array:
    """Return the velocity over the last two ticks. A jump of the estimate is no motion."""
    least_jump_m = 0.3
    moves, _ = moves_and_jumps(ticks.position_m, least_jump_m)
    moved = moves + np.concatenate([np.zeros((1, 3)), moves[:-1]])
    took_s = ticks.time_s - around(ticks.time_s, 2, 0)[:, 0]
    velocity = moved / np.maximum(took_s, TICK_S)[:, None]
    return np.where(np.isnan(ticks.position_m), np.nan, velocity)
