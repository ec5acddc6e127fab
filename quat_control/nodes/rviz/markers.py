"""The geometry of what the visualizer draws, in world axes. Free of ROS."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, combinations, count
from math import ceil, degrees, dist, hypot, isfinite
from typing import NamedTuple

from quat_control.rotations import between
from quat_control.rotations.floats import (
    IDENTITY,
    UP,
    ZERO,
    Quat,
    Vec3,
    about_z,
    exp,
    multiply,
    relative,
    rotate,
    split,
)
from quat_control.tiltrotor import joint_rotation
from quat_control.vehicle import Vehicle

Colour = tuple[float, float, float, float]

GREY: Colour = (0.8, 0.8, 0.82, 1.0)
RED: Colour = (0.9, 0.25, 0.2, 1.0)
GREEN: Colour = (0.2, 0.8, 0.45, 1.0)
BLUE: Colour = (0.35, 0.7, 0.95, 1.0)
ORANGE: Colour = (1.0, 0.6, 0.1, 1.0)
YELLOW: Colour = (0.95, 0.9, 0.25, 1.0)
VIOLET: Colour = (0.8, 0.45, 0.95, 1.0)
GHOST: Colour = (0.35, 0.7, 0.95, 0.35)

_DISC_ARMS = 0.9  # A rotor's diameter,
_DISC_GAPS = 0.9  # or this much of the gap to its neighbour, if that is less.
_COAXIAL_ARMS = 0.1  # Hubs closer than this, seen from above, are a coaxial pair.
_FRONT_ARMS = 0.1  # A hub further forward than this is at the front.
_FULL_SPEED = 0.995  # Of the motor's limit.
_SHORTEST_ARMS, _LONGEST_ARMS = 0.02, 10.0  # Of an arrow.
_NONSENSE_ARMS = 1e6


class MarkerPose(NamedTuple):
    position_m: Vec3
    orientation_wxyz: Quat

    def to_world(self, v: Vec3) -> Vec3:
        return _along(self.position_m, rotate(self.orientation_wxyz, v), 1.0)


class Shape(NamedTuple):
    """One marker. `points` are in the axes of `pose`; `size` is the marker's scale."""

    group: str
    number: int
    kind: str  # The name of a visualization_msgs/Marker type.
    colour: Colour
    size: Vec3
    points: tuple[Vec3, ...] = ()
    pose: MarkerPose = MarkerPose(ZERO, IDENTITY)
    text: str = ""


