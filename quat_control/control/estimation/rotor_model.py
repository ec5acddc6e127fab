"""What the rotors make of their commands: each lags, speed' = (command - speed) / lag.

The model runs on the commands as they are sent, so it is ahead of the vehicle by the link's delay.
"""

from __future__ import annotations

from abc import abstractmethod
from math import exp

from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Damage, Delivered, RotorState
from quat_control.rotations.floats import ZERO, Vec3, thrust_direction
from quat_control.vehicle import Joints, Vehicle


class RotorModel(Stateful):
    SAVED: tuple[str, ...] = ("speeds_rad_s",)

    def __init__(self, vehicle: Vehicle) -> None:
        self._lag_up_s, self._lag_down_s = vehicle.motors.lag_up_s, vehicle.motors.lag_down_s
        self.speeds_rad_s = [0.0] * len(vehicle.rotors)

    @abstractmethod
    def advance(self, delivered: Delivered, dt: float, damage: Damage | None = None) -> RotorState:
        """Run the last commands for dt."""

    def _spin(self, delivered: Delivered, dt: float) -> list[float]:
        """Move `speeds_rad_s` on, exactly. Return each rotor's mean speed over the step."""
        if delivered.found_at_rad_s is not None:
            self.speeds_rad_s = [delivered.found_at_rad_s] * len(self.speeds_rad_s)
        up, down = dt / self._lag_up_s, dt / self._lag_down_s
        left_up, left_down = exp(-up), exp(-down)
        mean_up, mean_down = (1.0 - left_up) / up, (1.0 - left_down) / down
        speeds, means = self.speeds_rad_s, []
        for index, goal in enumerate(delivered.speeds_rad_s):
            gap = speeds[index] - goal
            if gap < 0.0:
                speeds[index] = goal + gap * left_up
                means.append(goal + gap * mean_up)
            else:
                speeds[index] = goal + gap * left_down
                means.append(goal + gap * mean_down)
        return means


class _Effect:
    """One rotor's force and torque, over its speed squared."""

    def __init__(self, values: list[float]) -> None:
        self.push_x, self.push_y, self.push_z, self.turn_x, self.turn_y, self.turn_z = values


class FixedRotors(RotorModel):
    def __init__(self, vehicle: Vehicle) -> None:
        super().__init__(vehicle)
        columns = (vehicle.wrench_matrix * vehicle.thrust_coefficients_n_s2).T
        rows = (columns / (1, 1, 1, *vehicle.inertia_kg_m2)).tolist()
        self._effects = [_Effect(row) for row in rows]

    def advance(self, delivered: Delivered, dt: float, damage: Damage | None = None) -> RotorState:
        means, speeds = self._spin(delivered, dt), self.speeds_rad_s
        # (force, torque) = sum of effect x speed^2
        damaged, health = (-1, 1.0) if damage is None else (damage.rotor, damage.health)
        fx = fy = fz = x = y = z = now_x = now_y = now_z = 0.0
        for index, effect in enumerate(self._effects):
            mean, now = means[index], speeds[index]
            mean, now = mean * mean, now * now
            if index == damaged:
                mean, now = health * mean, health * now
            fx += effect.push_x * mean
            fy += effect.push_y * mean
            fz += effect.push_z * mean
            x += effect.turn_x * mean
            y += effect.turn_y * mean
            z += effect.turn_z * mean
            now_x += effect.turn_x * now
            now_y += effect.turn_y * now
            now_z += effect.turn_z * now
        return RotorState(
            (fx, fy, fz), (x, y, z), (now_x, now_y, now_z), (), delivered.saturated, tuple(means)
        )


class TiltingRotors(RotorModel):
    """Each joint lags its command too."""

    SAVED: tuple[str, ...] = ("speeds_rad_s", "joints_rad", "torque")

    def __init__(self, vehicle: Vehicle, joints: Joints) -> None:
        super().__init__(vehicle)
        self._joint_lag_s, self._inertia = joints.lag_s, vehicle.inertia_kg_m2
        self._arms_m, self._axes = vehicle.arms_m, vehicle.outer_axes
        self._coefficient_n_s2 = vehicle.motors.thrust_coefficient_n_s2
        kappa = vehicle.motors.torque_per_thrust_m
        self._drags = [rotor.spin_sign * kappa for rotor in vehicle.rotors]
        self.joints_rad: tuple[float, ...] = (0.0,) * 2 * len(vehicle.rotors)
        self.torque: Vec3 = ZERO

    def advance(self, delivered: Delivered, dt: float, damage: Damage | None = None) -> RotorState:
        share = 1.0 - exp(-dt / self._joint_lag_s)
        self._spin(delivered, dt)
        goals = delivered.joints_rad
        angles = tuple([now + share * (goals[at] - now) for at, now in enumerate(self.joints_rad)])
        self.joints_rad = angles
        # force = sum of f;  torque = sum of r x f - s kappa f
        fx = fy = fz = tx = ty = tz = 0.0
        for index, (rx, ry, rz) in enumerate(self._arms_m):
            speed = self.speeds_rad_s[index]
            thrust = self._coefficient_n_s2 * speed * speed
            x, y, z = thrust_direction(angles[2 * index], angles[2 * index + 1], self._axes[index])
            x, y, z, drag = thrust * x, thrust * y, thrust * z, self._drags[index]
            fx, fy, fz = fx + x, fy + y, fz + z
            tx += ry * z - rz * y - drag * x
            ty += rz * x - rx * z - drag * y
            tz += rx * y - ry * x - drag * z
        jx, jy, jz = self._inertia
        last_x, last_y, last_z = self.torque if delivered.found_at_rad_s is None else ZERO
        self.torque = x, y, z = tx / jx, ty / jy, tz / jz
        mean = 0.5 * (last_x + x), 0.5 * (last_y + y), 0.5 * (last_z + z)
        return RotorState((fx, fy, fz), mean, self.torque, angles, delivered.saturated)


def rotor_model_of(vehicle: Vehicle) -> RotorModel:
    return TiltingRotors(vehicle, vehicle.joints) if vehicle.joints else FixedRotors(vehicle)
