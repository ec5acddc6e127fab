"""Body rates for a recording that has only orientations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from math import degrees, hypot, isfinite
from typing import NamedTuple

from quat_control.logs.log import Entry
from quat_control.rotations.floats import ZERO, Quat, Vec3, as_rotation, log, relative
from quat_control.state import ImuSample

INFERENCE = "there is no gyro, so rates are differences of the orientation"
_JUMP_RAD, _JUMP_RATIO = 0.35, 8.0
_MAX_HELD = 1000


class _Step(NamedTuple):
    seconds: float
    angle_rad: float
    rate_rad_s: Vec3


def with_rates(entries: Iterable[Entry], warn: Callable[[str], None]) -> Iterator[Entry]:
    """Give each sample the central difference of its neighbours' orientations.

    A step far larger than the one beside it, such as from a placeholder or a relocalisation, is
    not motion and is left out of the rates.
    """
    held: list[Entry] = []
    last: tuple[float, Quat] | None = None
    before: _Step | None = None
    warned = False
    for entry in entries:
        if isinstance(entry, ImuSample) and isfinite(entry.time_s):
            q = entry.orientation_wxyz and as_rotation(entry.orientation_wxyz)
            if q and last and entry.time_s > last[0]:
                seconds, (x, y, z) = entry.time_s - last[0], log(relative(last[1], q))
                after = _Step(seconds, hypot(x, y, z), (x / seconds, y / seconds, z / seconds))
                if before:  # The first sample waits, and shares the rate of the second.
                    rate, jump_rad = _central(before, after)
                    if jump_rad and not warned:
                        warned = True
                        warn(
                            f"the orientation jumps, first by {degrees(jump_rad):.0f} deg near "
                            f"{last[0]:.2f} s; jumps are left out of the rates"
                        )
                    yield from _release(held, rate)
                before = after
            if q and not (last and entry.time_s == last[0]):
                last = entry.time_s, q
        held.append(entry)
        if len(held) > _MAX_HELD:
            yield from _release(held, before.rate_rad_s if before else ZERO)
    yield from _release(held, before.rate_rad_s if before else ZERO)


def _central(before: _Step, after: _Step) -> tuple[Vec3, float]:
    """Return the rate between two steps, and the angle of the one that is a jump, if either is."""
    for step, other in ((before, after), (after, before)):
        if step.angle_rad > max(_JUMP_RAD, _JUMP_RATIO * hypot(*other.rate_rad_s) * step.seconds):
            return other.rate_rad_s, step.angle_rad
    k = before.seconds / (before.seconds + after.seconds)
    x, y, z = (a + k * (b - a) for a, b in zip(before.rate_rad_s, after.rate_rad_s, strict=True))
    return (x, y, z), 0.0


def _release(held: list[Entry], rate: Vec3) -> Iterator[Entry]:
    for entry in held:
        yield entry._replace(rate_rad_s=rate) if isinstance(entry, ImuSample) else entry
    held.clear()
