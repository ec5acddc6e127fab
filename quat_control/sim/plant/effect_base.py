"""What an effect is, and what it sees. `effects.py` lists them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

from quat_control.native import mypyc_attr
from quat_control.rotations.floats import Quat, Vec3, rotate
from quat_control.sim.plant.truth import Disturbance, Wrench


class Situation:
    """The true state, as effects see it."""

    def __init__(
        self,
        position_m: Vec3,
        velocity_m_s: Vec3,
        orientation_wxyz: Quat,
        rate_rad_s: Vec3,
        airspeed_m_s: Vec3,
        speeds_rad_s: Sequence[float],
        joints_rad: Sequence[float],
    ) -> None:
        self.position_m = position_m
        self.velocity_m_s = velocity_m_s  # World axes.
        self.orientation_wxyz = orientation_wxyz
        self.rate_rad_s = rate_rad_s
        self.airspeed_m_s = airspeed_m_s  # The velocity through the air, in body axes.
        self.speeds_rad_s = speeds_rad_s
        self.joints_rad = joints_rad


def airspeed(orientation_wxyz: Quat, velocity_m_s: Vec3, wind_m_s: Vec3) -> Vec3:
    """u = R^T (v - wind)"""
    vx, vy, vz = velocity_m_s
    wx, wy, wz = wind_m_s
    w, x, y, z = orientation_wxyz
    return rotate((-w, x, y, z), (vx - wx, vy - wy, vz - wz))


@mypyc_attr(allow_interpreted_subclasses=True)
class Effect:
    """One source of force and torque. It may have state: `advance` is called once for each step."""

    def disturb(self, disturbance: Disturbance) -> None:
        """Take a scenario's disturbance, which replaces the one before. Most ignore it."""

    @abstractmethod
    def advance(self, now: Situation, step_s: float) -> Wrench | None:
        """Move on by one step, and return the mean wrench over it, if there is any."""
