"""Make any path smooth enough to feed forward, down to its snap.

Waypoints may be sparse, rounded, or carry derivatives that do not fit their positions, and each
derivative would multiply such flaws. So all are taken from the positions alone, by fitting a
polynomial to a window that slides along the path (a Savitzky-Golay filter). The path is known
ahead, so this adds no lag, and the window is filled as the flight goes, so length costs nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from math import factorial

import numpy as np
from numpy.typing import NDArray

from quat_control.rotations.floats import Vec3

SPACING_S, _REACH, _DEGREE = 0.02, 20, 7
_ORDERS = 6  # Position, velocity, acceleration, jerk, snap, and the rate of the snap.


def _derivative_weights() -> NDArray[np.float64]:
    """Return the matrix that takes a window of positions to the derivatives at its middle."""
    scale_s = (_REACH + 1) * SPACING_S
    times = np.arange(-_REACH, _REACH + 1) * SPACING_S / scale_s
    roots = (1.0 - times**2) ** 1.5  # Fading to nothing, so that a corner enters gently.
    fit = np.linalg.pinv(roots[:, None] * np.vander(times, _DEGREE + 1, increasing=True)) * roots
    return np.array([fit[n] * factorial(n) / scale_s**n for n in range(_ORDERS)])


_WEIGHTS = _derivative_weights()


def derivatives_along(
    position_at: Callable[[float], Vec3], start_s: float, count: int
) -> NDArray[np.float64]:
    """Return the smoothed path at `count` times, `SPACING_S` apart, by order, time and axis."""
    times = (start_s + n * SPACING_S for n in range(-_REACH, count + _REACH))
    places = np.array([position_at(time_s) for time_s in times])
    windows = np.lib.stride_tricks.sliding_window_view(places - places[0], 2 * _REACH + 1, axis=0)
    derivatives: NDArray[np.float64] = np.moveaxis(windows @ _WEIGHTS.T, -1, 0)
    derivatives[0] += places[0]
    return derivatives


class PathSmoother:
    """It keeps nothing that does not follow from the path, and so has no state to save."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._index: int | None = None
        self._window: list[Vec3] = []
        self._axes: list[list[float]] = []

    def at(
        self, position_at: Callable[[float], Vec3], time_s: float, ahead_s: float, lag_s: float
    ) -> tuple[Vec3, Vec3, Vec3, Vec3, Vec3]:
        """Return position, velocity, acceleration, jerk and snap.

        The last three are read `ahead_s` later, and the snap `lag_s` later still.
        """
        index = round(time_s / SPACING_S)
        if index != self._index:
            self._slide(position_at, index)
        t = time_s - index * SPACING_S
        u = t + ahead_s
        # Taylor's series about the middle of the window.
        x, y, z = [
            (
                p + t * (v + t / 2.0 * (a + t / 3.0 * j)),
                v + t * (a + t / 2.0 * (j + t / 3.0 * s)),
                a + u * (j + u / 2.0 * (s + u / 3.0 * c)),
                j + u * (s + u / 2.0 * c),
                s + (u + lag_s) * c,
            )
            for p, v, a, j, s, c in self._axes
        ]
        position, velocity, accel, jerk, snap = zip(x, y, z, strict=True)
        return position, velocity, accel, jerk, snap

    def _slide(self, position_at: Callable[[float], Vec3], index: int) -> None:
        step = index - self._index if self._index is not None else -1
        kept = self._window[step:] if step > 0 else []
        missing = range(index - _REACH + len(kept), index + _REACH + 1)
        self._window = kept + [position_at(n * SPACING_S) for n in missing]
        self._index = index
        window = np.array(self._window)
        middle = window[_REACH]  # Taken out, so that large coordinates lose no digits.
        derivatives = _WEIGHTS @ (window - middle)
        derivatives[0] += middle
        self._axes = derivatives.T.tolist()
