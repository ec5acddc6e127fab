"""Han's nonlinear ADRC.

J. Han, "From PID to Active Disturbance Rejection Control", IEEE Trans. Ind. Electron. 56 (2009).
"""

from __future__ import annotations

from math import copysign, sqrt
from typing import Final

from quat_control.config.attitude import AxisParams
from quat_control.config.laws import LawParams
from quat_control.control.rate_laws.ladrc2 import OBSERVER_STATE, ExtendedStateObserver
from quat_control.rotations.floats import clamp

_MOST_BRAKINGS: Final = 4.0  # Bounds the acceleration that the tracking differentiator plans.
_MOST_INNOVATION: Final = 16.0  # In linear zones. With lower gains, recovery would take minutes.


def fal(error: float, alpha: float, delta: float) -> float:
    """Return a signed power of the error, made linear within delta of zero."""
    if abs(error) <= delta:
        return float(error / delta ** (1.0 - alpha))
    return copysign(abs(error) ** alpha, error)


def fhan(x1: float, x2: float, r: float, h: float) -> float:
    """Return the x2', at most r in size, that brings x1 and x2 = x1' to 0 soonest in steps of h."""
    d, a0 = r * h * h, h * x2
    s = x1 + a0
    a = a0 + (s if abs(s) <= d else copysign(0.5 * (sqrt(d * (d + 8.0 * abs(s))) - d), s))
    return -r * a / d if abs(a) <= d else -copysign(r, a)


class HanAdrc(ExtendedStateObserver):
    """A tracking differentiator, an observer with `fal` gains, and `fhan` to combine them.

    Han ties the gains to the time step. Here they are those of `LinearAdrc2` for small errors, so
    that they mean the same at any IMU rate.
    """

    SAVED: tuple[str, ...] = (*OBSERVER_STATE, "target", "target_accel")

    def configure(self, gains: AxisParams, law: LawParams) -> None:
        super().configure(gains, law)
        kd = law.accel_gain / self._response_s
        self._horizon_s = 1.0 / sqrt(gains.rate_gain * kd)
        self._damping = 0.5 * kd * self._horizon_s
        self._jerk = law.han_jerk * gains.braking_rad_s2 / self._response_s

    def reset(self, rate: float, disturbance: float = 0.0) -> None:
        super().reset(rate, disturbance)
        self.target, self.target_accel = rate, 0.0

    def command(
        self, target: float, rate: float, accel: float, feed: float, saturated: bool
    ) -> float:
        smoothing_s = max(self._law.han_smoothing / self._gains.rate_gain, self.longest_step_s)
        bend = fhan(self.target - target, self.target_accel, self._jerk, smoothing_s)
        self.target += self.step_s * self.target_accel
        most = _MOST_BRAKINGS * self._gains.braking_rad_s2
        self.target_accel = clamp(self.target_accel + self.step_s * bend, -most, most)
        shortfall = self.target_accel + feed - accel - self.cancel
        jerk = -fhan(self.target - rate, self._damping * shortfall, self._jerk, self._horizon_s)
        return accel + self._response_s * jerk

    def _weigh(self, innovation: float) -> tuple[float, float]:
        size = clamp(abs(innovation) / self._law.han_linear_rad_s, 1.0, _MOST_INNOVATION)
        return innovation * fal(size, 0.5, 1.0) / size, innovation * fal(size, 0.25, 1.0) / size
