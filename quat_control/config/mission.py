"""When a move is done, and how the vehicle comes home."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.files.schema import Settings, number


@dataclass(frozen=True, kw_only=True)
class MissionParams(Settings):
    arrival_m: float = number(
        0.1, "m", (0.01, 10.0), "A move is done this near its end, and under this much a second."
    )
    return_height_m: float = number(
        1.0, "m", (0.0, 500.0), "If it is lower than this over home, `return_home` climbs first."
    )
