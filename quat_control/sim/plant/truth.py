"""All that a scenario knows of a plant: its true state, and how to disturb it."""

from __future__ import annotations

from typing import Final, NamedTuple

from quat_control.rotations.floats import IDENTITY, ZERO, Quat, Vec3

Wrench = tuple[float, float, float, float, float, float]
"""Force, then torque about the empty vehicle's centre of mass, in body axes."""
NO_WRENCH: Final[Wrench] = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Truth(NamedTuple):
    """The true state, of the centre of mass. A vehicle that stands on level ground is at z = 0."""

    time_s: float = 0.0
    position_m: Vec3 = ZERO
    velocity_m_s: Vec3 = ZERO  # World axes.
    orientation_wxyz: Quat = IDENTITY
    rate_rad_s: Vec3 = ZERO
    on_ground: bool = True  # It has touched the ground since the sample before.
    swing_rad: float | None = None  # Of a slung load that is off the ground.


class Disturbance(NamedTuple):
    """Everything that acts on the vehicle from outside. Each one replaces the one before."""

    wind_m_s: Vec3 = ZERO
    gust_m_s: float = 0.0  # Root mean square of the turbulence along each axis.
    force_n: Vec3 = ZERO  # World axes.
    torque_nm: Vec3 = ZERO  # Body axes.
    payload_kg: float = 0.0
    payload_offset_m: Vec3 = ZERO  # Body axes.
    rotor_health: tuple[float, ...] = ()  # Each one's share of its proper thrust. Empty: all sound.
    dead_rotors: tuple[int | None, ...] = ()  # Their motors are off. None: the seed's choice.

    def health_of(self, rotor_count: int) -> tuple[float, ...]:
        return self.rotor_health or (1.0,) * rotor_count


def chosen_rotor(rotor: int | None, rotor_count: int, seed: int) -> int:
    """With no rotor named, successive seeds take each in turn."""
    return seed % rotor_count if rotor is None else rotor
