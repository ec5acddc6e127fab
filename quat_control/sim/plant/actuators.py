"""The motors: delayed commands in, force and torque on the body out."""

from __future__ import annotations

from collections.abc import Sequence
from math import exp
from typing import Final

from quat_control.sim.plant.commands import CommandQueue
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.thrust import hover_speeds, rotor_wrenches, thrust_coefficients
from quat_control.sim.plant.truth import Wrench
from quat_control.vehicle import Vehicle

_INSTANT_S: Final = 1e-9


class Actuators:
    """Rotors with a first-order lag, solved exactly between one command's arrival and the next."""

    joints_rad: Sequence[float] = ()

    def __init__(self, vehicle: Vehicle, params: PlantParams, seed: int) -> None:
        motors = vehicle.motors
        self._vehicle, self._params = vehicle, params
        self._lags_s = motors.lag_up_s * params.lag_scale, motors.lag_down_s * params.lag_scale
        self._commands = CommandQueue(vehicle, params, seed)
        self.speeds_rad_s = self._commands.targets_rad_s
        self.set_health([1.0] * len(vehicle.rotors))

    def set_health(self, shares: Sequence[float]) -> None:
        """Give each rotor this share of its proper thrust and drag torque."""
        proper = thrust_coefficients(self._vehicle, self._params)
        self._coefficients_n_s2 = [k * share for k, share in zip(proper, shares, strict=True)]
        self._wrenches = rotor_wrenches(self._vehicle, self._coefficients_n_s2, self.joints_rad)

    def kill(self, rotors: Sequence[int | None]) -> None:
        self._commands.kill(rotors)

    @property
    def shaking_rad_s(self) -> float:
        return self.speeds_rad_s[self._commands.live_rotor]

    def spin_to_carry(self, weight_n: float) -> None:
        """Put the rotors at once at the speeds of a steady hover, as far as they reach."""
        self.speeds_rad_s = hover_speeds(self._vehicle, self._params, weight_n)
        self._commands.targets_rad_s = self.speeds_rad_s

    def command(
        self, sample_time_s: float, speeds_rad_s: Sequence[float], joints_rad: Sequence[float] = ()
    ) -> None:
        """Take the answer to the IMU sample of that time. A speed that is NaN stops its motor."""
        self._commands.send(sample_time_s, speeds_rad_s)

    def advance(self, time_s: float, step_s: float) -> Wrench:
        """Move on by one step from `time_s`, and return the mean wrench over it."""
        commands, end_s = self._commands, time_s + step_s
        commands.check_timeout(time_s)
        lag_up_s, lag_down_s = self._lags_s
        speeds, wrenches = self.speeds_rad_s.copy(), self._wrenches
        fx = fy = fz = tx = ty = tz = 0.0
        while time_s < end_s - _INSTANT_S:
            while commands.next_due_s <= time_s + _INSTANT_S:
                commands.deliver(time_s)
            span_s = (commands.next_due_s if commands.next_due_s < end_s else end_s) - time_s
            up, down = exp(-span_s / lag_up_s), exp(-span_s / lag_down_s)
            for index, target in enumerate(commands.targets_rad_s):
                # speed(t) = target + gap e^(-t / lag), and `area` is the integral of its square.
                gap = speeds[index] - target
                if gap < 0.0:
                    left, lag_s = gap * up, lag_up_s
                else:
                    left, lag_s = gap * down, lag_down_s
                speeds[index] = target + left
                area = target * target * span_s
                area += lag_s * (gap - left) * (2.0 * target + 0.5 * (gap + left))
                x, y, z, roll, pitch, yaw = wrenches[index]
                fx, fy, fz = fx + area * x, fy + area * y, fz + area * z
                tx, ty, tz = tx + area * roll, ty + area * pitch, tz + area * yaw
            time_s += span_s
        self.speeds_rad_s = speeds
        return fx / step_s, fy / step_s, fz / step_s, tx / step_s, ty / step_s, tz / step_s
