"""How many of a log's output channels drive motors. The rest are unused, or drive servos."""

from __future__ import annotations

import numpy as np

from quat_control.logs.inference.plausibility import Array
from quat_control.vehicle import FEWEST_ROTORS

# A further motor stays near the mean of the first four: within this many times their spread at that
# moment, plus this share of all that they range over, for this share of the time.
_SPREADS, _RANGE_SHARE, _TIME_SHARE = 2.0, 0.25, 0.9


def motor_count(channels: Array) -> int | None:
    """Count the leading columns that are motors. Return None if the first four never run."""
    first = channels[:, :FEWEST_ROTORS]
    running = (first > 0.0).all(axis=1)
    channels, first = channels[running], first[running]
    if not len(first) or not np.ptp(first, axis=0).any():
        return None
    reach = _SPREADS * np.ptp(first, axis=1) + _RANGE_SHARE * np.ptp(first)
    count = FEWEST_ROTORS
    for channel in np.nan_to_num(channels[:, FEWEST_ROTORS:]).T:
        near = np.abs(channel - first.mean(axis=1)) <= reach
        if near.mean() < _TIME_SHARE or not np.ptp(channel) > 0.0:
            break
        count += 1
    return count
