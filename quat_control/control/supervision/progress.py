"""What the vehicle is doing, and whether that is done. Nothing that is flown depends on it."""

from __future__ import annotations

from math import radians
from typing import Final

from quat_control.config.mission import MissionParams
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Estimate
from quat_control.control.supervision.guidance import Guidance
from quat_control.rotations.floats import conjugate, distance, multiply, norm, yaw_of
from quat_control.state import Activity

_ENDS_AT_REST: Final[tuple[Activity, ...]] = (
    Activity.TAKEOFF,
    Activity.POSE,
    Activity.TRAJECTORY,
    Activity.HOLD,
)
_SETTLING_S: Final = 1.0  # At rest, it would take this long to move `mission.arrival_m`.
_HEADING_RAD: Final = radians(3.0)


class Progress(Stateful):
    SAVED = ("activity", "done")

    def __init__(self) -> None:
        self.activity = Activity.NONE
        self.done = True
        """Once true, it stays so until the next activity, whatever the wind does."""

    def begin(self, activity: Activity) -> None:
        self.activity = activity
        self.done = activity is Activity.NONE or activity is Activity.IDLE

    def update(self, params: MissionParams, estimate: Estimate, aim: Guidance) -> None:
        """Find whether the vehicle has come to rest on a target that is at rest."""
        if self.activity not in _ENDS_AT_REST or aim.kind == "path" or aim.kind == "sample":
            return
        speed = max(norm(estimate.velocity), norm(aim.velocity))
        if max(distance(estimate.position, aim.position), speed * _SETTLING_S) < params.arrival_m:
            turn = yaw_of(multiply(aim.orientation, conjugate(estimate.orientation)))
            # With a failed rotor, the heading may have been given up.
            self.done = abs(turn) < _HEADING_RAD or estimate.damage is not None
