"""PID on the rate, plain and with the observer."""

from __future__ import annotations

from math import expm1

from quat_control.config import Params
from quat_control.control.rate_laws.base import RateLaw
from quat_control.control.rate_laws.ladrc2 import Observing

_SHORT = 0.1  # An axis that lacks this share of its planned braking is itself saturated.
_MOST_RAD_S2 = 1000.0


def _bounded(integral: float) -> float:
    return min(max(integral, -_MOST_RAD_S2), _MOST_RAD_S2)


def _winding_up(error: float, missing: float, braking: float) -> bool:
    """Tell whether the motors already fail to give what the integral would ask more of.

    Asked of each axis, because a saturated yaw or thrust must not freeze the integrals of tilt.
    """
    return error * missing > 0.0 and abs(missing) > _SHORT * braking


class Pid(RateLaw):
    """D acts on the measurement, low-passed at the axis's observer bandwidth.

    The integral stands for the disturbance, with the opposite sign.
    """

    def configure(self, params: Params) -> None:
        self._law = params.law
        self._gains = params.tilt if self._axis == "tilt" else params.yaw

    def reset(self, rate: float, disturbance: float = 0.0) -> None:
        self.rate, self.disturbance = rate, disturbance
        self._slope = self._dt = 0.0

    def observe(self, gyro: float, known: float, dt: float) -> None:
        blend = -expm1(-self._gains.observer_bandwidth_rad_s * dt)
        self._slope += blend * ((gyro - self.rate) / dt - self._slope)
        self.rate, self._dt = gyro, dt

    def command(
        self, target: float, rate: float, accel: float, feed: float, saturated: bool
    ) -> float:
        law, gains = self._law, self._gains
        push = law.pid_p * gains.rate_gain * (target - rate)
        wanted = push + feed + law.pid_d * (feed - self._slope) - self.disturbance
        if not (saturated and _winding_up(push, wanted - accel, gains.braking_rad_s2)):
            step = law.pid_i * gains.rate_gain * push * self._dt
            self.disturbance = _bounded(self.disturbance - step)
        return wanted


class ObservedPid(Observing):
    """P and I act on the gyro itself. The observer gives D its acceleration, and cancels loads."""

    def reset(self, rate: float, disturbance: float = 0.0) -> None:
        super().reset(rate, disturbance)
        self._integral = 0.0

    def observe(self, gyro: float, known: float, dt: float) -> None:
        super().observe(gyro, known, dt)
        self.rate = gyro

    def command(
        self, target: float, rate: float, accel: float, feed: float, saturated: bool
    ) -> float:
        law, gains = self._law, self._gains
        push = law.pid_p * gains.rate_gain * (target - rate)
        damping = law.pid_d * (feed - accel - self.disturbance)
        wanted = push + feed + damping + self._integral - self._cancel
        if not law.pid_eso_i:  # Switched off in flight, it must not stay where it was.
            self._integral = 0.0
        elif not (saturated and _winding_up(push, wanted - accel, gains.braking_rad_s2)):
            step = law.pid_eso_i * gains.rate_gain * push * self._dt
            self._integral = _bounded(self._integral + step)
        return wanted
