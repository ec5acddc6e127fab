"""The default rate law: linear ADRC of order 1. See docs/theory.md.

One body rate obeys  rate' = known + disturbance.  The known part is the torque that the rotors are
modelled to give. The disturbance is all the rest: wind, loads, and whatever the model has wrong.
An extended state observer estimates it from the gyro, and the command cancels it.

Z. Gao, "Scaling and bandwidth-parameterization based controller tuning", ACC (2003).
"""

from __future__ import annotations

from math import cos, exp, sqrt

from quat_control.config.attitude import AxisParams
from quat_control.config.laws import LawParams
from quat_control.control.rate_laws.base import RateLaw
from quat_control.rotations.floats import Vec3


class LinearAdrc(RateLaw):
    SAVED = (
        *("rate", "disturbance", "slow_disturbance", "innovation", "step_s", "l1", "l2"),
        "slow_share",
    )

    def configure(self, gains: AxisParams, law: LawParams) -> None:
        self._gains = gains
        self._rate_gain, self._direct_share = gains.rate_gain, gains.direct_share
        self.step_s = 0.0
        """The step that the three gains below were worked out for."""
        self.l1 = self.l2 = self.slow_share = 0.0

    def reset(self, rate: float, disturbance: float = 0.0) -> None:
        self.rate = rate
        self.disturbance = self.slow_disturbance = disturbance
        self.innovation = 0.0
        """By how much the last sample differed from what was expected."""

    def observe(self, gyro: float, known: float, dt: float) -> None:
        if not -1e-6 < dt - self.step_s < 1e-6:
            self._place_poles(dt)
        # Predict with the model, then correct both states by the innovation.
        expected = self.rate + known + dt * self.disturbance
        self.innovation = innovation = gyro - expected
        self.rate = expected + self.l1 * innovation
        self.disturbance += self.l2 * innovation
        self.slow_disturbance += self.slow_share * (self.disturbance - self.slow_disturbance)

    def command(
        self, target: float, rate: float, accel: float, feed: float, saturated: bool
    ) -> float:
        # cancel = s disturbance + (1 - s) lowpass(disturbance)
        slow = self.slow_disturbance
        cancel = slow + self._direct_share * (self.disturbance - slow)
        return self._rate_gain * (target - rate) + feed - cancel

    def sensitivity(self, last: Vec3 | None, push: float, dt: float) -> tuple[float, Vec3]:
        """Follow the last `observe`, for an unknown factor on the part `push` of its `known`.

        Return the derivatives by that factor of the expected rate, and of the observer's state.
        `last` is the latter from the step before; None takes `push` to have long been steady.
        """
        rate, disturbance, slow = last or (0.0, -push / dt, -push / dt)
        expected = rate + push + dt * disturbance
        disturbance -= self.l2 * expected
        slow += self.slow_share * (disturbance - slow)
        return expected, (expected - self.l1 * expected, disturbance, slow)

    def revise(self, sensitivity: Vec3, change: float) -> None:
        """Take the state that there would be, had that factor always been greater by `change`."""
        self.rate += change * sensitivity[0]
        self.disturbance += change * sensitivity[1]
        self.slow_disturbance += change * sensitivity[2]

    def _place_poles(self, dt: float) -> None:
        """Set the gains whose poles are exp(s dt), for the roots s of s^2 + 2 z w s + w^2."""
        z, angle = self._gains.observer_damping, self._gains.observer_bandwidth_rad_s * dt
        if z < 1.0:
            total = 2.0 * exp(-z * angle) * cos(angle * sqrt(1.0 - z * z))
        else:
            spread = sqrt(z * z - 1.0)
            total = exp((spread - z) * angle) + exp(-(spread + z) * angle)
        product = exp(-2.0 * z * angle)
        self.step_s = dt
        self.l1 = 1.0 - product
        self.l2 = (1.0 + product - total) / dt
        self.slow_share = 1.0 - exp(-self._gains.slow_bandwidth_rad_s * dt)
