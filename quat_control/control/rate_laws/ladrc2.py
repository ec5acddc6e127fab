"""Linear ADRC of order 2, and the observer that the order-2 laws share."""

from __future__ import annotations

from math import exp, expm1, sqrt
from typing import Final

from quat_control.config.attitude import AxisParams
from quat_control.config.laws import LawParams
from quat_control.control.rate_laws.base import RateLaw

OBSERVER_STATE: Final = (
    *("rate", "disturbance", "tracked_rate", "slow_disturbance", "cancel", "drift", "step_s"),
    "longest_step_s",
)


def observer_gains(bandwidth: float, dt: float) -> tuple[float, float, float]:
    """Return the correction gains that put all three poles at exp(-bandwidth dt)."""
    gap = -expm1(-bandwidth * dt)
    pole, speed = 1.0 - gap, gap / dt
    return 1.0 - pole**3, 1.5 * gap * speed * (1.0 + pole), gap * speed * speed


class ExtendedStateObserver(RateLaw):
    """The extended state observer of the plant rate'' = modelled jerk + drift.

    Its second state is the acceleration. The modelled share of that needs no estimate, so only the
    rest is kept, as `disturbance`.
    """

    SAVED: tuple[str, ...] = OBSERVER_STATE

    def configure(self, gains: AxisParams, law: LawParams) -> None:
        self._gains, self._law = gains, law
        self._bandwidth = law.observer_scale * sqrt(
            gains.observer_bandwidth_rad_s * gains.rate_gain
        )
        self._response_s = self._lag_s / (1.0 + gains.lead)

    def reset(self, rate: float, disturbance: float = 0.0) -> None:
        self.rate = self.tracked_rate = rate
        self.disturbance = self.slow_disturbance = self.cancel = disturbance
        self.drift = self.step_s = self.longest_step_s = 0.0

    def observe(self, gyro: float, known: float, dt: float) -> None:
        # Gains fit for a short step would diverge over a long one, so the long ones bound them.
        self.step_s, self.longest_step_s = dt, max(dt, 0.98 * self.longest_step_s)
        bandwidth = min(self._bandwidth, 1.0 / self.longest_step_s)
        l1, l2, l3 = observer_gains(bandwidth, dt)
        # A drift that lasted for ever would make the loop swing when the inertia is underrated.
        self.drift *= exp(-bandwidth * dt)
        expected = self.tracked_rate + known + dt * (self.disturbance + 0.5 * dt * self.drift)
        innovation = gyro - expected
        for_disturbance, for_drift = self._weigh(innovation)
        self.rate = self.tracked_rate = expected + l1 * innovation
        self.disturbance += dt * self.drift + l2 * for_disturbance
        self.drift += l3 * for_drift
        # Cancelling all of it at once would leave little margin for a wrong inertia or delay.
        gains, coming = self._gains, self.disturbance + self._response_s * self.drift
        self.slow_disturbance -= expm1(-gains.slow_bandwidth_rad_s * dt) * (
            coming - self.slow_disturbance
        )
        self.cancel = self.slow_disturbance + gains.direct_share * (coming - self.slow_disturbance)

    def _weigh(self, innovation: float) -> tuple[float, float]:
        return innovation, innovation


class LinearAdrc2(ExtendedStateObserver):
    """Asks for the jerk kp (rate error) + kd (acceleration error).

    kd is `accel_gain` over the motors' response time, and kp is `rate_gain` times kd.
    """

    def command(
        self, target: float, rate: float, accel: float, feed: float, saturated: bool
    ) -> float:
        wanted = self._gains.rate_gain * (target - rate) + feed
        return accel + self._law.accel_gain * (wanted - accel - self.cancel)
