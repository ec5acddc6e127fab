"""PID on the rate, plain and with the observer."""

from __future__ import annotations

from math import expm1
from typing import Final

from quat_control.config.attitude import AxisParams
from quat_control.config.laws import LawParams
from quat_control.control.rate_laws.base import RateLaw
from quat_control.control.rate_laws.ladrc2 import OBSERVER_STATE, ExtendedStateObserver
from quat_control.rotations.floats import clamp

_SHORT: Final = 0.1  # An axis that lacks this share of its planned braking is itself saturated.
_MOST_RAD_S2: Final = 1000.0


def _bounded(integral: float) -> float:
    return clamp(integral, -_MOST_RAD_S2, _MOST_RAD_S2)


def _winding_up(error: float, missing: float, braking: float) -> bool:
    """Tell whether the motors already fail to give what the integral would ask more of.

    Asked of each axis, because a saturated yaw or thrust must not freeze the integrals of tilt.
    """
    return error * missing > 0.0 and abs(missing) > _SHORT * braking


class Pid(RateLaw):
    """D acts on the measurement, low-passed at the axis's observer bandwidth.

    The integral stands for the disturbance, with the opposite sign.
    """

    SAVED = ("rate", "disturbance", "slope", "step_s")

    def configure(self, gains: AxisParams, law: LawParams) -> None:
        self._gains, self._law = gains, law

    def reset(self, rate: float, disturbance: float = 0.0) -> None:
        self.rate, self.disturbance = rate, disturbance
        self.slope = self.step_s = 0.0

    def observe(self, gyro: float, known: float, dt: float) -> None:
        blend = -expm1(-self._gains.observer_bandwidth_rad_s * dt)
        self.slope += blend * ((gyro - self.rate) / dt - self.slope)
        self.rate, self.step_s = gyro, dt

    def command(
        self, target: float, rate: float, accel: float, feed: float, saturated: bool
    ) -> float:
        law, gains = self._law, self._gains
        push = law.pid_p * gains.rate_gain * (target - rate)
        wanted = push + feed + law.pid_d * (feed - self.slope) - self.disturbance
        if not (saturated and _winding_up(push, wanted - accel, gains.braking_rad_s2)):
            step = law.pid_i * gains.rate_gain * push * self.step_s
            self.disturbance = _bounded(self.disturbance - step)
        return wanted


class ObservedPid(ExtendedStateObserver):
    """P and I act on the gyro itself. The observer gives D its acceleration, and cancels loads."""

    SAVED: tuple[str, ...] = (*OBSERVER_STATE, "integral")

    def reset(self, rate: float, disturbance: float = 0.0) -> None:
        super().reset(rate, disturbance)
        self.integral = 0.0

    def observe(self, gyro: float, known: float, dt: float) -> None:
        super().observe(gyro, known, dt)
        self.rate = gyro

    def command(
        self, target: float, rate: float, accel: float, feed: float, saturated: bool
    ) -> float:
        law, gains = self._law, self._gains
        push = law.pid_p * gains.rate_gain * (target - rate)
        damping = law.pid_d * (feed - accel - self.disturbance)
        wanted = push + feed + damping + self.integral - self.cancel
        if not law.pid_eso_i:  # Switched off in flight, it must not stay where it was.
            self.integral = 0.0
        elif not (saturated and _winding_up(push, wanted - accel, gains.braking_rad_s2)):
            step = law.pid_eso_i * gains.rate_gain * push * self.step_s
            self.integral = _bounded(self.integral + step)
        return wanted
