"""The choice of rate law, and the filters in front of it."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.schema import Settings, number, text


@dataclass(frozen=True, kw_only=True)
class LawParams(Settings):
    kind: str = text("ladrc1", "The rate law.", ("ladrc1",))


@dataclass(frozen=True, kw_only=True)
class FilterParams(Settings):
    lowpass_hz: float = number(0.0, "Hz", (0.0, 500.0), "Cut-off of the gyro's low-pass. 0: off.")
