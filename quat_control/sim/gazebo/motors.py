"""The way from a command to Gazebo's motors, which have no delay, time-out or guard of their own.

In Gazebo the last speeds hold for ever, one NaN kills a motor for good, and a negative speed
pulls backward without limit. Its joints have no lag either.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import exp, inf, sqrt

from quat_control.sim.plant import noise
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.servos import Servos
from quat_control.vehicle import Vehicle


class Motors:
    def __init__(self, vehicle: Vehicle, params: PlantParams, step_s: float, seed: int) -> None:
        motors = vehicle.motors
        self._params, self._step_s, self._top = params, step_s, motors.max_speed_rad_s
        self._up, self._down = (
            exp(-step_s / (lag_s * params.lag_scale))
            for lag_s in (motors.lag_up_s, motors.lag_down_s)
        )
        self._jitter = noise.uniform(noise.generator(seed, "delay"), params.delay_jitter_s)
        self._pending: deque[tuple[float, list[float], Sequence[float]]] = deque()
        self._servos = vehicle.joints and Servos(vehicle, vehicle.joints, params.lag_scale)
        self._stopped = [0.0] * len(vehicle.rotors)
        self._targets, self._timeout_at_s = self._stopped, inf
        self.health: Sequence[float] = [1.0] * len(vehicle.rotors)
        self.speeds_rad_s = self._stopped
        """What the rotors should be turning at by now. Gazebo does not say."""

    @property
    def joints_rad(self) -> Sequence[float]:
        """The angles to send with the speeds. They are finite, and never wrapped."""
        return self._servos.angles_rad if self._servos else ()

    def assume(self, speeds_rad_s: Sequence[float]) -> None:
        """Take it that the rotors turn at these speeds, and hold them until a command arrives."""
        self.speeds_rad_s = self._targets = list(speeds_rad_s)

    def command(
        self, sample_time_s: float, speeds_rad_s: Sequence[float], joints_rad: Sequence[float] = ()
    ) -> None:
        """Take the answer to the IMU sample of that time. A speed that is NaN stops its motor."""
        speeds = [min(speed, self._top) if speed > 0.0 else 0.0 for speed in speeds_rad_s]
        # Gazebo pushes with the speeds and angles at the start of a step: half a step of delay.
        delay_s = self._params.delay_s + next(self._jitter) - 0.5 * self._step_s
        self._pending.append((sample_time_s + delay_s, speeds, joints_rad))

    def advance(self, time_s: float) -> list[float]:
        """Return the speeds to send for the step from `time_s`: the mean of those due in it."""
        if time_s >= self._timeout_at_s:
            self._targets = self._stopped
        mean, end_s, left_s = self._targets, time_s + self._step_s, self._step_s
        while self._pending and self._pending[0][0] < end_s:
            due_s, speeds, joints_rad = self._pending.popleft()
            share = min((end_s - due_s) / self._step_s, 1.0)
            changes = zip(mean, speeds, self._targets, strict=True)
            mean = [value + share * (new - old) for value, new, old in changes]
            self._targets, self._timeout_at_s = speeds, time_s + self._params.motor_timeout_s
            if self._servos:
                self._servos.advance(span_s := max(left_s - share * self._step_s, 0.0))
                self._servos.aim(joints_rad)
                left_s -= span_s
        if self._servos:
            self._servos.advance(left_s)
        sent = [
            min(max(speed, 0.0), self._top) * sqrt(health)
            for speed, health in zip(mean, self.health, strict=True)
        ]
        self.speeds_rad_s = [
            target + (speed - target) * (self._up if target > speed else self._down)
            for speed, target in zip(self.speeds_rad_s, sent, strict=True)
        ]
        return sent
