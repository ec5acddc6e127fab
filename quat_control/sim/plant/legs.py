"""The legs that both plants stand a vehicle on. A vehicle file says nothing of them."""

from __future__ import annotations

from quat_control.rotations.floats import Vec3
from quat_control.vehicle import Vehicle

_LEG_ARMS = 0.4  # Below the lowest rotor, or the centre of mass if that is lower.
_STANCE = 0.8  # A foot is this share of the way out to its rotor.


def leg_m(vehicle: Vehicle) -> float:
    """How far the ground is below the centre of mass of a vehicle that stands on it."""
    return _LEG_ARMS * vehicle.arm_m - min(0.0, *(z for _, _, z in vehicle.arms_m))


def feet_m(vehicle: Vehicle) -> list[Vec3]:
    """Return the feet, from the centre of mass: one for each rotor, or each coaxial pair."""
    down = -leg_m(vehicle)
    return list(dict.fromkeys((_STANCE * x, _STANCE * y, down) for x, y, _ in vehicle.arms_m))
