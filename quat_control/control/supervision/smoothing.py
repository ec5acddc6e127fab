"""Make any path smooth enough to feed forward, down to its snap.

Waypoints may be sparse, rounded, or carry derivatives that do not fit their positions, and each
derivative would multiply such flaws. So all are taken from the positions alone, by fitting a
polynomial to a window that slides along the path (a Savitzky-Golay filter). The path is known
ahead, so this adds no lag, and the window is filled as the flight goes, so length costs nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from math import factorial
from typing import Final

import numpy as np
from numpy.typing import NDArray

from quat_control.rotations.floats import Vec3

SPACING_S: Final = 0.02
_REACH: Final = 20
_DEGREE: Final = 7
_ORDERS: Final = 6  # Position, velocity, acceleration, jerk, snap, and the rate of the snap.
_Series = tuple[float, float, float, float, float, float]  # Those six, along one axis.
_NO_SERIES: Final[_Series] = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


def _derivative_weights() -> NDArray[np.float64]:
    """Return the matrix that takes a window of positions to the derivatives at its middle."""
    scale_s = (_REACH + 1) * SPACING_S
    times = np.arange(-_REACH, _REACH + 1) * SPACING_S / scale_s
    roots = (1.0 - times**2) ** 1.5  # Fading to nothing, so that a corner enters gently.
    fit = np.linalg.pinv(roots[:, None] * np.vander(times, _DEGREE + 1, increasing=True)) * roots
    return np.array([fit[n] * factorial(n) / scale_s**n for n in range(_ORDERS)])


_WEIGHTS: Final = _derivative_weights()
_BATCH: Final = 20
_BATCH_WEIGHTS: Final = np.vstack(
    [np.pad(_WEIGHTS, ((0, 0), (shift, _BATCH - 1 - shift))) for shift in range(_BATCH)]
)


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
        self._x = self._y = self._z = _NO_SERIES
        self._batch: int | None = None
        self._places: list[float] = []  # x, y and z in turn.
        self._series: list[list[list[float]]] = []  # Of the batch, by window, axis and order.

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
        px, vx, ax, jx, sx = _expanded(self._x, t, ahead_s, lag_s)
        py, vy, ay, jy, sy = _expanded(self._y, t, ahead_s, lag_s)
        pz, vz, az, jz, sz = _expanded(self._z, t, ahead_s, lag_s)
        return (px, py, pz), (vx, vy, vz), (ax, ay, az), (jx, jy, jz), (sx, sy, sz)

    def _slide(self, position_at: Callable[[float], Vec3], index: int) -> None:
        if index // _BATCH != self._batch:
            self._fit(position_at, index // _BATCH)
        x, y, z = self._series[index % _BATCH]
        self._x, self._y, self._z = _as_series(x), _as_series(y), _as_series(z)
        self._index = index

    def _fit(self, position_at: Callable[[float], Vec3], batch: int) -> None:
        """Fit a batch of windows at once: numpy takes as long for one."""
        kept = self._places[3 * _BATCH :] if self._batch == batch - 1 else []
        for n in range(batch * _BATCH - _REACH + len(kept) // 3, (batch + 1) * _BATCH + _REACH):
            kept.extend(position_at(n * SPACING_S))
        self._places, self._batch = kept, batch
        places = np.array(kept).reshape(-1, 3)
        middle = places[_REACH]  # Taken out, so that large coordinates lose no digits.
        derivatives = _BATCH_WEIGHTS.dot(places - middle).reshape(_BATCH, _ORDERS, 3)
        derivatives[:, 0] += middle
        self._series = derivatives.transpose(0, 2, 1).tolist()


def _as_series(values: list[float]) -> _Series:
    p, v, a, j, s, c = values
    return p, v, a, j, s, c


def _expanded(
    series: _Series, t: float, ahead_s: float, lag_s: float
) -> tuple[float, float, float, float, float]:
    """Taylor's series for one axis, at a time t from the middle of the window."""
    p, v, a, j, s, c = series
    u = t + ahead_s
    return (
        p + t * (v + t / 2.0 * (a + t / 3.0 * j)),
        v + t * (a + t / 2.0 * (j + t / 3.0 * s)),
        a + u * (j + u / 2.0 * (s + u / 3.0 * c)),
        j + u * (s + u / 2.0 * c),
        s + (u + lag_s) * c,
    )
