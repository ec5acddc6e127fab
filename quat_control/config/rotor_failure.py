"""What to do about a rotor that fails in flight."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.files.schema import Settings, flag, text


@dataclass(frozen=True, kw_only=True)
class RotorFailureParams(Settings):
    detect: bool = flag(True, "Look for a dead or weak rotor, and fly on the rest.")
    action: str = text(
        "land", "Once one is found: land at once, or keep obeying commands.", ("land", "obey")
    )
