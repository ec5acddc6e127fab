"""The way from a command to Gazebo's motors, which have no delay, time-out or guard of their own.

In Gazebo the last speeds hold for ever, one NaN kills a motor for good, and a negative speed
pulls backward without limit. Its joints have no lag either.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import exp, sqrt

from quat_control.sim.plant.commands import CommandQueue
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.servos import Servos
from quat_control.vehicle import Vehicle


class MotorFeed:
    def __init__(self, vehicle: Vehicle, params: PlantParams, step_s: float, seed: int) -> None:
        motors = vehicle.motors
        self._step_s, self._top = step_s, motors.max_speed_rad_s
        self._up, self._down = (
            exp(-step_s / (lag_s * params.lag_scale))
            for lag_s in (motors.lag_up_s, motors.lag_down_s)
        )
        # Gazebo pushes with the speeds and angles at the start of a step: half a step of delay.
        self._commands = CommandQueue(vehicle, params, seed, early_s=0.5 * step_s)
        self._servos = vehicle.joints and Servos(vehicle, vehicle.joints, params.lag_scale)
        self.health: Sequence[float] = [1.0] * len(vehicle.rotors)
        self.speeds_rad_s = self._commands.targets_rad_s
        """What the rotors should be turning at by now. Gazebo does not say."""

    @property
    def joints_rad(self) -> Sequence[float]:
        """The angles to send with the speeds. They are finite, and never wrapped."""
        return self._servos.angles_rad if self._servos else ()

    def kill(self, rotors: Sequence[int | None]) -> None:
        self._commands.kill(rotors)

    @property
    def shaking_rad_s(self) -> float:
        return self.speeds_rad_s[self._commands.live_rotor]

    def assume(self, speeds_rad_s: Sequence[float]) -> None:
        """Take it that the rotors turn at these speeds, and hold them until a command arrives."""
        self.speeds_rad_s = self._commands.targets_rad_s = list(speeds_rad_s)

    def command(
        self, sample_time_s: float, speeds_rad_s: Sequence[float], joints_rad: Sequence[float] = ()
    ) -> None:
        """Take the answer to the IMU sample of that time. A speed that is NaN stops its motor."""
        self._commands.send(sample_time_s, speeds_rad_s, joints_rad)

    def advance(self, time_s: float) -> list[float]:
        """Return the speeds to send for the step from `time_s`: the mean of those due in it."""
        commands, end_s, left_s = self._commands, time_s + self._step_s, self._step_s
        commands.check_timeout(time_s)
        mean = commands.targets_rad_s
        while commands.next_due_s < end_s:
            share = min((end_s - commands.next_due_s) / self._step_s, 1.0)
            before = commands.targets_rad_s
            joints_rad = commands.deliver(time_s)
            changes = zip(mean, commands.targets_rad_s, before, strict=True)
            mean = [value + share * (new - old) for value, new, old in changes]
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
