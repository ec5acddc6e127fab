"""The position loop's extended state, at the IMU's rate: the force that the thrust leaves over."""

from __future__ import annotations

from math import expm1, hypot

from quat_control.config.position import FIRST_STAGE
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.state import GRAVITY_M_S2

# An accelerometer that shakes would buzz the motors, so the bandwidth falls as the shaking grows.
_CALM_M_S2, _LEAST_SHARE = 4.0, 0.3
_SHAKE_S, _MOST_SHAKE_M_S2 = 0.5, 20.0


class ForceObserver(Stateful):
    SAVED = ("rough", "force", "shake_m_s2")

    def __init__(self) -> None:
        self.shake_m_s2 = 0.0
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
        a, b, c = self.rough
        shake = min(hypot(x - a, y - b, z - c), _MOST_SHAKE_M_S2)
        self.shake_m_s2 += dt / (dt + _SHAKE_S) * (shake - self.shake_m_s2)
        if self.shake_m_s2 > _CALM_M_S2:
            bandwidth *= max(_CALM_M_S2 / self.shake_m_s2, _LEAST_SHARE)
        k = -expm1(-FIRST_STAGE * bandwidth * dt)
        self.rough = x, y, z = a + k * (x - a), b + k * (y - b), c + k * (z - c)
        k, (a, b, c) = -expm1(-bandwidth * dt), self.force
        self.force = a + k * (x - a), b + k * (y - b), c + k * (z - c)
