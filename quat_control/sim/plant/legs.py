"""The legs that both plants stand a vehicle on. A vehicle file says nothing of them."""

from __future__ import annotations

from math import radians
from typing import Final

from quat_control.rotations.floats import Vec3, body_z, exp
from quat_control.sim.plant.params import PlantParams
from quat_control.vehicle import Vehicle

_LEG_ARMS: Final = 0.4  # Below the lowest rotor, or the centre of mass if that is lower.
_STANCE: Final = 0.8  # A foot is this share of the way out to its rotor.


def ground_normal(params: PlantParams) -> Vec3:
    """The ground is the plane square to this, `leg_m` below the origin."""
    return body_z(exp(0.0, -radians(params.ground.slope_deg), 0.0))


def leg_m(vehicle: Vehicle) -> float:
    """How far the ground is below the centre of mass of a vehicle that stands on it."""
    return _LEG_ARMS * vehicle.arm_m - min(0.0, *(z for _, _, z in vehicle.arms_m))


def feet_m(vehicle: Vehicle) -> list[Vec3]:
    """Return the feet, from the centre of mass: one for each rotor, or each coaxial pair."""
    down = -leg_m(vehicle)
    return list(dict.fromkeys((_STANCE * x, _STANCE * y, down) for x, y, _ in vehicle.arms_m))
