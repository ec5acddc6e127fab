"""Brake, hover and come down with no position, about the hover thrust that was learnt."""

from __future__ import annotations

from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.control.stages import EBB_S, Contact, Estimate
from quat_control.rotations.floats import Vec3, clamp, norm2
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

# 1/s
_ACROSS_GAIN: Final = 2.0
_UP_GAIN: Final = 3.0

_MOST_ACROSS_M_S2: Final = 4.0
_MOST_UP_M_S2: Final = 3.0
# The share of the ebb that is steady: 1% of the weight a second. The rest grows.
_FIRST_EBB: Final = 0.2
UNLOADING_M_S3: Final = 12.0  # While something else takes up the weight.
_RELOADING_M_S3: Final = 40.0


class BlindDescent(Stateful):
    SAVED = ("unloaded_m_s2",)

    def __init__(self, vehicle: Vehicle) -> None:
        self._drag_1_s = vehicle.hover_drag_1_s
        self.unloaded_m_s2 = 0.0

    def reset(self) -> None:
        self.unloaded_m_s2 = 0.0

    def lift(self, estimate: Estimate, climb_m_s: float, ebb_s: float) -> Vec3:
        """Return the thrust per declared mass, in world axes, for a wanted climb rate."""
        vx, vy, vz = estimate.velocity
        dx, dy, _ = estimate.disturbance
        hover = estimate.hover
        # lift = hover (gain (wanted - reckoned) + drag wanted + g) - wind
        up = clamp(_UP_GAIN * (climb_m_s - vz), -_MOST_UP_M_S2, _MOST_UP_M_S2)
        up += self._drag_1_s * climb_m_s
        if ebb_s:  # It should have been down by now, so what is reckoned is wrong.
            share = ebb_s / EBB_S
            ebb = GRAVITY_M_S2 * share * (_FIRST_EBB + (1.0 - _FIRST_EBB) * share)
            up = min(up, self._drag_1_s * climb_m_s - ebb)

        # If contact is the ground, it takes up what the rotors shed, and so the contact lasts.
        touching = estimate.ground.contact is not Contact.NONE
        change = (UNLOADING_M_S3 if touching else -_RELOADING_M_S3) * estimate.sample.dt
        self.unloaded_m_s2 = clamp(self.unloaded_m_s2 + change, 0.0, GRAVITY_M_S2)
        z = max(hover * (GRAVITY_M_S2 + up - self.unloaded_m_s2), 0.0)
        if touching:
            return 0.0, 0.0, z
        x, y = -hover * _ACROSS_GAIN * vx - dx, -hover * _ACROSS_GAIN * vy - dy
        k = min(1.0, _MOST_ACROSS_M_S2 * z / GRAVITY_M_S2 / (norm2(x, y) + 1e-9))
        return k * x, k * y, z
