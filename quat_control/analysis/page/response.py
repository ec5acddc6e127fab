"""The step response of a loop, estimated from ordinary flight.

The gyro is taken as a weighted sum of the setpoint's earlier rates, y[n] = sum h[k] u[n - k]. The
running sum of h is the step response: of the rate loop if u is the rate setpoint, and of the
attitude loop if u is the rate at which the attitude setpoint turns.

h is found by least squares, with the prior belief that it is smooth and dies away: the
"diagonal/correlated" kernel of regularised system identification. What the flight leaves open then
shows as a wide band, and not as a wild curve.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from quat_control.analysis.envelope import Array

TAPS = 100
LEAST_R2 = 0.5
WIDEST_BAND = 0.25  # Two standard deviations, as a share of the step.
_GAP_S = 0.1
_SMOOTHING = np.hanning(7)[1:-1] / 3.0  # Of both signals alike, which leaves h as it is.
_PAST = TAPS + len(_SMOOTHING) - 2  # The grid steps before it that one equation needs.
_SETTLING = TAPS // 4  # Grid steps left out after a gap, across which the setpoint counts as held.
_VIOLENT_RAD_S = 2.0  # Faster stretches weigh less, so that one tumble does not decide the fit.
_ALIKE = 10.0  # So many neighbouring residuals count as one, since gusts and smoothing tie them.
_LAGS = np.arange(TAPS)
_PRIOR_SIZE = 0.2 * np.exp(-_LAGS / (0.2 * TAPS))
_PRIOR = np.outer(_PRIOR_SIZE, _PRIOR_SIZE) * 0.8 ** np.abs(_LAGS[:, None] - _LAGS)


class Response(NamedTuple):
    time_s: Array
    share: Array  # Of the step.
    band: Array  # Two standard deviations.
    r2: float


class ResponseFit:
    """Sums the normal equations of three axes as the samples pass, in constant memory."""

    def __init__(self, length_s: float) -> None:
        self._step_s = length_s / TAPS
        self._products = np.zeros((3, TAPS + 1, TAPS + 1))  # Of the lagged u, and then y.
        self._count = 0
        self._past = np.zeros((_PAST, 7))  # On the grid: u, y, and 1 where they are usable.
        self._rest: Array = np.empty((0, 8))  # Of the samples: what has not yet filled a grid step.

    def add(
        self, steps_s: Array, asked_rad: Array, turned_rad: Array, usable: NDArray[np.bool_]
    ) -> None:
        """Take each sample's time step, and the turns in it of the setpoint and of the vehicle."""
        turns = np.hstack([asked_rad, turned_rad])
        usable = usable & np.isfinite(turns).all(axis=1) & (steps_s > 0.0) & (steps_s < _GAP_S)
        if not usable.any():
            self._past[:], self._rest = 0.0, self._rest[:0]
            return
        steps_s = np.where(usable, steps_s, np.clip(np.nan_to_num(steps_s), 1e-6, _GAP_S))
        samples = np.column_stack(
            [steps_s, np.where(usable[:, None], turns, 0.0), steps_s * usable]
        )
        grid = np.concatenate([self._past, self._on_grid(samples)])
        self._past = grid[-_PAST:].copy()
        if len(grid) > _PAST:
            self._sum_up(grid)

    def response(self, axis: int) -> Response | None:
        """Return None if the setpoint never moved about this axis."""
        products = self._products[axis]
        uu, uy, yy = products[:-1, :-1], products[:-1, -1], float(products[-1, -1])
        if self._count < TAPS or not (uu[0, 0] > 0.0 and yy > 0.0):
            return None
        left_over = yy
        for _ in range(4):  # The noise is what the round before left over.
            noise = _ALIKE * left_over / self._count
            covariance = noise * np.linalg.solve(_PRIOR @ uu + noise * np.eye(TAPS), _PRIOR)
            h = covariance @ uy / noise
            left_over = max(float(yy - 2.0 * h @ uy + h @ uu @ h), 1e-6 * yy)
        variance = covariance.cumsum(axis=0).cumsum(axis=1).diagonal()
        return Response(
            np.append(0.0, (_LAGS + 0.5) * self._step_s),
            np.append(0.0, h.cumsum()),
            np.append(0.0, 2.0 * np.sqrt(np.maximum(variance, 0.0))),
            1.0 - left_over / yy,
        )

    def _on_grid(self, samples: Array) -> Array:
        """Return the mean rate over each grid step, of all columns but the first."""
        totals = np.concatenate([np.zeros((1, 8)), self._rest, samples]).cumsum(axis=0)
        edges_s = self._step_s * np.arange(int(totals[-1, 0] / self._step_s) + 1)
        at_edges = np.column_stack([np.interp(edges_s, totals[:, 0], part) for part in totals.T])
        later = totals[totals[:, 0] > edges_s[-1]]
        self._rest = np.diff(later, axis=0, prepend=at_edges[-1:])
        return np.asarray(np.diff(at_edges[:, 1:], axis=0) / self._step_s)

    def _sum_up(self, grid: Array) -> None:
        recent = sliding_window_view(grid[:, -1] > 0.999, _SETTLING)[_PAST - len(grid) :]
        settled = np.asarray(recent.all(axis=1))
        self._count += int(settled.sum())
        for axis in range(3):
            u, y = (np.convolve(grid[:, at], _SMOOTHING, "valid") for at in (axis, 3 + axis))
            asked, answered = sliding_window_view(u, TAPS)[settled, ::-1], y[TAPS - 1 :][settled]
            # Each run of TAPS equations has one weight.
            run = np.arange(len(answered)) // TAPS
            violence = np.bincount(run, answered**2) / np.bincount(run) / _VIOLENT_RAD_S**2
            equations = np.column_stack([asked, answered])
            equations /= np.sqrt(1.0 + violence)[run, np.newaxis]
            self._products[axis] += equations.T @ equations
