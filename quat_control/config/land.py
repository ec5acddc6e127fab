"""The thresholds of the land detector."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.files.schema import Settings, number


@dataclass(frozen=True, kw_only=True)
class LandParams(Settings):
    max_thrust: float = number(
        0.4, "", (0.05, 0.8), "Landed needs less thrust than this share of the learnt hover thrust."
    )
    min_support: float = number(
        0.7, "g", (0.3, 0.95), "Landed needs the accelerometer to feel this much, upward."
    )
    max_climb_m_s: float = number(0.3, "m/s", (0.05, 2.0), "Landed needs less vertical speed.")
    max_rate_rad_s: float = number(0.3, "rad/s", (0.05, 3.0), "Landed needs a slower turn.")
    time_s: float = number(0.25, "s", (0.05, 5.0), "All of those must hold for this long.")
    fall_support: float = number(
        0.4, "g", (0.05, 0.7), "An idling vehicle that feels less than this is falling, and flies."
    )
    fall_speed_m_s: float = number(1.5, "m/s", (0.3, 10.0), "So is one that sinks faster.")
