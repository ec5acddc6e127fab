"""From rotor speeds to force and torque, for fixed and for tilting rotors."""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt

from quat_control.rotations.floats import Vec3, thrust_direction
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.truth import Wrench
from quat_control.vehicle import Vehicle


def rotor_directions(vehicle: Vehicle, joints_rad: Sequence[float]) -> list[Vec3]:
    """Return the way that each rotor pushes, in body axes: by its joints, or else by its cant."""
    if not joints_rad:
        return [rotor.direction for rotor in vehicle.rotors]
    return [
        thrust_direction(joints_rad[2 * index], joints_rad[2 * index + 1], axis)
        for index, axis in enumerate(vehicle.outer_axes)
    ]


def thrust_coefficients(vehicle: Vehicle, params: PlantParams) -> list[float]:
    """Return each sound rotor's true thrust over its speed squared."""
    return [k * params.thrust_scale for k in vehicle.thrust_coefficients_n_s2]


def hover_speeds(vehicle: Vehicle, params: PlantParams, weight_n: float) -> list[float]:
    """Return the speeds that carry this weight with no torque, as far as the rotors reach."""
    shares = vehicle.mixer[:, 0].tolist()
    return [
        min(sqrt(share * weight_n / k), vehicle.motors.max_speed_rad_s)
        for share, k in zip(shares, thrust_coefficients(vehicle, params), strict=True)
    ]


def rotor_wrenches(
    vehicle: Vehicle, coefficients_n_s2: Sequence[float], joints_rad: Sequence[float] = ()
) -> list[Wrench]:
    """Return each rotor's wrench over its speed squared."""
    wrenches, kappa = [], vehicle.motors.torque_per_thrust_m
    directions = rotor_directions(vehicle, joints_rad)
    for rotor, (x, y, z), k, (nx, ny, nz) in zip(
        vehicle.rotors, vehicle.arms_m, coefficients_n_s2, directions, strict=True
    ):
        # f = k n,  torque = arm x f - spin kappa f
        fx, fy, fz, drag = k * nx, k * ny, k * nz, rotor.spin_sign * kappa
        tx = y * fz - z * fy - drag * fx
        ty = z * fx - x * fz - drag * fy
        tz = x * fy - y * fx - drag * fz
        wrenches.append((fx, fy, fz, tx, ty, tz))
    return wrenches
