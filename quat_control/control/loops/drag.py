"""Learn the drag in flight, so that it can be fed forward along a path."""

from __future__ import annotations

from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3, add, clamp, dot

_MEMORY_S: Final = 2.0
# The value held counts for as much as 1 m/s of varying speed for this long.
_PRIOR_M2_S: Final = 0.5
_MOST_1_S: Final = 2.0


class DragEstimator(Stateful):
    """Recursive least squares for  force = wind - drag x velocity,  with one coefficient.

    It is fitted to the path's own velocity, which no gust or noise can move.
    """

    SAVED = ("drag_1_s", "evidence", "mean_velocity", "mean_force")

    def __init__(self, drag_1_s: float) -> None:
        self.drag_1_s = drag_1_s
        self.evidence = 0.0
        self.mean_velocity = self.mean_force = ZERO

    def update(self, velocity: Vec3, force: Vec3, dt: float) -> None:
        """Take in a force per mass, and the velocity at the time that it was felt."""
        # Each less its own mean, which takes the steady wind and any load out of the fit.
        velocity, force = add(velocity, self.mean_velocity, -1.0), add(force, self.mean_force, -1.0)
        k = dt / (dt + _MEMORY_S)
        self.mean_velocity = add(self.mean_velocity, velocity, k)
        self.mean_force = add(self.mean_force, force, k)
        self.evidence += dt * dot(velocity, velocity) - k * self.evidence
        innovation = dot(add(force, velocity, self.drag_1_s), velocity)
        drag = self.drag_1_s - dt * innovation / (self.evidence + _PRIOR_M2_S)
        self.drag_1_s = clamp(drag, 0.0, _MOST_1_S)
