"""Which gains are searched, on what scales and between what limits."""

from __future__ import annotations

from math import exp, log
from typing import NamedTuple

from quat_control.config import Params
from quat_control.tuning.tune.measures import Axis
from quat_control.tuning.tune.objective import Goal

# The unit of each coordinate. A positive gain moves by factors, and the others by sums.
_FACTORS = {
    "angle_gain": 0.6,
    "rate_gain": 0.6,
    "braking_rad_s2": 0.6,
    "observer_bandwidth_rad_s": 1.0,
    "observer_damping": 1.5,
    "slow_bandwidth_rad_s": 1.0,
}
_SUMS = {"feed_forward": 0.4, "direct_share": 0.5, "lead": 0.8, "heading_smoothing_s": 0.08}
# Where it may start, as factors on the default. The others may start anywhere in their range.
_START_FACTORS = {
    "angle_gain": (1.0, 2.5),
    "rate_gain": (1.0, 2.2),
    "feed_forward": (0.3, 1.7),
    "observer_bandwidth_rad_s": (0.8, 3.5),
    "observer_damping": (0.25, 6.0),
    "slow_bandwidth_rad_s": (1.0, 2.5),
}
_MOST_SMOOTHING_S = 0.1  # A gyro's bias turns the heading by itself times this.
_LEAST_BRAKING = 0.6  # Of the most that the goal allows.
_PARTING_DAMPING = 0.7
_MOST_DAMPED_DIRECT = 0.6  # Near 1 the slow observer has no effect, so a search stalls there.
_QUICK = 2.3  # Times the default observer's bandwidth.
_BACKING_OFF = {
    "angle_gain": 2,
    "rate_gain": 1,
    "observer_bandwidth_rad_s": 1,
    "slow_bandwidth_rad_s": 1,
}
_UNUSED = {"ladrc1": (), "pid": ("observer_damping", "direct_share", "slow_bandwidth_rad_s")}


class Coordinate(NamedTuple):
    name: str
    low: float
    high: float

    def position(self, value: float) -> float:
        leaf, value = self.name.partition(".")[2], min(max(value, self.low), self.high)
        return log(value) / _FACTORS[leaf] if leaf in _FACTORS else value / _SUMS[leaf]

    def value(self, position: float) -> float:
        """Round as the parameter file will, so that what is flown is what is written."""
        leaf = self.name.partition(".")[2]
        value = exp(position * _FACTORS[leaf]) if leaf in _FACTORS else position * _SUMS[leaf]
        return float(f"{round(min(max(value, self.low), self.high), 4):.3g}")

    def span(self, default: float) -> tuple[float, float]:
        """Return the positions among which a search may start."""
        if factors := _START_FACTORS.get(self.name.partition(".")[2]):
            low, high = (self.position(factor * default) for factor in factors)
            return low, high
        return self.position(self.low), self.position(self.high)


def coordinates_of(params: Params, axis: Axis, goal: Goal) -> list[Coordinate]:
    unused = {*_UNUSED.get(params.law.kind, ("observer_damping",))}
    if axis.name == "yaw":  # Its loop is so much slower than the motors that these gain little.
        unused |= {"direct_share", "slow_bandwidth_rad_s", "lead"}
    at_rates = params.output.level == "rates"
    if at_rates:  # Only the angle loop is flown.
        unused = {*_FACTORS, *_SUMS} - {"angle_gain", "braking_rad_s2"}
    found = []
    for name, spec, _ in getattr(params, axis.name).entries(f"{axis.name}."):
        leaf, (low, high) = name.partition(".")[2], spec.limits
        if leaf == "braking_rad_s2":
            high = min(max(goal.braking_share * axis.authority_rad_s2, 2.0 * low), high)
            # Weak braking is a cheap way to keep the margins, and a search that takes it
            # early stays there. Its price, slow recovery from an upset, is not in the cost.
            low = max(_LEAST_BRAKING * high, low)
        if leaf in _FACTORS | _SUMS and leaf not in unused:
            found.append(Coordinate(name, low, high))
    if axis.name == "yaw" and not at_rates:
        found.append(Coordinate("model.heading_smoothing_s", 0.0, _MOST_SMOOTHING_S))
    return found


def backed_off(params: Params, axis: str, share: float) -> Params:
    """Return gains with more margin both ways, and less noise.

    Too much gain sets the rate loop ringing, so all its bandwidths fall. Too little leaves it
    slower than the angle loop, which then swings, so the angle gain falls twice as far.
    """
    changes = {}
    for name, spec, value in getattr(params, axis).entries(f"{axis}."):
        leaf = name.partition(".")[2]
        flown = leaf == "angle_gain" or params.output.level != "rates"
        if flown and (power := _BACKING_OFF.get(leaf)):
            changes[name] = float(f"{max(value * share**power, spec.limits[0]):.3g}")
    return params.updated(changes)


def valleys(whole: list[Coordinate], defaults: Params, axis: str) -> list[list[Coordinate]]:
    """Part the space into that of a damped observer and that of a quick, ringing one.

    The second wins where there is little delay. Unstable gains lie between the two, so a
    search seldom crosses.
    """
    damping, bandwidth = f"{axis}.observer_damping", f"{axis}.observer_bandwidth_rad_s"
    direct, ranges = f"{axis}.direct_share", {c.name: c for c in whole}
    if not {damping, direct} <= set(ranges):
        return [whole]
    quick = min(_QUICK * defaults.values()[bandwidth], 0.5 * ranges[bandwidth].high)
    damped = {
        damping: ranges[damping]._replace(low=_PARTING_DAMPING),
        direct: ranges[direct]._replace(high=_MOST_DAMPED_DIRECT),
    }
    ringing = {
        damping: ranges[damping]._replace(high=_PARTING_DAMPING),
        bandwidth: ranges[bandwidth]._replace(low=quick),
    }
    return [list((ranges | valley).values()) for valley in (damped, ringing)]
