"""The true course of a flight beside what was asked of it, and the errors between the two."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, nan
from struct import Struct
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quat_control.rotations.floats import Quat, Vec3, relative
from quat_control.sim.plant.truth import Truth

Array = NDArray[np.float64]
ANYWHERE: Final[Vec3] = (nan, nan, nan)
_ANY_WAY: Final[Quat] = (nan, nan, nan, nan)
_LEAST_FLIGHT_S: Final = 0.1  # Less than this off the ground is a shuffle of the feet.


class Reference(NamedTuple):
    """What the scenario asks for. NaN marks what it leaves to the controller."""

    position_m: Vec3 = ANYWHERE
    velocity_m_s: Vec3 = ANYWHERE
    yaw_rad: float = nan
    orientation_wxyz: Quat | None = None


@dataclass(frozen=True, eq=False)
class History:
    """One row for each IMU sample. Targets are NaN where there was none."""

    time_s: Array
    on_ground: Array
    target_yaw_rad: Array
    swing_rad: Array
    position_m: Array
    velocity_m_s: Array
    rate_rad_s: Array
    target_position_m: Array
    target_velocity_m_s: Array
    orientation_wxyz: Array
    target_wxyz: Array
    speeds_rad_s: Array  # As commanded.
    injected_s: float = inf  # When the first injected fault began.

    def measure(self, name: str) -> Array:
        """Return one of `MEASURES` for every sample; NaN where it does not apply."""
        return MEASURES[name](self)


class Recorder:
    """Collects a History. Errors are worked out afterwards, for all samples at once."""

    def __init__(self, rotors: int) -> None:
        self._rows, self._widths = bytearray(), (1, 1, 1, 1, 3, 3, 3, 3, 3, 4, 4, rotors)
        self._pack = Struct(f"{sum(self._widths)}d").pack

    def add(
        self, truth: Truth, reference: Reference, speeds: Sequence[float], target: Quat | None
    ) -> None:
        time_s, position, velocity, orientation, rate, on_ground, swing = truth
        to_position, to_velocity, to_yaw, to_orientation = reference
        self._rows += self._pack(
            time_s,
            on_ground,
            to_yaw,
            nan if swing is None else swing,
            *position,
            *velocity,
            *rate,
            *to_position,
            *to_velocity,
            *orientation,
            *(to_orientation or target or _ANY_WAY),
            *speeds,
        )

    def history(self, injected_s: float = inf) -> History:
        table = np.frombuffer(self._rows.copy()).reshape(-1, sum(self._widths))
        parts = np.split(table, np.cumsum(self._widths)[:-1], axis=1)
        columns: list[Any] = [part[:, 0] if part.shape[1] == 1 else part for part in parts]
        columns.append(injected_s)
        return History(*columns)


def _length(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=1))


def _distance(actual: Array, target: Array) -> Array:
    """Leave out the axes that have no target."""
    gap = actual - target
    return np.where(np.isnan(gap).all(axis=1), nan, _length(np.nan_to_num(gap)))


def _error_wxyz(history: History) -> Any:
    actual: Any = history.orientation_wxyz.T
    target: Any = history.target_wxyz.T
    return relative(actual, target)


def _tilt_deg(q: Any) -> Array:
    w, x, y, z = q
    return np.asarray(np.degrees(2.0 * np.arctan2(np.hypot(x, y), np.hypot(w, z))))


def _angle_deg(q: Any) -> Array:
    w, x, y, z = q
    return np.asarray(np.degrees(2.0 * np.arctan2(np.sqrt(x * x + y * y + z * z), np.abs(w))))


def _yaw_error_deg(history: History) -> Array:
    (w, _, _, z), (error_w, _, _, error_z) = history.orientation_wxyz.T, _error_wxyz(history)
    off_heading = history.target_yaw_rad - 2.0 * np.arctan2(z, w)
    error = np.where(np.isnan(off_heading), 2.0 * np.arctan2(error_z, error_w), off_heading)
    return np.asarray(np.degrees(np.abs(np.arctan2(np.sin(error), np.cos(error)))))


def _travel_m(history: History) -> Array:
    """The distance from where the first fault began. Coming down is not counted; climbing is."""
    first = int(np.searchsorted(history.time_s, history.injected_s))
    gap = history.position_m[first:] - history.position_m[first : first + 1]
    gap[:, 2] = np.maximum(gap[:, 2], 0.0)
    return np.concatenate((np.full(first, nan), _length(gap)))


def _touchdown_speed_m_s(history: History) -> Array:
    """At each sample that ends a time in the air, the speed at the sample before."""
    speeds, touching = np.full(len(history.time_s), nan), np.flatnonzero(history.on_ground)
    landings = touching[np.diff(history.time_s[touching], prepend=0.0) > _LEAST_FLIGHT_S]
    speeds[landings] = _length(history.velocity_m_s[landings - 1])
    return speeds


MEASURES: Final[dict[str, Callable[[History], Array]]] = {
    "tilt_error_deg": lambda h: _tilt_deg(_error_wxyz(h)),
    "yaw_error_deg": _yaw_error_deg,
    "attitude_error_deg": lambda h: _angle_deg(_error_wxyz(h)),
    "position_error_m": lambda h: _distance(h.position_m, h.target_position_m),
    "velocity_error_m_s": lambda h: _distance(h.velocity_m_s, h.target_velocity_m_s),
    "tilt_deg": lambda h: _tilt_deg(h.orientation_wxyz.T),
    "rate_rad_s": lambda h: _length(h.rate_rad_s),
    "speed_m_s": lambda h: _length(h.velocity_m_s),
    "swing_deg": lambda h: np.degrees(h.swing_rad),
    "travel_m": _travel_m,
    "touchdown_speed_m_s": _touchdown_speed_m_s,
}
