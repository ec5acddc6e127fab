"""Follow another autopilot's attitude setpoints along the samples."""

from __future__ import annotations

from collections.abc import Iterable
from math import inf
from typing import Any, Final

from quat_control.rotations.floats import Quat

STALE_S: Final = 0.5  # No logged value lapses sooner.
_IDLE: Final = 0.05  # Up to this share of full thrust, it is not trying to fly.


class TheirTargets:
    def __init__(self, targets: Iterable[Any], flight_is_logged: bool) -> None:
        """Each is a `Target`. Unless the log tells when it flew, idling counts as no target."""
        self._targets, self._flight_is_logged = iter(targets), flight_is_logged
        self._orientation: Quat | None = None
        self._from_s = -inf
        self._read_ahead()

    def at(self, stamp_s: float) -> Quat | None:
        """Read up to a sample's stamp, and return the attitude setpoint, if there is one."""
        while self._next_s <= stamp_s:
            self._from_s, self._orientation = self._next_s, self._next_orientation
            self._read_ahead()
        return self._orientation if 0.0 <= stamp_s - self._from_s <= STALE_S else None

    def _read_ahead(self) -> None:
        time_s, orientation, thrust = next(self._targets, (inf, None, None))
        idle = not self._flight_is_logged and thrust is not None and thrust <= _IDLE
        self._next_s: float = time_s
        self._next_orientation: Quat | None = None if idle else orientation
