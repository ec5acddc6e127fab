"""What is known of a vehicle so far, and where each piece came from."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import hypot
from typing import Any, NamedTuple

from quat_control.vehicle import Rotor


class Origin(NamedTuple):
    text: str
    guess: bool = False


@dataclass
class Draft:
    source: str
    """Names the file or the frame, in errors and in the vehicle file's heading."""
    rotors: list[Rotor] = field(default_factory=list)
    no_layout: str = ""
    """Why there are no rotors, where `--frame` can stand in."""
    no_scale: str = ""
    """Why the rotors' positions are proportions, and not metres."""
    doubt_of_scale: str = ""
    """Why they may be."""
    values: dict[str, Any] = field(default_factory=dict)
    """By the vehicle file's key, without its section."""
    origins: dict[str, Origin] = field(default_factory=dict)
    """Of each value, and of the rotors' `position_m`, `spin` and `thrust_factor`."""
    idle_command: float = 0.1
    full_command: float = 1.0
    """The autopilot's armed idle and maximum, as shares of the ESC's range."""
    idle_origin: str = "a usual idle"
    hover_signal: float = 0.5
    """Where the vehicle hovers, from 0 at that idle to 1 at that maximum."""
    hover_origin: str = "a hover at half throttle"
    warnings: list[str] = field(default_factory=list)

    def put(self, key: str, value: Any, origin: str) -> None:
        self.values[key], self.origins[key] = value, Origin(origin)

    def guess(self, key: str, value: Any, origin: str) -> None:
        """Fill a gap. What is known stays."""
        if key not in self.values:
            self.values[key], self.origins[key] = value, Origin(origin, guess=True)

    @property
    def arms_m(self) -> list[tuple[float, float]]:
        """Each rotor's place from the centre of mass, as seen from above."""
        cx, cy, _ = self.values.get("centre_of_mass_m", (0.0, 0.0, 0.0))
        return [(rotor.position_m[0] - cx, rotor.position_m[1] - cy) for rotor in self.rotors]

    @property
    def arm_m(self) -> float:
        return sum(hypot(x, y) for x, y in self.arms_m) / len(self.rotors)
