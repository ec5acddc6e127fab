"""Point a tilt-rotor's thrusters, within what their joints can follow. See docs/tiltrotor.md."""

from __future__ import annotations

from math import hypot
from typing import Final

import numpy as np

from quat_control.control.actuation.gimbal import Gimbal
from quat_control.control.actuation.vectored_allocator import TiltAllocator
from quat_control.control.stages import Demand
from quat_control.rotations.floats import UP, Vec3
from quat_control.tiltrotor import thrust_direction
from quat_control.vehicle import Joints, Vehicle

# The share of a joint's travel that steady force may use. The rest is for torque.
_ROOM: Final = 0.75
_NEGLIGIBLE_N: Final = 1e-6

Angles = tuple[float, ...]
"""Outer and inner, thruster by thruster."""


class ThrustVectoring:
    def __init__(self, vehicle: Vehicle, joints: Joints) -> None:
        self._vehicle = vehicle
        self._limited = joints.outer_limit_deg is not None or joints.inner_limit_deg is not None
        self._allocator = TiltAllocator(vehicle)
        self._gimbals = [Gimbal(joints, axis) for axis in vehicle.outer_axes]

    def upright(self, now: Angles) -> Angles:
        """Return the angles that turn every thruster upright by the shortest way."""
        return tuple(
            angle
            for index, gimbal in enumerate(self._gimbals)
            for angle in gimbal.nearest(UP, (now[2 * index], now[2 * index + 1]))
        )

    def attainable(self, direction: Vec3) -> Vec3:
        """Return the direction, in body axes, nearest to this one that all thrusters can take."""
        if self._limited:
            for gimbal in self._gimbals * 2:
                direction = gimbal.attainable(direction, _ROOM)
        return direction

    def point(
        self, demand: Demand, last: Angles, fade: bool
    ) -> tuple[tuple[float, ...], Angles, bool]:
        """Return the thrusts, the angles, and whether part of the demand was given up."""
        motors, now = self._vehicle.motors, demand.rotors.joints_rad
        least, most = motors.min_thrust_n, motors.max_thrust_n
        (jx, jy, jz), (x, y, z) = self._vehicle.inertia_kg_m2, demand.torque
        forces, saturated = self._allocator.forces(
            demand.force_n, (jx * x, jy * y, jz * z), demand.up, fade
        )
        rows, lows, highs, exact = [], [], [], True
        for index, (fx, fy, fz) in enumerate(forces.tolist()):
            gimbal = self._gimbals[index]
            outer, inner = last[2 * index], last[2 * index + 1]
            # A force too small for an idling rotor says nothing about where it should point.
            if hypot(fx, fy, fz) > least + 1e-9:
                outer, inner = gimbal.nearest((fx, fy, fz), (outer, inner))
            outers, inners = gimbal.spans((now[2 * index], now[2 * index + 1]), inner)
            outer = min(max(outer, outers[0]), outers[1])
            inner = min(max(inner, inners[0]), inners[1])
            dx, dy, dz = thrust_direction(outer, inner, gimbal.axis)
            thrust = min(max(fx * dx + fy * dy + fz * dz, least), most)
            missing = hypot(thrust * dx - fx, thrust * dy - fy, thrust * dz - fz)
            exact = exact and missing < _NEGLIGIBLE_N
            rows.append((thrust, outer, inner))
            lows.append((least, outers[0], inners[0]))
            highs.append((most, outers[1], inners[1]))
        if not exact:
            wrench = self._allocator.matrix @ forces.ravel()
            commands, floor, ceiling = np.array([rows, lows, highs])
            corrected, missed = self._allocator.correct(commands, floor, ceiling, wrench, demand.up)
            rows, saturated = [(t, o, i) for t, o, i in corrected.tolist()], saturated or missed
        angles = tuple([angle for row in rows for angle in row[1:]])
        return tuple([row[0] for row in rows]), angles, saturated
