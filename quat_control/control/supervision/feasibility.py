"""Whether the vehicle can fly a path. It is judged a stretch at each step, far ahead of the flight.

Only the path is judged: wind, drag and the correction of errors all need room on top of it.
"""

from __future__ import annotations

from math import ceil, degrees, hypot, pi, sqrt

import numpy as np
from numpy.typing import NDArray

from quat_control.config import Params
from quat_control.control import faults
from quat_control.control.snapshot import Stateful
from quat_control.control.supervision.smoothing import SPACING_S, derivatives_along
from quat_control.control.supervision.trajectory import Spline
from quat_control.rotations.floats import conjugate, log, multiply, tilt_of
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

_Need = tuple[str, NDArray[np.float64], float]  # A fault, its figure at each time, and the limit.

_GRAVITY = np.array([0.0, 0.0, GRAVITY_M_S2])
_SAMPLES_PER_STEP = 100
_SAMPLES_PER_TURN = 5  # Turn rates are means over this many, so that rounding does not count.
_LONG_SEGMENT_S, _SEGMENT_END_S = 10.0, 1.0  # A cubic's acceleration is greatest at its ends.
_LEAST_LIFT_M_S2 = 3.0  # The steering turns no faster for a smaller lift than for this.
_UNITS = {
    faults.PATH_THRUST_HIGH: "N",
    faults.PATH_THRUST_LOW: "N",
    faults.PATH_LEAN: "deg",
    faults.PATH_TILT: "deg",
    faults.PATH_TILT_RATE: "rad/s",
    faults.PATH_YAW_RATE: "rad/s",
}


class Feasibility(Stateful):
    SAVED = ("next_s", "breaches")

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self.clear()

    def clear(self) -> None:
        self.next_s: float | None = None
        """The time on the path from which it is still to be judged."""
        self.breaches: tuple[tuple[str, float, float, float], ...] = ()
        """For each limit broken: the fault, when it is worst, what it needs then, and the limit."""

    def begin(self, elapsed_s: float) -> None:
        self.next_s = max(elapsed_s, 0.0)

    @property
    def faults(self) -> tuple[str, ...]:
        return tuple(fault for fault, *_ in self.breaches)

    def describe(self) -> list[str]:
        return [
            f"{fault}: {needed:.3g} {_UNITS[fault]} at {time_s:.2f} s from its start, "
            f"against a limit of {limit:.3g} {_UNITS[fault]}"
            for fault, time_s, needed, limit in self.breaches
        ]

    def advance(self, params: Params, path: Spline, hover: float) -> None:
        """Judge the next stretch, given the hover thrust as a share of the declared weight."""
        start_s = self.next_s
        if start_s is None or not path.blocks or start_s >= path.end_s:
            self.next_s = None
            return
        count = min(_SAMPLES_PER_STEP, ceil((path.end_s - start_s) / SPACING_S))
        needs = self._of_position(params, path, start_s, count, hover)
        for fault, needed, limit in needs + self._of_orientation(params, path, start_s, count):
            self._note(fault, start_s, needed, limit)

        next_s = start_s + count * SPACING_S
        from_s, to_s = path.segment_at(next_s)
        if to_s - from_s > _LONG_SEGMENT_S and next_s > from_s + _SEGMENT_END_S:
            next_s = max(next_s, to_s - _SEGMENT_END_S)
        self.next_s = next_s if next_s < path.end_s else None

    def _of_position(
        self, params: Params, path: Spline, start_s: float, count: int, hover: float
    ) -> list[_Need]:
        vehicle = self._vehicle
        _, _, accel, jerk, *_ = derivatives_along(path.position_at, start_s, count)
        # lift = hover (accel + g),  thrust = mass |lift|
        lift = hover * (accel + _GRAVITY)
        size = np.linalg.norm(lift, axis=1)
        needs = [
            (faults.PATH_THRUST_HIGH, vehicle.mass_kg * size, vehicle.max_thrust_n),
            (faults.PATH_THRUST_LOW, vehicle.mass_kg * size, vehicle.min_thrust_n),
        ]
        if vehicle.joints:
            return needs
        lean_deg = np.degrees(np.arctan2(np.hypot(lift[:, 0], lift[:, 1]), lift[:, 2]))
        # By differential flatness:  tilt rate = |lift x lift'| / |lift|^2.
        swing = np.linalg.norm(np.cross(lift, hover * jerk), axis=1)
        tilt_rate = swing / np.maximum(size, _LEAST_LIFT_M_S2) ** 2
        return [
            *needs,
            (faults.PATH_LEAN, lean_deg, params.position.max_lean_deg),
            (faults.PATH_TILT, lean_deg, params.safety.max_tilt_deg),
            (faults.PATH_TILT_RATE, tilt_rate, _fastest_tilt_rad_s(params)),
        ]

    def _of_orientation(
        self, params: Params, path: Spline, start_s: float, count: int
    ) -> list[_Need]:
        """Fixed rotors follow only the heading. A tilt-rotor follows the whole orientation."""
        span_s, rows = _SAMPLES_PER_TURN * SPACING_S, []
        before = path.orientation_at(start_s)[0]
        for index in range(1, ceil(count / _SAMPLES_PER_TURN) + 1):
            after = path.orientation_at(start_s + index * span_s)[0]
            x, y, z = log(multiply(after, conjugate(before)))
            rows.append((abs(z) / span_s, hypot(x, y) / span_s, degrees(tilt_of(after))))
            before = after
        yaw_rate, tilt_rate, tilt_deg = np.repeat(rows, _SAMPLES_PER_TURN, axis=0).T
        needs = [(faults.PATH_YAW_RATE, yaw_rate, params.yaw.max_rate_rad_s)]
        if self._vehicle.joints:
            needs.append((faults.PATH_TILT, tilt_deg, params.safety.max_tilt_deg))
            needs.append((faults.PATH_TILT_RATE, tilt_rate, _fastest_tilt_rad_s(params)))
        return needs

    def _note(self, fault: str, start_s: float, needed: NDArray[np.float64], limit: float) -> None:
        """Keep the worst breach of a limit."""
        sign = -1.0 if fault == faults.PATH_THRUST_LOW else 1.0
        index = int(np.argmax(sign * needed))
        worst, known = float(needed[index]), {breach[0]: breach for breach in self.breaches}
        if sign * worst > sign * (known[fault][2] if fault in known else limit):
            known[fault] = fault, start_s + index * SPACING_S, worst, limit
            self.breaches = tuple(known.values())


def _fastest_tilt_rad_s(params: Params) -> float:
    """Return the rate that can be gained and lost again in a quarter turn:  w^2 = braking angle.

    `tilt.max_rate_rad_s` bounds only the closing of an error, so a path may turn faster than that.
    """
    return max(sqrt(params.tilt.braking_rad_s2 * 0.5 * pi), params.tilt.max_rate_rad_s)
