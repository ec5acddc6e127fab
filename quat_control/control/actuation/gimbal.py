"""Point one thruster: the choice between equivalent joint angles, end stops and gimbal lock."""

from __future__ import annotations

from math import cos, pi, radians
from typing import Final

from quat_control.rotations.floats import Vec3, clamp, joint_angles, thrust_direction, wrap
from quat_control.vehicle import Joints

Span = tuple[float, float]
_LOCK_ZONE: Final = 0.2  # The cosine of the inner angle below which the outer joint is calmed.


class Gimbal:
    def __init__(self, joints: Joints, axis: Vec3) -> None:
        self.axis = axis
        # No command is further from a joint than this: it would only saturate the joint's speed.
        self._reach = joints.max_speed_rad_s * joints.lag_s
        outer, inner = joints.outer_limit_deg, joints.inner_limit_deg
        self._outer_stop = -1.0 if outer is None else radians(outer)
        self._inner_stop = -1.0 if inner is None else radians(inner)

    def nearest(self, force: Vec3, last: Span, room: float = 1.0) -> Span:
        """Return the angles for a force that are nearest to `last`, within the end stops.

        Where the stops forbid the direction, the angles get as close to it as they can. `room` is
        the share of each joint's travel that may be used.
        """
        outer, inner = joint_angles(force, self.axis)
        if cos(inner) < 1e-6:  # In gimbal lock, any outer angle will do.
            outer = last[0]
        direct, cost = self._fitted(outer, inner, last, room)
        if cost < 1.0 and self._outer_stop < 0.0:  # The other pair is half a turn away.
            return direct
        flipped, flipped_cost = self._fitted(outer + pi, pi - inner, last, room)
        return flipped if flipped_cost < cost else direct

    def _fitted(self, outer: float, inner: float, last: Span, room: float) -> tuple[Span, float]:
        """Return the angles within the stops, and the cost of their error and of their travel."""
        o = _within(outer, last[0], room * self._outer_stop)
        i = _within(inner, last[1], room * self._inner_stop)
        missed = abs(wrap(o - outer) * cos(i)) + abs(wrap(i - inner))
        outer_travel, inner_travel = o - last[0], i - last[1]
        return (o, i), 100.0 * missed + outer_travel * outer_travel + inner_travel * inner_travel

    def attainable(self, direction: Vec3, room: float) -> Vec3:
        """Return the direction nearest to this that leaves some of the joints' travel unused."""
        outer, inner = self.nearest(direction, (0.0, 0.0), room)
        return thrust_direction(outer, inner, self.axis)

    def spans(self, now: Span, inner: float) -> tuple[Span, Span]:
        """Return the commands that each joint can follow from where it is.

        Near gimbal lock the outer joint does little, and small demands would spin it; so it is
        slowed, and the other thrusters make up the difference.
        """
        clear = cos(inner) / _LOCK_ZONE
        calm = clear * clear if -1.0 < clear < 1.0 else 1.0
        return (
            _span(now[0], calm * self._reach, self._outer_stop),
            _span(now[1], self._reach, self._inner_stop),
        )


def _within(angle: float, before: float, stop: float) -> float:
    """Shift an angle by whole turns to be near another. A negative stop stands for none."""
    near = before + wrap(angle - before)
    if stop < 0.0 or abs(near) <= stop:
        return near
    return clamp(wrap(angle), -stop, stop)


def _span(angle: float, reach: float, stop: float) -> Span:
    if stop < 0.0:
        return angle - reach, angle + reach
    return max(angle - reach, -stop), min(angle + reach, stop)
