"""The default rate law."""

from __future__ import annotations

from math import cos, exp, sqrt

from quat_control.config import Params
from quat_control.control.rate_laws.base import RateLaw
from quat_control.rotations.floats import Vec3


class LinearAdrc(RateLaw):
    """Linear ADRC of order 1, for the plant rate' = known + disturbance."""

    def configure(self, params: Params) -> None:
        self.params = params.tilt if self._axis == "tilt" else params.yaw
        self._dt = self._l2 = self._blend = 0.0
        self.rate_share = 0.0
        """The share of a surprise that goes into the rate."""

    def reset(self, rate: float, disturbance: float = 0.0) -> None:
        self.rate = rate
        self.disturbance = self._slow = disturbance
        self.surprise = 0.0
        """By how much the last sample differed from what was expected."""

    def observe(self, gyro: float, known: float, dt: float) -> None:
        if not -1e-6 < dt - self._dt < 1e-6:
            self._place_poles(dt)
        expected = self.rate + known + dt * self.disturbance
        self.surprise = surprise = gyro - expected
        self.rate = expected + self.rate_share * surprise
        self.disturbance += self._l2 * surprise
        self._slow += self._blend * (self.disturbance - self._slow)

    def command(
        self, target: float, rate: float, accel: float, feed: float, saturated: bool
    ) -> float:
        params = self.params
        cancel = self._slow + params.direct_share * (self.disturbance - self._slow)
        return params.rate_gain * (target - rate) + feed - cancel

    def sensitivity(self, last: Vec3 | None, push: float, dt: float) -> tuple[float, Vec3]:
        """Follow the last `observe`, for an unknown factor on the part `push` of its `known`.

        Return the derivatives by that factor of the expected rate, and of the observer's state.
        `last` is the latter from the step before; None takes `push` to have long been steady.
        """
        rate, disturbance, slow = last or (0.0, -push / dt, -push / dt)
        expected = rate + push + dt * disturbance
        disturbance -= self._l2 * expected
        slow += self._blend * (disturbance - slow)
        return expected, (expected - self.rate_share * expected, disturbance, slow)

    def revise(self, sensitivity: Vec3, change: float) -> None:
        """Take the state that there would be, had that factor always been greater by `change`."""
        self.rate += change * sensitivity[0]
        self.disturbance += change * sensitivity[1]
        self._slow += change * sensitivity[2]

    def _place_poles(self, dt: float) -> None:
        """Set the gains whose poles are exp(s dt), for the roots s of s^2 + 2 z w s + w^2."""
        z, angle = self.params.observer_damping, self.params.observer_bandwidth_rad_s * dt
        if z < 1.0:
            total = 2.0 * exp(-z * angle) * cos(angle * sqrt(1.0 - z * z))
        else:
            spread = sqrt(z * z - 1.0)
            total = exp((spread - z) * angle) + exp(-(spread + z) * angle)
        product = exp(-2.0 * z * angle)
        self._dt, self.rate_share, self._l2 = dt, 1.0 - product, (1.0 + product - total) / dt
        self._blend = 1.0 - exp(-self.params.slow_bandwidth_rad_s * dt)
