"""A figure of eight, flown at one speed between a smooth start and a smooth stop."""

from __future__ import annotations

from dataclasses import MISSING, dataclass
from math import ceil, pi, radians

import numpy as np

from quat_control.errors import InputError
from quat_control.files.schema import Settings, integer, number, vector
from quat_control.rotations.floats import Vec3, about_z
from quat_control.state import MAX_WAYPOINTS, Waypoint

_SPACING_S = 0.05
_LAP_PER_LENGTH = 2.622057554292119  # The lemniscate constant.


@dataclass(frozen=True, kw_only=True)
class Figure8(Settings):
    """Bernoulli's lemniscate, whose curvature passes smoothly through zero at the crossing."""

    position_m: Vec3 = vector(MISSING, "m", (-1e4, 1e4), "The crossing, where it starts and ends.")
    speed_m_s: float = number(2.0, "m/s", (0.05, 30.0), "Speed along the path.")
    length_m: float = number(6.0, "m", (0.2, 1000.0), "From tip to tip, along x.")
    laps: int = integer(1, (1, 100), "How many times it is flown.")
    ramp_s: float = number(2.0, "s", (0.1, 60.0), "Time to reach the speed, and to stop.")
    yaw_deg: float = number(0.0, "deg", (-360.0, 360.0), "The heading held.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.duration_s < 2.0 * self.ramp_s:
            raise InputError("ramp_s is too long: the path ends before the speed is reached")
        if self.duration_s > (longest_s := (MAX_WAYPOINTS - 1) * _SPACING_S):
            raise InputError(f"laps take {self.duration_s:.0f} s; the limit is {longest_s:.0f} s")

    @property
    def duration_s(self) -> float:
        return self.laps * _LAP_PER_LENGTH * self.length_m / self.speed_m_s + self.ramp_s

    def waypoints(self) -> tuple[Waypoint, ...]:
        """Return points at equal steps of time."""
        times = np.linspace(0.0, self.duration_s, ceil(self.duration_s / _SPACING_S) + 1)
        distance, speed, push = np.zeros((3, len(times)))
        for sign, begin_s in ((1.0, 0.0), (-1.0, self.duration_s - self.ramp_s)):
            u = np.clip((times - begin_s) / self.ramp_s, 0.0, 1.0)  # The speed is a smoothstep.
            after_s = np.maximum(times - begin_s - self.ramp_s, 0.0)
            distance += sign * self.speed_m_s * (self.ramp_s * u**3 * (1.0 - 0.5 * u) + after_s)
            speed += sign * self.speed_m_s * u**2 * (3.0 - 2.0 * u)
            push += sign * self.speed_m_s * 6.0 * u * (1.0 - u) / self.ramp_s

        # The curve is a (cos t, sin t cos t) / (1 + sin^2 t), and ds/dt = a / sqrt(1 + sin^2 t).
        a, grid = 0.5 * self.length_m, np.linspace(0.5 * pi, 2.5 * pi, 4001)
        pieces = a * np.diff(grid) / np.hypot(1.0, np.sin(0.5 * (grid[1:] + grid[:-1])))
        arc = np.concatenate(([0.0], np.cumsum(pieces)))
        t = np.interp(distance % arc[-1], arc, grid)
        sin, cos, level = np.sin(t), np.cos(t), np.zeros(len(t))
        heading = 0.5 * pi + 3.0 * np.arctan(sin)
        curvature = 3.0 * cos / (a * np.hypot(1.0, sin))
        along = np.array([np.cos(heading), np.sin(heading), level])
        left = np.array([-np.sin(heading), np.cos(heading), level])
        positions = (a * cos / (1.0 + sin**2) * np.array([level + 1.0, sin, level])).T
        orientation = about_z(radians(self.yaw_deg))
        return tuple(
            Waypoint(time_s, tuple(position), orientation, tuple(velocity), tuple(accel))
            for time_s, position, velocity, accel in zip(
                times.tolist(),
                (positions + self.position_m).tolist(),
                (speed * along).T.tolist(),
                (push * along + speed**2 * curvature * left).T.tolist(),
                strict=True,
            )
        )
