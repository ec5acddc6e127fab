"""Share thrust and torque among fixed rotors: roll and pitch first, then thrust, then yaw.

A demand is a total thrust (N) and an angular acceleration (rad/s^2). See docs/theory.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import fsum, inf, nan
from typing import Final

import numpy as np
from numpy.typing import NDArray

from quat_control.control.actuation.least_squares import BoundedLeastSquares, Row
from quat_control.rotations.floats import clamp, norm2
from quat_control.vehicle import Vehicle, even_mixer

# What a newton of error costs in thrust, roll, pitch and yaw, against a newton of effort at one
# rotor. They are so far apart that each gives way wholly to the one above it.
STRICT_ORDER: Final[Row] = (5e6, 1e12, 1e12, 1e3)
_MISSED: Final = 1e-3  # Of a rotor's full thrust. A demand that is missed by less counts as met.


class _Rotor:
    """One rotor's thrust for each unit of a demand's four parts, and its range."""

    def __init__(self, mixer_row: list[float], least_n: float, most_n: float) -> None:
        self.per_thrust, self.per_x, self.per_y, self.per_z = mixer_row
        self.least_n, self.most_n = least_n, most_n
        share = self.per_thrust or nan
        self.floor_n, self.ceiling_n = least_n / share, most_n / share
        """The total thrusts that put it at those two."""


class FixedAllocator:
    """It never changes. When a rotor does, in flight, a new one is made from the new figures."""

    def __init__(
        self, effectiveness: NDArray[np.float64], least_n: Sequence[float], most_n: Sequence[float]
    ) -> None:
        """`effectiveness` is 4 x N, and takes the rotors' thrusts to a demand."""
        mixer = even_mixer(effectiveness, most_n).tolist()
        self._rotors = list(map(_Rotor, mixer, least_n, most_n))
        self._solver = BoundedLeastSquares(effectiveness, least_n, most_n)
        self._tilt_edges = _tilt_edges(effectiveness[1:3].T.tolist(), least_n, most_n)
        self._missed_n = _MISSED * max(most_n)

    @classmethod
    def of(cls, vehicle: Vehicle) -> FixedAllocator:
        motors, coefficients = vehicle.motors, vehicle.thrust_coefficients_n_s2
        return cls(
            (vehicle.effectiveness.T / (1.0, *vehicle.inertia_kg_m2)).T,
            [k * motors.min_speed_rad_s**2 for k in coefficients],
            [k * motors.max_speed_rad_s**2 for k in coefficients],
        )

    def allocate(
        self, thrust: float, x: float, y: float, z: float
    ) -> tuple[tuple[float, ...], bool]:
        """Return the rotors' thrusts, and whether part of the demand had to be given up."""
        thrusts = []
        for rotor in self._rotors:
            force = rotor.per_thrust * thrust + rotor.per_x * x + rotor.per_y * y + rotor.per_z * z
            if not rotor.least_n <= force <= rotor.most_n:
                break
            thrusts.append(force)
        else:
            return tuple(thrusts), False
        if len(self._rotors) == 4:  # With no rotor to spare, there is nothing to redistribute.
            return self._scale_back(thrust, x, y, z), True
        share = self._tilt_share(x, y)
        thrusts, missed_n = self._solver.solve((thrust, share * x, share * y, z), STRICT_ORDER)
        return tuple(thrusts), share < 1.0 or missed_n > self._missed_n

    def _tilt_share(self, x: float, y: float) -> float:
        """Return how much of a tilt torque the rotors can give, in its own direction."""
        share = 1.0
        for normal_x, normal_y, reach in self._tilt_edges:
            if share * (outward := normal_x * x + normal_y * y) > reach:
                share = reach / outward
        return share

    def _scale_back(self, thrust: float, x: float, y: float, z: float) -> tuple[float, ...]:
        """Shrink the tilt torque until some thrust fits it, take the nearest such, then add yaw."""
        # Dividing by a rotor's share of the thrust puts everything in newtons of total thrust.
        rotors = self._rotors
        tilts = [(rotor.per_x * x + rotor.per_y * y) / rotor.per_thrust for rotor in rotors]
        scale = 1.0
        for index, raised in enumerate(rotors):
            for other, lowered in enumerate(rotors):
                spread, room = tilts[index] - tilts[other], raised.ceiling_n - lowered.floor_n
                if scale * spread > room:
                    scale = room / spread
        least, most = -inf, inf
        for index, rotor in enumerate(rotors):
            least = clamp(rotor.floor_n - scale * tilts[index], least, inf)
            most = clamp(rotor.ceiling_n - scale * tilts[index], -inf, most)
        thrust = clamp(thrust, least, most)

        bases, share = [], 1.0
        for rotor in rotors:
            base = rotor.per_thrust * thrust + scale * (rotor.per_x * x + rotor.per_y * y)
            yaw = rotor.per_z * z
            room = clamp(rotor.most_n - base if yaw > 0.0 else base - rotor.least_n, 0.0, inf)
            if share * abs(yaw) > room:
                share = room / abs(yaw)
            bases.append(base)
        return tuple(
            [
                clamp(bases[index] + share * (rotor.per_z * z), rotor.least_n, rotor.most_n)
                for index, rotor in enumerate(rotors)
            ]
        )


def _tilt_edges(
    columns: list[list[float]], least_n: Sequence[float], most_n: Sequence[float]
) -> list[tuple[float, float, float]]:
    """Return the polygon of attainable tilt torque, as each edge's outward normal and distance.

    It is a sum of line segments, one for each rotor, so each rotor gives two parallel edges.
    """
    edges = []
    for x, y in columns:
        if (length := norm2(x, y)) > 0.0:
            for nx, ny in ((-y / length, x / length), (y / length, -x / length)):
                along = [nx * cx + ny * cy for cx, cy in columns]
                spans = zip(along, least_n, most_n, strict=True)
                reach = fsum([max(a * low, a * high) for a, low, high in spans])
                edges.append((nx, ny, max(reach, 0.0)))
    return edges
