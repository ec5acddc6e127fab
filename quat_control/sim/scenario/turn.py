"""A turn on the spot about any axis, which only a tilt-rotor can fly."""

from __future__ import annotations

from dataclasses import MISSING, dataclass
from math import hypot, radians

from quat_control.errors import InputError
from quat_control.files.schema import Settings, number, vector
from quat_control.rotations.floats import ZERO, Quat, Vec3, exp, from_rpy, multiply
from quat_control.state import Waypoint

_POINTS = 200
_RAMP = 0.1  # The share of the time spent gathering speed, and again losing it.


@dataclass(frozen=True, kw_only=True)
class Turn(Settings):
    position_m: Vec3 = vector(MISSING, "m", (-1e4, 1e4), "The place to stay at.")
    axis: Vec3 = vector(MISSING, "", (-1e3, 1e3), "The axis of the turn, in the body.")
    angle_deg: float = number(360.0, "deg", (-3600.0, 3600.0), "How far to turn.")
    duration_s: float = number(MISSING, "s", (0.5, 3600.0), "How long it takes.")
    from_rpy_deg: Vec3 = vector(ZERO, "deg", (-360.0, 360.0), "The attitude at the start.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if hypot(*self.axis) < 1e-9:
            raise InputError("axis is zero; expected a direction")

    def orientation(self, time_s: float) -> Quat:
        part = min(max(time_s / self.duration_s, 0.0), 1.0)
        edge = min(part, 1.0 - part)
        done = (0.5 * edge * edge / _RAMP if edge < _RAMP else edge - 0.5 * _RAMP) / (1.0 - _RAMP)
        k = radians(self.angle_deg) * (done if part < 0.5 else 1.0 - done) / hypot(*self.axis)
        x, y, z = self.axis
        return multiply(from_rpy(*map(radians, self.from_rpy_deg)), exp(k * x, k * y, k * z))

    def waypoints(self) -> tuple[Waypoint, ...]:
        times = (self.duration_s * index / _POINTS for index in range(_POINTS + 1))
        return tuple(Waypoint(t, self.position_m, self.orientation(t), ZERO) for t in times)
