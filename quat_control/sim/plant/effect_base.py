"""What an effect is, and what it sees. `effects.py` lists them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from quat_control.rotations.floats import Quat, Vec3, rotate
from quat_control.sim.plant.truth import Disturbance, Wrench


@dataclass(slots=True)
class Situation:
    """The true state, as effects see it."""

    position_m: Vec3
    velocity_m_s: Vec3  # World axes.
    orientation_wxyz: Quat
    rate_rad_s: Vec3
    airspeed_m_s: Vec3  # The velocity through the air, in body axes.
    speeds_rad_s: Sequence[float]
    joints_rad: Sequence[float]


def airspeed(orientation_wxyz: Quat, velocity_m_s: Vec3, wind_m_s: Vec3) -> Vec3:
    """u = R^T (v - wind)"""
    (vx, vy, vz), (wx, wy, wz) = velocity_m_s, wind_m_s
    w, x, y, z = orientation_wxyz
    return rotate((-w, x, y, z), (vx - wx, vy - wy, vz - wz))


class Effect:
    """One source of force and torque. It may have state: `advance` is called once for each step."""

    def disturb(self, disturbance: Disturbance) -> None:
        """Take a scenario's disturbance, which replaces the one before. Most ignore it."""

    @abstractmethod
    def advance(self, now: Situation, step_s: float) -> Wrench | None:
        """Move on by one step, and return the mean wrench over it, if there is any."""
