"""Tell, from what it holds, which IMU stream of a recording carries the vehicle's attitude.

Drivers often publish a raw stream beside the filtered one, and fill its orientation with the
identity or with zeros and no mark of absence. Flown on that, a tumbling vehicle looks level.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from math import hypot, isfinite
from typing import NamedTuple

from quat_control.rotations.floats import IDENTITY, as_rotation, canonical
from quat_control.state import ImuSample

_MAX_SAMPLES = 20_000
_TURNING_RAD_S = 0.1


class Content(NamedTuple):
    """What a stream holds. The greater of two is the better one to fly on."""

    has_rates: bool
    has_orientation: bool
    orientation_moves: bool
    has_stamps: bool


def judge(samples: Iterable[ImuSample]) -> Content:
    first_q, first_s = None, None
    moves = stamped = False
    count, fastest = 0, 0.0
    for sample in islice(samples, _MAX_SAMPLES):
        count += 1
        if first_s is None:
            first_s = sample.time_s
        stamped = stamped or sample.time_s != first_s
        if isfinite(rate := hypot(*sample.rate_rad_s)):
            fastest = max(fastest, rate)
        if sample.orientation_wxyz and (q := as_rotation(sample.orientation_wxyz)):
            first_q = first_q or canonical(q)
            moves = moves or canonical(q) != first_q
        if moves and stamped and fastest > 0.0:
            break
    placeholder = first_q == IDENTITY and not moves and fastest > _TURNING_RAD_S
    has_orientation = first_q is not None and not placeholder
    # A gyro that reads exactly zero is believable only while the orientation stands still.
    has_rates = fastest > 0.0 or (has_orientation and not moves)
    return Content(has_rates, has_orientation, moves, stamped or count < 2)
