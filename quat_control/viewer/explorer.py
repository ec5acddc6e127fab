"""One attitude, as linked Euler angles and a quaternion, and its animation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import asin, degrees, hypot, inf, radians, remainder, sqrt

from quat_control import rotations as rot
from quat_control.errors import InputError
from quat_control.rotations.floats import Quat
from quat_control.rotations.forms import format_number

_RPY = {"x": "roll", "y": "pitch", "z": "yaw"}


def angle_names(order: str) -> list[str]:
    """Only ROS's order and its twin have angles that everyone calls roll, pitch and yaw."""
    if order in ("sxyz", "rzyx"):
        return [f"{_RPY[axis]} ({axis})" for axis in order[1:]]
    return [
        f"{place} ({axis})" for place, axis in zip(("1st", "2nd", "3rd"), order[1:], strict=True)
    ]


class Explorer:
    """Angles are in degrees. Those that were given are kept, as gimbal lock would lose them."""

    def __init__(self, order: str = "sxyz") -> None:
        self.order = order
        self.q: Quat = rot.IDENTITY
        self._angles: tuple[float, ...] | None = None
        self._given: tuple[float, ...] | None = None  # These may be beyond the limits.
        self.notes: dict[str, str] = {}
        """By 'angles', 'quaternion' or 'matrix': how the last input was changed to be taken."""

    def hold(self) -> Callable[[], None]:
        """Return what puts the attitude back as it is now."""
        state = dict(vars(self))
        return lambda: vars(self).update(state)

    @property
    def given(self) -> tuple[float, ...]:
        """The angles that the attitude was set by, or else those shown."""
        return self._given or self.angles

    @property
    def angles(self) -> tuple[float, ...]:
        if self._angles is None:
            self._angles = tuple(map(degrees, rot.to_euler(self.q, self.order)))
        return self._angles

    @property
    def limits(self) -> list[tuple[float, float]]:
        return [(degrees(low), degrees(high)) for low, high in rot.euler_limits(self.order)]

    @property
    def gimbal_locked(self) -> bool:
        return rot.near_gimbal_lock(self.q, self.order)

    @property
    def degrees_to_lock(self) -> float:
        return degrees(asin(rot.gimbal_measure(self.q, self.order)))

    def set_quaternion(self, q: Sequence[float]) -> None:
        self.q, self._angles, self._given, self.notes = rot.normalize(q), None, None, {}

    def set_component(self, place: int, value: float) -> None:
        """Set one of w, x, y and z, and scale the other three to keep the length at one."""
        if not -1.0 <= value <= 1.0:
            raise InputError(f"{'wxyz'[place]} is {value:g}; expected -1 to 1")
        rest = [0.0 if i == place else x for i, x in enumerate(self.q)]
        if hypot(*rest) < 1e-9:
            rest[0 if place else 3] = 1.0
        scale = sqrt(1.0 - value * value) / hypot(*rest)
        self.set_quaternion([value if i == place else scale * x for i, x in enumerate(rest)])
        self.notes = {"quaternion": "the other three were scaled, to keep it normalised"}

    def set_angles(self, angles: Sequence[float]) -> None:
        """Angles beyond the limits become those of the same rotation within them."""
        given = tuple(angles)
        wrapped = tuple(remainder(a, 360.0) if 180.0 < abs(a) < inf else a for a in given)
        self.q = rot.from_euler([radians(angle) for angle in wrapped], self.order)
        low, high = self.limits[1]
        self._angles, self._given = wrapped if low <= wrapped[1] <= high else None, given
        self.notes = {}
        if self.angles != given:
            asked, shown = (" ".join(format_number(a, 3) for a in x) for x in (given, self.angles))
            self.notes = {"angles": f"{asked} is shown as {shown}, the same rotation"}

    def set_angle(self, place: int, angle: float) -> None:
        """An outer angle wraps. A middle one beyond its limits would change the other two."""
        low, high = self.limits[place]
        if place == 1 and not low <= angle <= high:
            name = angle_names(self.order)[place]
            raise InputError(f"{name} is {angle:g}; expected {low:g} to {high:g}")
        self.set_angles([angle if i == place else old for i, old in enumerate(self.angles)])

    def set_order(self, order: str, keep_angles: bool) -> None:
        angles = self.given
        self.order, self._angles, self._given, self.notes = order, None, None, {}
        if keep_angles:
            self.set_angles(angles)


class Animation:
    """Turns each Euler angle at its own speed.

    It counts angles of its own, with no limits, so that the body turns on smoothly where the
    angles shown jump at the singularity.
    """

    def __init__(self, explorer: Explorer) -> None:
        self._explorer = explorer
        self._travel: list[float] = []
        self._left: tuple[object, ...] = ()
        self._signs = [1.0, 1.0, 1.0]

    def step(self, dt_s: float, speeds_deg_s: Sequence[float], bouncing: bool) -> None:
        explorer = self._explorer
        if self._left != (explorer.q, explorer.order, bouncing):  # Something else has moved it.
            self._travel = list(explorer.angles if bouncing else explorer.given)
        for i, (speed, (low, high)) in enumerate(zip(speeds_deg_s, explorer.limits, strict=True)):
            if bouncing:
                span = high - low
                along = (self._travel[i] - low + self._signs[i] * speed * dt_s) % (2.0 * span)
                if along > span:
                    along, self._signs[i] = 2.0 * span - along, -self._signs[i]
                self._travel[i] = low + along
            else:
                self._travel[i] = (self._travel[i] + speed * dt_s + 180.0) % 360.0 - 180.0
                self._signs[i] = 1.0
        before = explorer.q
        explorer.set_angles(self._travel)
        explorer.notes = {}
        if rot.dot(before, explorer.q) < 0.0:  # An angle has wrapped; q need not jump with it.
            explorer.q = rot.negate(explorer.q)
        self._left = (explorer.q, explorer.order, bouncing)
