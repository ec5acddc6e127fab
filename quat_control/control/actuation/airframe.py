"""Stage 4: turn a demand into rotor commands, on any airframe."""

from __future__ import annotations

from abc import abstractmethod
from math import sqrt

from quat_control.config import Params
from quat_control.control.actuation.damaged_allocator import DamagedAllocators
from quat_control.control.actuation.fixed_allocator import FixedAllocator
from quat_control.control.actuation.vectoring import ThrustVectoring
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Delivered, Demand
from quat_control.vehicle import Joints, Vehicle

Allocation = tuple[tuple[float, ...], tuple[float, ...], bool]
"""Each rotor's thrust, each joint's angle, and whether part of the demand was given up."""


class Airframe(Stateful):
    def __init__(self, vehicle: Vehicle) -> None:
        self._coefficients = vehicle.thrust_coefficients_n_s2
        self._speed_range = vehicle.motors.min_speed_rad_s, vehicle.motors.max_speed_rad_s

    def command(self, params: Params, demand: Demand) -> Delivered:
        """Return the commands that give as much of the demand as can be had."""
        coefficients = self._coefficients
        if (steady := demand.steady_rad_s) is not None:
            speeds = (steady,) * len(coefficients)
            thrusts = tuple([k * steady * steady for k in coefficients])
            return Delivered(speeds, thrusts, self._park(demand), False, demand.found_at_rad_s)

        thrusts, joints, saturated = self._allocate(params, demand)
        low, high = self._speed_range
        found = []
        for index, k in enumerate(coefficients):
            speed = sqrt(thrusts[index] / k)  # thrust = k speed^2
            # Rounding must not take one past its limit.
            found.append(low if speed < low else high if speed > high else speed)
        return Delivered(tuple(found), thrusts, joints, saturated, demand.found_at_rad_s)

    @abstractmethod
    def _allocate(self, params: Params, demand: Demand) -> Allocation: ...

    def _park(self, demand: Demand) -> tuple[float, ...]:
        """Return the joint angles to rest at."""
        return ()


class FixedAirframe(Airframe):
    """4 to 16 rotors that push along fixed directions. Only the force along z is controlled."""

    def __init__(self, vehicle: Vehicle) -> None:
        super().__init__(vehicle)
        self._allocator = FixedAllocator.of(vehicle)
        self._damaged = DamagedAllocators(vehicle)

    def _allocate(self, params: Params, demand: Demand) -> Allocation:
        thrust = demand.force_n[2]
        x, y, z = demand.torque
        if demand.damage is None:
            thrusts, saturated = self._allocator.allocate(thrust, x, y, z)
        else:
            thrusts, saturated = self._damaged.of(demand.damage).allocate(
                (thrust, x, y, z), demand.spinning_up
            )
        return thrusts, (), saturated


class VectoredAirframe(Airframe):
    """A tilt-rotor: thrusters that each turn on two joints, and so push in any direction."""

    SAVED = ("joints_rad",)

    def __init__(self, vehicle: Vehicle, joints: Joints) -> None:
        super().__init__(vehicle)
        self._vectoring = ThrustVectoring(vehicle, joints)
        self.joints_rad: tuple[float, ...] = (0.0,) * 2 * len(vehicle.rotors)
        """The last command. Of two ways to point a thruster, the nearer to this is taken."""

    def _allocate(self, params: Params, demand: Demand) -> Allocation:
        if demand.found_at_rad_s is not None:
            self._park(demand)
        thrusts, self.joints_rad, saturated = self._vectoring.point(
            demand, self.joints_rad, params.joints.lock_fade
        )
        return thrusts, self.joints_rad, saturated

    def _park(self, demand: Demand) -> tuple[float, ...]:
        self.joints_rad = self._vectoring.upright(demand.rotors.joints_rad or self.joints_rad)
        return self.joints_rad


def airframe_of(vehicle: Vehicle) -> Airframe:
    return VectoredAirframe(vehicle, vehicle.joints) if vehicle.joints else FixedAirframe(vehicle)
