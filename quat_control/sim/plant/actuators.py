"""The motors: delayed commands in, force and torque on the body out."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import exp, inf, sqrt

from quat_control.sim.plant import noise
from quat_control.sim.plant.params import PlantParams
from quat_control.vehicle import Vehicle

Wrench = tuple[float, float, float, float, float, float]
"""Force, then torque about the body's origin, in body axes."""

_INSTANT_S = 1e-9


class Actuators:
    """Rotors with a first-order lag, solved exactly between one command's arrival and the next."""

    def __init__(self, vehicle: Vehicle, params: PlantParams, seed: int) -> None:
        motors = vehicle.motors
        self._vehicle, self._params = vehicle, params
        self._lags_s = motors.lag_up_s * params.lag_scale, motors.lag_down_s * params.lag_scale
        self._jitter = noise.uniform(noise.generator(seed, "delay"), params.delay_jitter_s)
        self._pending: deque[tuple[float, list[float]]] = deque()
        self._stopped = [0.0] * len(vehicle.rotors)
        self._targets, self._timeout_at_s = self._stopped, inf
        self.speeds_rad_s = self._stopped
        self.set_health([1.0] * len(vehicle.rotors))

    def set_health(self, shares: Sequence[float]) -> None:
        """Give each rotor this share of its proper thrust and drag torque."""
        coefficients = [
            k * self._params.thrust_scale for k in self._vehicle.thrust_coefficients_n_s2
        ]
        self._effects = (self._vehicle.effectiveness * shares * coefficients).T.tolist()

    def spin_to_carry(self, weight_n: float) -> None:
        """Put the rotors at once at the speeds of a steady hover, as far as they reach."""
        motors = self._vehicle.motors
        coefficient = motors.thrust_coefficient_n_s2 * self._params.thrust_scale
        self.speeds_rad_s = self._targets = [
            min(sqrt(share * weight_n / coefficient), motors.max_speed_rad_s)
            for share in self._vehicle.mixer[:, 0].tolist()
        ]

    @property
    def joints_rad(self) -> Sequence[float]:
        return ()

    def command(
        self, sample_time_s: float, speeds_rad_s: Sequence[float], joints_rad: Sequence[float] = ()
    ) -> None:
        """Take the answer to the IMU sample of that time. A speed that is NaN stops its motor."""
        top = self._vehicle.motors.max_speed_rad_s
        speeds = [(speed if speed < top else top) if speed > 0.0 else 0.0 for speed in speeds_rad_s]
        self._pending.append((sample_time_s + self._params.delay_s + next(self._jitter), speeds))

    def advance(self, time_s: float, step_s: float) -> Wrench:
        """Move on by one step from `time_s`, and return the mean wrench over it."""
        pending, end_s = self._pending, time_s + step_s
        if time_s >= self._timeout_at_s:
            self._targets = self._stopped
        thrust = roll = pitch = yaw = 0.0
        lag_up_s, lag_down_s = self._lags_s
        while time_s < end_s - _INSTANT_S:
            while pending and pending[0][0] <= time_s + _INSTANT_S:
                self._targets = pending.popleft()[1]
                self._timeout_at_s = time_s + self._params.motor_timeout_s
            span_s = (pending[0][0] if pending and pending[0][0] < end_s else end_s) - time_s
            up, down = exp(-span_s / lag_up_s), exp(-span_s / lag_down_s)
            speeds = []
            for speed, target, (f, x, y, z) in zip(
                self.speeds_rad_s, self._targets, self._effects, strict=True
            ):
                gap = speed - target
                if gap < 0.0:
                    left, lag_s = gap * up, lag_up_s
                else:
                    left, lag_s = gap * down, lag_down_s
                speeds.append(target + left)
                # The integral of (target + gap e^(-t / lag))^2 over the span.
                area = target * target * span_s
                area += lag_s * (gap - left) * (2.0 * target + 0.5 * (gap + left))
                thrust += f * area
                roll += x * area
                pitch += y * area
                yaw += z * area
            self.speeds_rad_s = speeds
            time_s += span_s
        return 0.0, 0.0, thrust / step_s, roll / step_s, pitch / step_s, yaw / step_s
