"""The position loop's extended state, at the IMU's rate: the force that the thrust leaves over."""

from __future__ import annotations

from math import expm1

from quat_control.config.position import FIRST_STAGE
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.state import GRAVITY_M_S2


class ForceObserver(Stateful):
    SAVED = ("rough", "force")

    def __init__(self) -> None:
        self.reset(ZERO)

    def reset(self, force: Vec3) -> None:
        self.rough = force
        self.force = force
        """Per declared mass, in world axes."""

    def update(self, felt: Vec3, thrust: Vec3, hover: float, bandwidth: float, dt: float) -> None:
        """Take in the specific force, and the modelled thrust per declared mass."""
        # felt - g = (thrust + force - g) / hover,  solved for the force.
        x = hover * felt[0] - thrust[0]
        y = hover * felt[1] - thrust[1]
        z = hover * (felt[2] - GRAVITY_M_S2) + GRAVITY_M_S2 - thrust[2]
        k, (a, b, c) = -expm1(-FIRST_STAGE * bandwidth * dt), self.rough
        self.rough = x, y, z = a + k * (x - a), b + k * (y - b), c + k * (z - c)
        k, (a, b, c) = -expm1(-bandwidth * dt), self.force
        self.force = a + k * (x - a), b + k * (y - b), c + k * (z - c)
