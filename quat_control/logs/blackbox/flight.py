"""What one blackbox log holds, and the fields of it that are read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite

from quat_control.logs.series import Series, indexed
from quat_control.vehicle import MOST_ROTORS

GYROS = ("gyroADC", "gyroData", "gyroUnfilt", "gyroRaw")  # The last two are not filtered.
_VECTORS = ("accSmooth", "setpoint", "axisRate", "attitude", "imuQuaternion")
_NAVIGATION = ("navPos", "navVel")
MOTORS, ERPM = indexed("motor", MOST_ROTORS), indexed("eRPM", MOST_ROTORS)
MAIN_FIELDS = (
    "time",
    *(name for vector in (*GYROS, *_VECTORS, *_NAVIGATION) for name in indexed(vector, 3)),
    *MOTORS,
    *ERPM,
    "vbatLatest",
    "vbat",
)
SLOW_FIELDS = ("flightModeFlags", "failsafePhase")


@dataclass
class Flight:
    header: Mapping[str, str]
    main: Series
    slow: Series | None = None
    disarms: Sequence[tuple[float, int]] = ()
    """The time and the reason of each."""
    units: Mapping[str, float] = field(default_factory=dict)
    """The size in SI of a field's unit, where an export has converted it."""

    def numbers(self, key: str) -> list[float]:
        """Return a header's numbers, or none if it is missing or is something else."""
        try:
            numbers = [float(part) for part in self.header[key].split(",")]
        except (KeyError, ValueError):
            return []
        return numbers if all(map(isfinite, numbers)) else []

    def positive(self, key: str) -> float | None:
        return next((number for number in self.numbers(key) if number > 0.0), None)
