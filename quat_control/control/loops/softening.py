"""Gains for a vehicle that oscillates, when the cause is not known.

Too much gain, too little inertia and too much delay all call for less torque for each error. Taking
that from any one gain upsets the balance of the loops, so it is spread. The powers are empirical.
"""

from __future__ import annotations

from quat_control.config import Params

_POWERS = {
    "rate_gain": 0.5,
    "angle_gain": 0.6,
    "direct_share": 2.0,
    "slow_bandwidth_rad_s": 1.0,
    "lead": 1.0,
}
_B0_POWER = -0.5
POSITION_POWER = 0.5


def softened(params: Params, share: float) -> Params:
    """Return parameters whose rate loops keep this share of their gain."""
    if share == 1.0:
        return params
    changes: dict[str, object] = {}
    for name, spec, value in params.entries():
        group, _, gain = name.partition(".")
        if group in ("tilt", "yaw") and gain in _POWERS:
            changes[name] = max(value * share ** _POWERS[gain], spec.limits[0])
        elif name == "model.b0_scale":
            changes[name] = [min(b0 * share**_B0_POWER, spec.limits[1]) for b0 in value]
    return params.updated(changes)