class Scene:
    """Draws one vehicle about its centre of mass. Sizes are in arm lengths, to suit any vehicle."""

    def __init__(self, vehicle: Vehicle, scale: float = 1.0) -> None:
        self._vehicle, self._arm = vehicle, scale * vehicle.arm_m
        self._hubs = [_along(ZERO, arm, scale) for arm in vehicle.arms_m]
        self._cants = [between(UP, rotor.direction) for rotor in vehicle.rotors]
        self._disc = min(_DISC_ARMS * self._arm, _DISC_GAPS * _least_gap(self._hubs, self._arm))

    def airframe(self, pose: MarkerPose, joints_rad: tuple[float, ...] = ()) -> Iterator[Shape]:
        yield self._outline("airframe", pose, GREY)
        disc = (self._disc, self._disc, 0.02 * self._arm)
        for number, (hub, turn) in enumerate(
            zip(self._hubs, self._turns(joints_rad), strict=True), 1
        ):
            colour = (*(RED if hub[0] > _FRONT_ARMS * self._arm else GREY)[:3], 0.7)
            place = MarkerPose(pose.to_world(hub), multiply(pose.orientation_wxyz, turn))
            yield Shape("airframe", number, "CYLINDER", colour, disc, pose=place)

    def ghost(self, target: MarkerPose) -> Iterator[Shape]:
        yield self._outline("setpoint", target, GHOST)

    def thrusters(
        self, pose: MarkerPose, speeds_rad_s: tuple[float, ...], joints_rad: tuple[float, ...] = ()
    ) -> Iterator[Shape]:
        """An arrow is one arm long at an even share of the weight, and red at full speed."""
        vehicle, turns = self._vehicle, self._turns(joints_rad)
        even_n = vehicle.weight_n / len(vehicle.rotors)
        for number, (hub, speed) in enumerate(zip(self._hubs, speeds_rad_s, strict=True)):
            thrust_n = vehicle.thrust_coefficients_n_s2[number] * speed * speed
            colour = RED if speed >= _FULL_SPEED * vehicle.motors.max_speed_rad_s else GREEN
            thrust = rotate(turns[number], (0.0, 0.0, thrust_n / even_n))
            yield from self._arrow("thrusters", number, colour, pose, hub, thrust)

    def errors(self, pose: MarkerPose, target_wxyz: Quat) -> Iterator[Shape]:
        """The turn that is left, as the controller splits it: tilt first, and then yaw."""
        tilt, x, y, yaw = split(relative(pose.orientation_wxyz, target_wxyz))
        up, nose, width = (0.0, 0.0, 2.0 * self._arm), (2.0 * self._arm, 0.0, 0.0), self._width(0.5)
        arc = [rotate(exp(x * angle, y * angle, 0.0), up) for angle in _sweep(tilt)]
        yield Shape("tilt_error", 0, "LINE_STRIP", ORANGE, width, (ZERO, *arc, ZERO), pose)
        tilted = multiply(pose.orientation_wxyz, exp(x * tilt, y * tilt, 0.0))
        arc = [rotate(about_z(angle), nose) for angle in _sweep(yaw)]
        plane = MarkerPose(pose.position_m, tilted)
        yield Shape("yaw_error", 0, "LINE_STRIP", YELLOW, width, (ZERO, *arc, ZERO), plane)
        # RViz draws a space far too wide in small text, so these have none.
        yield self._label("tilt_error", ORANGE, pose, 3.1, f"tilt:{degrees(tilt):.1f}deg")
        yield self._label("yaw_error", YELLOW, pose, 2.6, f"yaw:{degrees(yaw):+.1f}deg")

    def disturbance(self, pose: MarkerPose, force_n: Vec3, torque_nm: Vec3) -> Iterator[Shape]:
        """Both are in body axes. One arm is a tenth of the weight, or 1% of weight times arm."""
        weight = self._vehicle.weight_n
        force = _along(ZERO, force_n, 10.0 / weight)
        torque = _along(ZERO, torque_nm, 100.0 / (weight * self._vehicle.arm_m))
        yield from self._arrow("disturbance_force", 0, VIOLET, pose, ZERO, force)
        yield from self._arrow("disturbance_torque", 0, BLUE, pose, ZERO, torque)

    def _turns(self, joints_rad: tuple[float, ...]) -> list[Quat]:
        """Return each thruster's orientation in the body."""
        axes = self._vehicle.outer_axes
        if len(joints_rad) != 2 * len(axes) or not axes or not isfinite(sum(joints_rad)):
            return self._cants
        return list(map(joint_rotation, joints_rad[::2], joints_rad[1::2], axes))

    def _outline(self, group: str, pose: MarkerPose, colour: Colour) -> Shape:
        """The arms, and a chevron that points forward."""
        tip, back, side = (0.9 * self._arm, 0.0, 0.0), 0.6 * self._arm, 0.2 * self._arm
        ends = [(ZERO, hub) for hub in self._hubs]
        ends += [(ZERO, tip), (tip, (back, side, 0.0)), (tip, (back, -side, 0.0))]
        return Shape(group, 0, "LINE_LIST", colour, self._width(1.0), tuple(chain(*ends)), pose)

    def _arrow(
        self, group: str, number: int, colour: Colour, pose: MarkerPose, start: Vec3, arms: Vec3
    ) -> Iterator[Shape]:
        length = hypot(*arms)
        if _SHORTEST_ARMS < length < _NONSENSE_ARMS:  # False for NaN, too.
            end = _along(start, arms, self._arm * min(1.0, _LONGEST_ARMS / length))
            size = (0.08 * self._arm, 0.2 * self._arm, min(0.25, 0.5 * length) * self._arm)
            yield Shape(group, number, "ARROW", colour, size, (start, end), pose)

    def _label(
        self, group: str, colour: Colour, pose: MarkerPose, arms_up: float, text: str
    ) -> Shape:
        place = MarkerPose(_along(pose.position_m, (0.0, 0.0, self._arm), arms_up), IDENTITY)
        size = (0.0, 0.0, 0.4 * self._arm)
        return Shape(group, 1, "TEXT_VIEW_FACING", colour, size, (), place, text)

    def _width(self, share: float) -> Vec3:
        return 0.08 * share * self._arm, 0.0, 0.0


class Trail:
    """The flown path, in pieces, so that drawing it costs the same however long it is."""

    PIECE_POINTS, PIECES = 40, 100

    def __init__(self, arm_m: float) -> None:
        self._step_m, self._size = 0.15 * arm_m, (0.04 * arm_m, 0.0, 0.0)
        self._pieces: dict[int, list[Vec3]] = {0: []}
        self._newest, self._turn = 0, count()

    def add(self, position_m: Vec3) -> None:
        points = self._pieces[self._newest]
        if points and dist(points[-1], position_m) < self._step_m:
            return
        if len(points) == self.PIECE_POINTS:
            self._newest = (self._newest + 1) % self.PIECES
            points = self._pieces[self._newest] = [points[-1]]
        points.append(position_m)

    def shapes(self) -> Iterator[Shape]:
        """Yield the newest piece and, for a viewer that came late, one of the others in turn."""
        for number in {self._newest, next(self._turn) % len(self._pieces)}:
            if len(points := self._pieces[number]) > 1:
                yield Shape("path", number, "LINE_STRIP", BLUE, self._size, tuple(points))


def _least_gap(hubs: list[Vec3], arm: float) -> float:
    """Return the least distance between neighbouring hubs, seen from above."""
    gaps = (dist(a[:2], b[:2]) for a, b in combinations(hubs, 2))
    return min((gap for gap in gaps if gap > _COAXIAL_ARMS * arm), default=arm)


def _along(start: Vec3, v: Vec3, times: float) -> Vec3:
    return start[0] + times * v[0], start[1] + times * v[1], start[2] + times * v[2]


def _sweep(angle: float) -> list[float]:
    steps = max(1, ceil(abs(angle) / 0.2))
    return [angle * step / steps for step in range(steps + 1)]
