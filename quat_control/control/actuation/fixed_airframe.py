"""The controller's picture of its actuators: what to command, and what that really delivers."""

from __future__ import annotations

from math import exp, sqrt

from quat_control.control.actuation.fixed_allocator import FixedAllocator
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.vehicle import Vehicle


class FixedAirframe(Stateful):
    """Four fixed rotors, each lagging its command. Torques are angular accelerations, in rad/s^2.

    The model runs on the commands as they are sent, so it is ahead of the vehicle by the delay.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._motors = vehicle.motors
        self._allocator = FixedAllocator.of(vehicle)
        self._coefficients = vehicle.thrust_coefficients_n_s2
        rows = (vehicle.effectiveness * self._coefficients).T / (1.0, *vehicle.inertia_kg_m2)
        self._effects = tuple(tuple(row) for row in rows.tolist())
        self.joints: tuple[float, ...] = ()
        self.reset(0.0)

    def reset(self, speed: float) -> None:
        """Take every rotor to be turning steadily at this speed."""
        self.hold(speed)
        self._model = [speed] * len(self._effects)
        self.accel: Vec3 = ZERO
        """The angular acceleration that the rotors give now."""
        self.force: Vec3 = (0.0, 0.0, sum(self.thrusts))
        """The force that they gave over the last step, in body axes."""

    def hold(self, speed: float) -> None:
        """Command one speed of every rotor."""
        self.speeds: tuple[float, ...] = (speed,) * len(self._effects)
        self.thrusts: tuple[float, ...] = tuple(k * speed**2 for k in self._coefficients)
        self.saturated = False

    def command(self, force: Vec3, x: float, y: float, z: float) -> None:
        """Command a force in body axes and an angular acceleration, as far as they can be had."""
        self.thrusts, self.saturated = self._allocator.allocate(force[2], x, y, z)
        motors = self._motors
        self.speeds = tuple(
            [sqrt(f / k) for f, k in zip(self.thrusts, self._coefficients, strict=True)]
        )
        if self.saturated:  # Rounding must not take a speed past its limit.
            low, high = motors.min_speed_rad_s, motors.max_speed_rad_s
            self.speeds = tuple([min(max(speed, low), high) for speed in self.speeds])

    def advance(self, dt: float) -> Vec3:
        """Run the last command for dt. Return the mean angular acceleration that it gave."""
        motors, model = self._motors, self._model
        up, down = dt / motors.lag_up_s, dt / motors.lag_down_s
        left_up, left_down = exp(-up), exp(-down)
        mean_up, mean_down = (1.0 - left_up) / up, (1.0 - left_down) / down
        total = x = y = z = now_x = now_y = now_z = 0.0
        for index, (lift, ex, ey, ez) in enumerate(self._effects):
            goal = self.speeds[index]
            gap = model[index] - goal
            if gap < 0.0:
                mean, now = goal + gap * mean_up, goal + gap * left_up
            else:
                mean, now = goal + gap * mean_down, goal + gap * left_down
            model[index] = now
            mean *= mean
            now *= now
            total += lift * mean
            x, y, z = x + ex * mean, y + ey * mean, z + ez * mean
            now_x, now_y, now_z = now_x + ex * now, now_y + ey * now, now_z + ez * now
        self.accel = now_x, now_y, now_z
        self.force = 0.0, 0.0, total
        return x, y, z
