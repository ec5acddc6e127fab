"""All that a scenario knows of a plant: its true state, and how to disturb it."""

from __future__ import annotations

from typing import NamedTuple

from quat_control.rotations.floats import IDENTITY, ZERO, Quat, Vec3


class Truth(NamedTuple):
    """The true state. A vehicle that stands on level ground is at z = 0."""

    time_s: float = 0.0
    position_m: Vec3 = ZERO
    velocity_m_s: Vec3 = ZERO  # World axes.
    orientation_wxyz: Quat = IDENTITY
    rate_rad_s: Vec3 = ZERO
    on_ground: bool = True  # It has touched the ground since the sample before.


class Disturbance(NamedTuple):
    """Everything that acts on the vehicle from outside. Each one replaces the one before."""

    wind_m_s: Vec3 = ZERO
    gust_m_s: float = 0.0  # Root mean square of the turbulence along each axis.
    force_n: Vec3 = ZERO  # World axes.
    torque_nm: Vec3 = ZERO  # Body axes.
    payload_kg: float = 0.0
    payload_offset_m: Vec3 = ZERO  # Body axes.
    rotor_health: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)  # Shares of the proper thrust.
