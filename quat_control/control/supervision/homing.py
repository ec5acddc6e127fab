"""The way back to the place of arming: climb if it is low, and then fly level."""

from __future__ import annotations

from typing import Final

from quat_control.config.mission import MissionParams
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Estimate
from quat_control.control.supervision.guidance import Guidance
from quat_control.rotations.floats import Vec3, norm2

# Loose, so that gusts cannot put the landing off. It closes on home as it comes down.
_NEAR_M: Final = 0.3
_SLOW_M_S: Final = 0.5


class Homing(Stateful):
    SAVED = ("active", "climbing")

    def __init__(self) -> None:
        self.active = False
        self.climbing = False

    def begin(self, params: MissionParams, estimate: Estimate, aim: Guidance, home: Vec3) -> None:
        x, y, z = estimate.position
        height = z if _is_over(estimate, home) else max(z, home[2] + params.return_height_m)
        aim.go_to((x, y, height), aim.orientation)
        self.active = self.climbing = True

    def advance(self, estimate: Estimate, aim: Guidance, home: Vec3) -> bool:
        """Move the target on, and return whether it is time to land."""
        height = aim.position[2]  # The fence may have lowered it.
        if self.climbing and estimate.position[2] > height - _NEAR_M:
            self.climbing = False
            aim.go_to((home[0], home[1], height), aim.orientation)
        return not self.climbing and _is_over(estimate, home)


def _is_over(estimate: Estimate, home: Vec3) -> bool:
    x, y, _ = estimate.position
    vx, vy, _ = estimate.velocity
    return norm2(x - home[0], y - home[1]) < _NEAR_M and norm2(vx, vy) < _SLOW_M_S
