"""What the stream of fixes says about itself: how old, how noisy, and whether it is alive."""

from __future__ import annotations

from typing import Final

from quat_control.config.safety import SafetyParams
from quat_control.control.checks import Unusable
from quat_control.control.estimation.repeats import RepeatWatch
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Vec3, add, dot
from quat_control.state import Fix

TOO_OLD: Final = "fix is older than its timeout"
# A fix stamped further than this from the IMU is taken to be of just now.
_OTHER_CLOCK_S: Final = 10.0
_RESTARTED_S: Final = 1.0  # A stamp further back than this is a new clock, not a late fix.
_FROZEN_S: Final = 0.15
_NEVER_S: Final = 1e9

# Fixes.
_LEARNT_AFTER: Final = 10
_MEMORY: Final = 50

_OUTLIER: Final = 9.0  # Times the variance. No one fix counts for more.


class NoiseEstimate(Stateful):
    """The variance of a measurement, on one axis, from how much its innovations jump about.

    Whatever error the filter has changes slowly, and so drops out of the difference.
    """

    SAVED = ("variance", "count", "residual")

    def __init__(self, first: float, least: float) -> None:
        self._least = least * least
        self.variance = first * first
        self.count = 0
        self.residual: Vec3 | None = None
        """The last innovation, less the correction that it led to."""

    @property
    def learnt(self) -> bool:
        return self.count >= _LEARNT_AFTER

    def update(self, innovation: Vec3) -> None:
        if self.residual is not None:
            # Two readings on three axes go into the difference.
            jump = add(innovation, self.residual, -1.0)
            seen = dot(jump, jump) / 6.0
            seen = min(seen, _OUTLIER * self.variance) if self.learnt else seen
            self.count = min(self.count + 1, _MEMORY)
            self.variance = max(self.variance + (seen - self.variance) / self.count, self._least)
        self.residual = innovation

    def corrected(self, by: Vec3) -> None:
        if self.residual is not None:
            self.residual = add(self.residual, by, -1.0)


class FixSource(Stateful):
    SAVED = ("position_noise", "velocity_noise", "repeats", "stamp", "heard_s", "odom_s")

    def __init__(self) -> None:
        self.position_noise = NoiseEstimate(first=0.02, least=0.001)
        self.velocity_noise = NoiseEstimate(first=0.05, least=0.005)
        self.repeats = RepeatWatch(_FROZEN_S)
        self.stamp: float | None = None
        self.heard_s = self.odom_s = -_NEVER_S

    def wants(self, params: SafetyParams, fix: Fix, now_s: float) -> bool:
        """`pose` stands in for `odom`; the two may not share a frame, and are never mixed."""
        if fix.velocity_m_s is not None:
            self.odom_s = now_s
            return True
        return now_s - self.odom_s > 0.5 * params.position_timeout_s

    def age_s(self, params: SafetyParams, fix: Fix, stamp: float) -> float:
        """Return how old a fix is at the IMU's stamp, or raise Unusable."""
        last = self.stamp
        self.stamp = fix.time_s
        if last is not None and fix.time_s and 0.0 <= last - fix.time_s < _RESTARTED_S:
            raise Unusable("fix stamp is repeated or late")
        age_s = stamp - fix.time_s if fix.time_s else 0.0
        if age_s > _OTHER_CLOCK_S or age_s < 0.0:
            return 0.0
        if age_s > params.position_timeout_s:
            raise Unusable(TOO_OLD)
        return age_s

    def is_news(self, fix: Fix, now_s: float, at_rest: bool) -> bool:
        """Return False for a position that only repeats the last, from a source that never does."""
        interval_s = min(now_s - self.heard_s, _RESTARTED_S)
        self.heard_s = now_s
        return not self.repeats.update(fix.position_m, interval_s, at_rest)
