"""Bounded least squares for control allocation, on plain floats.

    minimise  sum_k w_k (e_k . f - v_k)^2 + sum_i f_i^2 / s_i   with   least_i <= f_i <= most_i

for four rows e_k, where s_i is a rotor's strength beside the strongest. It is the active-set
method of O. Harkegard, "Efficient active set algorithms for solving constrained least squares
problems in aircraft control allocation" (2002), with each step solved for four multipliers in place
of N thrusts. scipy's `lsq_linear` gives the same, but takes longer than a sample lasts.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

from quat_control.rotations.floats import clamp

Row = tuple[float, float, float, float]
_STEPS_A_ROTOR: Final = 4  # Every step is within the bounds, so stopping early is safe.
_SLACK_N: Final = 1e-7  # Keeps rounding from freeing and binding one rotor for ever.


class BoundedLeastSquares:
    def __init__(
        self, rows: NDArray[np.float64], least: Sequence[float], most: Sequence[float]
    ) -> None:
        # Each row is scaled to newtons at a rotor, so that weights mean the same on any vehicle.
        scales = 1.0 / np.abs(rows).max(axis=1)
        self._scales: list[float] = scales.tolist()
        self._columns: list[list[float]] = (rows.T * scales).tolist()
        self._least, self._most = list(least), list(most)
        self._strengths = [high / max(most) for high in most]

    def solve(self, demand: Row, weights: Row) -> tuple[list[float], float]:
        """Return the thrusts, and by how many newtons at a rotor they miss the demand at most."""
        least, most = self._least, self._most
        goal = [value * scale for value, scale in zip(demand, self._scales, strict=True)]
        rotors = range(len(least))
        wanted, _ = self._unbounded(goal, weights, least, [True] * len(least))
        thrusts = [clamp(wanted[i], least[i], most[i]) for i in rotors]
        free = [least[i] < wanted[i] < most[i] for i in rotors]
        for _ in range(_STEPS_A_ROTOR * len(least)):
            wanted, missed = self._unbounded(goal, weights, thrusts, free)
            blocking, share = self._first_bound(thrusts, wanted, free)
            for i in rotors:
                if free[i]:
                    moved = thrusts[i] + share * (wanted[i] - thrusts[i])
                    thrusts[i] = clamp(moved, least[i], most[i])
            if blocking >= 0:
                thrusts[blocking] = clamp(wanted[blocking], least[blocking], most[blocking])
                free[blocking] = False
            elif (released := self._most_held_back(thrusts, wanted, free)) >= 0:
                free[released] = True
            else:
                break
        return thrusts, missed

    def _first_bound(
        self, thrusts: list[float], wanted: list[float], free: list[bool]
    ) -> tuple[int, float]:
        """Return the free rotor that meets a bound first, or -1, and at what share of the step."""
        blocking, share = -1, 1.0
        for i, target in enumerate(wanted):
            if free[i] and not self._least[i] <= target <= self._most[i]:
                bound = self._most[i] if target > self._most[i] else self._least[i]
                if (room := (bound - thrusts[i]) / (target - thrusts[i])) <= share:
                    blocking, share = i, room
        return blocking, share

    def _most_held_back(self, thrusts: list[float], wanted: list[float], free: list[bool]) -> int:
        """Return the bound rotor that pulls hardest to come off its bound, or -1."""
        released, hardest = -1, _SLACK_N
        for i, target in enumerate(wanted):
            if not free[i] and self._least[i] < self._most[i]:
                pull = target - thrusts[i] if thrusts[i] <= self._least[i] else thrusts[i] - target
                if pull > hardest:
                    released, hardest = i, pull
        return released

    def _unbounded(
        self, goal: list[float], weights: Row, thrusts: list[float], free: list[bool]
    ) -> tuple[list[float], float]:
        """Return what each rotor would take with the bound ones held, and the error then left.

        With S = diag(s) and W = diag(w):  (E_free S E_free' + 1/W) m = v - E_bound f,  f = S E' m.
        """
        v0, v1, v2, v3 = goal
        w0, w1, w2, w3 = weights
        a00, a11, a22, a33 = 1.0 / w0, 1.0 / w1, 1.0 / w2, 1.0 / w3
        a01 = a02 = a03 = a12 = a13 = a23 = 0.0
        for i, (e0, e1, e2, e3) in enumerate(self._columns):
            if free[i]:
                s = self._strengths[i]
                s0, s1, s2 = s * e0, s * e1, s * e2
                a00, a01, a02, a03 = a00 + s0 * e0, a01 + s0 * e1, a02 + s0 * e2, a03 + s0 * e3
                a11, a12, a13 = a11 + s1 * e1, a12 + s1 * e2, a13 + s1 * e3
                a22, a23, a33 = a22 + s2 * e2, a23 + s2 * e3, a33 + s * e3 * e3
            else:
                f = thrusts[i]
                v0, v1, v2, v3 = v0 - f * e0, v1 - f * e1, v2 - f * e2, v3 - f * e3
        # Gaussian elimination. The matrix is symmetric and positive definite, so needs no pivots.
        k1, k2, k3 = a01 / a00, a02 / a00, a03 / a00
        a11, a12, a13, v1 = a11 - k1 * a01, a12 - k1 * a02, a13 - k1 * a03, v1 - k1 * v0
        a22, a23, v2 = a22 - k2 * a02, a23 - k2 * a03, v2 - k2 * v0
        a33, v3 = a33 - k3 * a03, v3 - k3 * v0
        k2, k3 = a12 / a11, a13 / a11
        a22, a23, v2 = a22 - k2 * a12, a23 - k2 * a13, v2 - k2 * v1
        a33, v3 = a33 - k3 * a13, v3 - k3 * v1
        k3 = a23 / a22
        m3 = (v3 - k3 * v2) / (a33 - k3 * a23)
        m2 = (v2 - a23 * m3) / a22
        m1 = (v1 - a12 * m2 - a13 * m3) / a11
        m0 = (v0 - a01 * m1 - a02 * m2 - a03 * m3) / a00
        wanted = [
            s * (e0 * m0 + e1 * m1 + e2 * m2 + e3 * m3)
            for s, (e0, e1, e2, e3) in zip(self._strengths, self._columns, strict=True)
        ]
        return wanted, max(abs(m0) / w0, abs(m1) / w1, abs(m2) / w2, abs(m3) / w3)
