"""The position loop's extended state, at the IMU's rate: the force that the thrust leaves over."""

from __future__ import annotations

from math import exp
from typing import Final

from quat_control.config.position import CALM_SHARE, FIRST_STAGE, PositionParams
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3, clamp, distance, toward
from quat_control.state import GRAVITY_M_S2

# An accelerometer that shakes would buzz the motors, so the bandwidth falls as the shaking grows.
_MILD_SHAKE_M_S2: Final = 4.0
_LEAST_SHARE: Final = 0.3
_SHAKE_S: Final = 0.5
_MOST_SHAKE_M_S2: Final = 20.0
_CALMING_S: Final = 0.5  # One gust is likely to be followed by another.


class ForceObserver(Stateful):
    SAVED = ("rough", "quick", "slow", "calm", "force", "shake_m_s2")

    def __init__(self) -> None:
        self.shake_m_s2 = 0.0
        self.reset(ZERO)

    def reset(self, force: Vec3) -> None:
        self.rough = self.quick = self.slow = force
        self.calm = 0.0
        """How much of `force` is the slow estimate, and not the quick one."""
        self.force = force
        """Per declared mass, in world axes."""

    def update(
        self, felt: Vec3, thrust: Vec3, hover: float, gains: PositionParams, dt: float
    ) -> None:
        """Take in the specific force, and the modelled thrust per declared mass."""
        # felt - g = (thrust + force - g) / hover,  solved for the force.
        raw = (
            hover * felt[0] - thrust[0],
            hover * felt[1] - thrust[1],
            hover * (felt[2] - GRAVITY_M_S2) + GRAVITY_M_S2 - thrust[2],
        )
        shake = clamp(distance(raw, self.rough), 0.0, _MOST_SHAKE_M_S2)
        self.shake_m_s2 += dt / (dt + _SHAKE_S) * (shake - self.shake_m_s2)
        bandwidth = gains.force_bandwidth_rad_s
        if self.shake_m_s2 > _MILD_SHAKE_M_S2:
            bandwidth *= max(_MILD_SHAKE_M_S2 / self.shake_m_s2, _LEAST_SHARE)
        self.rough = toward(self.rough, raw, 1.0 - exp(-FIRST_STAGE * bandwidth * dt))
        self.force = self.quick = toward(self.quick, self.rough, 1.0 - exp(-bandwidth * dt))
        if gains.force_noise_m_s2:
            self._quieten(CALM_SHARE * bandwidth, gains.force_noise_m_s2, dt)
        else:
            self.slow, self.calm = self.quick, 0.0

    def _quieten(self, bandwidth: float, noise_m_s2: float, dt: float) -> None:
        """Go over to a slower estimate for as long as the quick one differs only by noise.

        In still air the quick one is mostly the accelerometer's noise, which the motors would make.
        """
        self.slow = toward(self.slow, self.rough, 1.0 - exp(-bandwidth * dt))
        if distance(self.quick, self.slow) > noise_m_s2:
            self.calm = 0.0
        else:
            self.calm += dt / (dt + _CALMING_S) * (1.0 - self.calm)
        self.force = toward(self.quick, self.slow, self.calm)
