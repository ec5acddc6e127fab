"""The parameters that only a tilt-rotor uses."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.files.schema import Settings, flag


@dataclass(frozen=True, kw_only=True)
class JointParams(Settings):
    lock_fade: bool = flag(
        False,
        "Splay a tilt-rotor's thrusters against each other near gimbal lock. "
        "It calms the outer joints, for up to 1.4 times the thrust.",
    )
