"""Point one thruster: the choice between equivalent joint angles, end stops and gimbal lock."""

from __future__ import annotations

from math import cos, inf, pi, radians
from typing import Final

from quat_control.rotations.floats import Vec3, wrap
from quat_control.tiltrotor import joint_angles, thrust_direction
from quat_control.vehicle import Joints

Span = tuple[float, float]
_LOCK_ZONE: Final = 0.2  # The cosine of the inner angle below which the outer joint is calmed.


class Gimbal:
    def __init__(self, joints: Joints, axis: Vec3) -> None:
        self.axis = axis
        # No command is further from a joint than this: it would only saturate the joint's speed.
        self._reach = joints.max_speed_rad_s * joints.lag_s
        self._stops = tuple(
            -1.0 if limit is None else radians(limit)
            for limit in (joints.outer_limit_deg, joints.inner_limit_deg)
        )

    def nearest(self, force: Vec3, last: Span, room: float = 1.0) -> Span:
        """Return the angles for a force that are nearest to `last`, within the end stops.

        Where the stops forbid the direction, the angles get as close to it as they can. `room` is
        the share of each joint's travel that may be used.
        """
        outer, inner = joint_angles(force, self.axis)
        if cos(inner) < 1e-6:  # In gimbal lock, any outer angle will do.
            outer = last[0]
        best, least = last, inf
        for pair in ((outer, inner), (outer + pi, pi - inner)):
            o, i = (
                _within(angle, before, room * stop)
                for angle, before, stop in zip(pair, last, self._stops, strict=True)
            )
            missed = abs(wrap(o - pair[0]) * cos(i)) + abs(wrap(i - pair[1]))
            cost = 100.0 * missed + (o - last[0]) ** 2 + (i - last[1]) ** 2
            if cost < least:
                best, least = (o, i), cost
        return best

    def attainable(self, direction: Vec3, room: float) -> Vec3:
        """Return the direction nearest to this that leaves some of the joints' travel unused."""
        return thrust_direction(*self.nearest(direction, (0.0, 0.0), room), self.axis)

    def spans(self, now: Span, inner: float) -> tuple[Span, Span]:
        """Return the commands that each joint can follow from where it is.

        Near gimbal lock the outer joint does little, and small demands would spin it; so it is
        slowed, and the other thrusters make up the difference.
        """
        calm = min(1.0, (cos(inner) / _LOCK_ZONE) ** 2)
        outer_stop, inner_stop = self._stops
        return (
            _span(now[0], calm * self._reach, outer_stop),
            _span(now[1], self._reach, inner_stop),
        )


def _within(angle: float, before: float, stop: float) -> float:
    """Shift an angle by whole turns to be near another. A negative stop stands for none."""
    near = before + wrap(angle - before)
    if stop < 0.0 or abs(near) <= stop:
        return near
    return min(max(wrap(angle), -stop), stop)


def _span(angle: float, reach: float, stop: float) -> Span:
    if stop < 0.0:
        return angle - reach, angle + reach
    return max(angle - reach, -stop), min(angle + reach, stop)
