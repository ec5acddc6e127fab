"""The controller's picture of four thrusters that each tilt on two axes."""

from __future__ import annotations

from math import exp, hypot, sqrt

import numpy as np

from quat_control.control.actuation.gimbal import Gimbal
from quat_control.control.actuation.vectored_allocator import TiltAllocator
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.tiltrotor import thrust_direction
from quat_control.vehicle import Joints, Vehicle

_UP: Vec3 = (0.0, 0.0, 1.0)
_ROOM = 0.75  # The share of a joint's travel that steady force may use. The rest is for torque.


class TiltAirframe(Stateful):
    """Has the members of `FixedAirframe`. Each rotor and each joint lags its command."""

    def __init__(self, vehicle: Vehicle, joints: Joints) -> None:
        self._vehicle, self._joints = vehicle, joints
        self._allocator = TiltAllocator(vehicle)
        self._gimbals = [Gimbal(joints, axis) for axis in vehicle.outer_axes]
        self.joints: tuple[float, ...] = (0.0,) * 2 * len(vehicle.rotors)
        self.reset(0.0)

    def reset(self, speed: float) -> None:
        self.hold(speed)
        self._model = [speed] * len(self._gimbals)
        self.accel: Vec3 = ZERO
        self.force: Vec3 = (0.0, 0.0, sum(self.thrusts))

    def hold(self, speed: float) -> None:
        """Command one speed of every rotor, and turn it upright by the shortest way."""
        count, k = len(self._gimbals), self._vehicle.motors.thrust_coefficient_n_s2
        self.speeds: tuple[float, ...] = (speed,) * count
        self.thrusts: tuple[float, ...] = (k * speed**2,) * count
        self.joints = tuple(
            angle
            for gimbal in self._gimbals
            for angle in gimbal.nearest(_UP, (gimbal.outer, gimbal.inner))
        )
        self.saturated = False

    def attainable(self, direction: Vec3) -> Vec3:
        """Return the direction, in body axes, nearest to this one that all thrusters can take."""
        if self._joints.outer_limit_deg is not None or self._joints.inner_limit_deg is not None:
            for gimbal in self._gimbals * 2:
                direction = gimbal.attainable(direction, _ROOM)
        return direction

    def command(
        self, force: Vec3, x: float, y: float, z: float, up: Vec3 = _UP, fade: bool = False
    ) -> None:
        """`up` is the world's z axis as seen from the body."""
        motors, (jx, jy, jz) = self._vehicle.motors, self._vehicle.inertia_kg_m2
        least, most = motors.min_thrust_n, motors.max_thrust_n
        forces, self.saturated = self._allocator.forces(force, (jx * x, jy * y, jz * z), up, fade)
        rows, lows, highs, exact = [], [], [], True
        for index, (gimbal, (fx, fy, fz)) in enumerate(
            zip(self._gimbals, forces.tolist(), strict=True)
        ):
            last, size = (self.joints[2 * index], self.joints[2 * index + 1]), hypot(fx, fy, fz)
            # A force too small for an idling rotor says nothing about where it should point.
            outer, inner = gimbal.nearest((fx, fy, fz), last) if size > least + 1e-9 else last
            outers, inners = gimbal.spans(inner)
            outer, inner = (
                min(max(outer, outers[0]), outers[1]),
                min(max(inner, inners[0]), inners[1]),
            )
            dx, dy, dz = thrust_direction(outer, inner, gimbal.axis)
            thrust = min(max(fx * dx + fy * dy + fz * dz, least), most)
            exact = exact and hypot(thrust * dx - fx, thrust * dy - fy, thrust * dz - fz) < 1e-6
            rows.append((thrust, outer, inner))
            lows.append((least, outers[0], inners[0]))
            highs.append((most, outers[1], inners[1]))
        if not exact:
            wrench = self._allocator.matrix @ forces.ravel()
            commands, floor, ceiling = np.array([rows, lows, highs])
            corrected, missed = self._allocator.correct(commands, floor, ceiling, wrench, up)
            rows, self.saturated = corrected.tolist(), self.saturated or missed
        k, low, high = (
            motors.thrust_coefficient_n_s2,
            motors.min_speed_rad_s,
            motors.max_speed_rad_s,
        )
        self.thrusts = tuple([row[0] for row in rows])
        self.speeds = tuple([min(max(sqrt(thrust / k), low), high) for thrust in self.thrusts])
        self.joints = tuple([angle for row in rows for angle in row[1:]])

    def advance(self, dt: float) -> Vec3:
        """Run the last command for dt. Return the mean angular acceleration that it gave."""
        vehicle, motors = self._vehicle, self._vehicle.motors
        share, forces = 1.0 - exp(-dt / self._joints.lag_s), []
        for index, (gimbal, goal) in enumerate(zip(self._gimbals, self.speeds, strict=True)):
            gap = self._model[index] - goal
            lag_s = motors.lag_up_s if gap < 0.0 else motors.lag_down_s
            self._model[index] = speed = goal + gap * exp(-dt / lag_s)
            gimbal.advance(self.joints[2 * index], self.joints[2 * index + 1], share)
            thrust = motors.thrust_coefficient_n_s2 * speed * speed
            forces += [
                thrust * d for d in thrust_direction(gimbal.outer, gimbal.inner, gimbal.axis)
            ]
        fx, fy, fz, tx, ty, tz = (self._allocator.matrix @ forces).tolist()
        (jx, jy, jz), (x, y, z) = vehicle.inertia_kg_m2, self.accel
        self.force, self.accel = (fx, fy, fz), (tx / jx, ty / jy, tz / jz)
        return 0.5 * (x + tx / jx), 0.5 * (y + ty / jy), 0.5 * (z + tz / jz)
