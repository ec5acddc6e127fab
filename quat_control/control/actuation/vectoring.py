"""Point a tilt-rotor's thrusters, within what their joints can follow. See docs/tiltrotor.md."""

from __future__ import annotations

from typing import Final

import numpy as np

from quat_control.control.actuation.gimbal import Gimbal
from quat_control.control.actuation.vectored_allocator import TiltAllocator
from quat_control.control.stages import Demand
from quat_control.rotations.floats import UP, Vec3, clamp, norm3, thrust_direction
from quat_control.vehicle import Joints, Vehicle

# The share of a joint's travel that steady force may use. The rest is for torque.
_ROOM: Final = 0.75
_NEGLIGIBLE_N: Final = 1e-6

Angles = tuple[float, ...]
"""Outer and inner, thruster by thruster."""


class ThrustVectoring:
    def __init__(self, vehicle: Vehicle, joints: Joints) -> None:
        self._inertia = vehicle.inertia_kg_m2
        self._least_n, self._most_n = vehicle.motors.min_thrust_n, vehicle.motors.max_thrust_n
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
        least, most, now = self._least_n, self._most_n, demand.rotors.joints_rad
        jx, jy, jz = self._inertia
        x, y, z = demand.torque
        forces, saturated = self._allocator.forces(
            demand.force_n, (jx * x, jy * y, jz * z), demand.up, fade
        )
        thrusts: list[float] = []
        angles: list[float] = []
        spans, exact = [], True
        for index, (fx, fy, fz) in enumerate(forces):
            gimbal = self._gimbals[index]
            outer, inner = last[2 * index], last[2 * index + 1]
            # A force too small for an idling rotor says nothing about where it should point.
            if norm3(fx, fy, fz) > least + 1e-9:
                outer, inner = gimbal.nearest((fx, fy, fz), (outer, inner))
            outers, inners = gimbal.spans((now[2 * index], now[2 * index + 1]), inner)
            outer = clamp(outer, outers[0], outers[1])
            inner = clamp(inner, inners[0], inners[1])
            dx, dy, dz = thrust_direction(outer, inner, gimbal.axis)
            thrust = clamp(fx * dx + fy * dy + fz * dz, least, most)
            missing = norm3(thrust * dx - fx, thrust * dy - fy, thrust * dz - fz)
            exact = exact and missing < _NEGLIGIBLE_N
            thrusts.append(thrust)
            angles.append(outer)
            angles.append(inner)
            spans.append((outers, inners))
        if exact:
            return tuple(thrusts), tuple(angles), saturated

        commands = np.column_stack((thrusts, angles[::2], angles[1::2]))
        floor = np.array([(least, outers[0], inners[0]) for outers, inners in spans])
        ceiling = np.array([(most, outers[1], inners[1]) for outers, inners in spans])
        wrench = self._allocator.matrix @ np.ravel(forces)
        rows, missed = self._allocator.correct(commands, floor, ceiling, wrench, demand.up)
        return tuple(rows[:, 0].tolist()), tuple(rows[:, 1:].ravel().tolist()), saturated or missed
