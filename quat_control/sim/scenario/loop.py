"""A vertical loop, from rest to rest."""

from __future__ import annotations

from dataclasses import MISSING, dataclass
from math import ceil, cos, pi, radians, sin

import numpy as np
from numpy.polynomial import Polynomial

from quat_control.files.schema import Settings, number, vector
from quat_control.rotations.floats import Vec3, about_z
from quat_control.state import Waypoint

_SPACING_S = 0.02
# From 0 to 1, with four derivatives that are zero at both ends: even the snap has no step.
_EASE = Polynomial([0, 0, 0, 0, 0, 126, -420, 540, -315, 70])


@dataclass(frozen=True, kw_only=True)
class Loop(Settings):
    position_m: Vec3 = vector(MISSING, "m", (-1e4, 1e4), "The bottom, where it starts and ends.")
    radius_m: float = number(MISSING, "m", (0.1, 100.0), "Of the circle.")
    duration_s: float = number(MISSING, "s", (0.5, 30.0), "How long it takes.")
    yaw_deg: float = number(0.0, "deg", (-360.0, 360.0), "The heading, along which it sets off.")

    def waypoints(self) -> tuple[Waypoint, ...]:
        """Return points at equal steps of time."""
        times = np.linspace(0.0, self.duration_s, ceil(self.duration_s / _SPACING_S) + 1)
        angle, rate, push = (
            2.0 * pi * _EASE.deriv(order)(times[:, None] / self.duration_s) / self.duration_s**order
            for order in range(3)
        )
        yaw, radius_m = radians(self.yaw_deg), self.radius_m
        forward, up = np.array([cos(yaw), sin(yaw), 0.0]), np.array([0.0, 0.0, 1.0])
        along = np.cos(angle) * forward + np.sin(angle) * up
        inward = np.cos(angle) * up - np.sin(angle) * forward
        return tuple(
            Waypoint(time_s, tuple(position), about_z(yaw), tuple(velocity), tuple(accel))
            for time_s, position, velocity, accel in zip(
                times.tolist(),
                (radius_m * (up - inward) + self.position_m).tolist(),
                (radius_m * rate * along).tolist(),
                (radius_m * (push * along + rate**2 * inward)).tolist(),
                strict=True,
            )
        )
