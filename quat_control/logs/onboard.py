"""What another autopilot says of its own flight. Times are on the clock of the IMU samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import atan2, cos, radians
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Maker = Literal["PX4", "ArduPilot", "Betaflight", "INAV", "Crazyflie"]
MotorUnit = Literal["rad/s", "pwm", "fraction"]
Level = Literal["error", "warning", "info"]
Parameters = Mapping[str, float | str]
_MOST_TIMED = 200_000  # Rows.
BETAFLIGHT_X_DEG = (-135.0, -45.0, 135.0, 45.0)
"""The bearings of that order of motors: rear right, front right, rear left, front left."""
_PAUSE_S, _PAUSE_STEPS = 10.0, 10.0  # A pause is longer than both.


class Track(NamedTuple):
    """A quantity over time. `values` has a row for each time, and NaN where it is not known."""

    time_s: NDArray[Any]
    values: NDArray[Any]

    @property
    def rate_hz(self) -> float:
        """The mean rate, leaving out pauses, such as between two flights."""
        steps_s = np.diff(self.time_s[:_MOST_TIMED])
        if not np.any(steps_s > 0.0):
            return 0.0
        usual_s = np.median(steps_s[steps_s > 0.0])
        steps_s = steps_s[(steps_s >= 0.0) & (steps_s <= max(_PAUSE_S, _PAUSE_STEPS * usual_s))]
        return float(len(steps_s) / steps_s.sum())


class Motors(NamedTuple):
    """The commands sent, with a column for each motor in the autopilot's own order."""

    commands: Track
    unit: MotorUnit
    limits: tuple[tuple[float, float], ...] | None = None
    """The least and the most that each is given in flight, in `unit`, if the log says."""
    bearings_deg: tuple[float, ...] | None = None
    """Where each one is, anticlockwise from the nose as seen from above, if that is known."""

    @property
    def names(self) -> tuple[str, ...]:
        """Each of these autopilots counts its motors from 1."""
        return tuple(f"motor {n + 1}" for n in range(self.commands.values.shape[1]))

    def columns_for(self, positions_m: Sequence[Sequence[float]]) -> list[int]:
        """Return the column for each rotor of a vehicle, given where they are in FLU.

        Unless the bearings pair them off, the log is taken to be in the vehicle's order.
        """
        given, bearings = list(range(len(positions_m))), self.bearings_deg
        if bearings is None or len(bearings) != len(given):
            return given
        nearest = [
            max(given, key=lambda n: cos(atan2(left, forward) - radians(bearings[n])))
            for forward, left, *_ in positions_m
        ]
        return nearest if sorted(nearest) == given else given


class ModeChange(NamedTuple):
    time_s: float
    name: str


class Switch(NamedTuple):
    """A state that holds from this time until the next."""

    time_s: float
    on: bool


class Failsafe(NamedTuple):
    """A failsafe, or a failure that the autopilot found. With no `to_s`, it was never cleared."""

    name: str
    from_s: float
    to_s: float | None = None


class Text(NamedTuple):
    time_s: float
    level: Level
    text: str


def level_of(severity: int) -> Level:
    """Group the levels of syslog, 0 to 7, which PX4 and MAVLink use."""
    return "error" if severity <= 3 else "warning" if severity == 4 else "info"


@dataclass(frozen=True)
class Onboard:
    """What was not logged is empty or None. Vectors are in ENU and FLU."""

    autopilot: Maker
    version: str = ""
    modes: Sequence[ModeChange] = ()
    armed: Sequence[Switch] = ()
    landed: Sequence[Switch] = ()
    failsafes: Sequence[Failsafe] = ()
    texts: Sequence[Text] = ()
    parameters: Parameters = field(default_factory=dict)
    """By the autopilot's own names, each with the last value logged."""
    motors: Motors | None = None
    position_setpoint_m: Track | None = None
    """In the frame of the log's fixes. An axis that was not being held is NaN."""
    rate_setpoint_rad_s: Track | None = None
    rotor_speeds_rad_s: Track | None = None
    """Measured and never negative, with the columns of `motors`."""
    battery_v: Track | None = None
    """One column."""
    hover_thrust: float | None = None
    """The share of full thrust that it has learnt to hover at."""
    demands: Track | None = None
    """What the rate controller gave the mixer: roll, pitch, yaw and thrust, in its own scale."""
