"""What the controller's commands drive."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.files.schema import Settings, flag, text


@dataclass(frozen=True, kw_only=True)
class OutputParams(Settings):
    shadow: bool = flag(
        False,
        "Compute everything and command nothing. Turning it off takes over where the vehicle is.",
    )
    level: str = text(
        "motors",
        "What is obeyed. rates: an autopilot's rate loop follows `~/rates`, and ours is idle.",
        ("motors", "rates"),
    )
