"""The bodies that can be drawn, as coloured triangles in body axes, about one unit in radius."""

from __future__ import annotations

from collections.abc import Sequence
from math import pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quat_control import rotations as rot
from quat_control.rotations.floats import UP, Quat, Vec3
from quat_control.tiltrotor import joint_rotation
from quat_control.vehicle import Vehicle

Colour = tuple[int, int, int]

AXIS_COLOURS: tuple[Colour, ...] = ((224, 49, 49), (47, 158, 68), (28, 126, 214))
DARK: Colour = (73, 80, 87)
PALE: Colour = (206, 212, 218)
_REACH = 0.62  # Of the furthest hub.
_COAXIAL = 0.06  # Hubs closer than this, seen from above, are a coaxial pair.
_FRONT = 0.06  # A hub further forward than this is at the front.
_ROUND = 32


class Part(NamedTuple):
    vertices: NDArray[np.float64]
    faces: NDArray[np.int64]
    colour: Colour
    opacity: float | None = None


def shape(name: str, major_axis: str, proportions: Sequence[float]) -> list[Part]:
    """The proportions are along the major axis, and then the other two in the order x, y, z.

    Stripes have the colour of the positive axis that they face, so no two attitudes look alike.
    """
    arc = np.linspace(0.0, pi, 17)
    profile = {
        "cube": [(0.0, -1.0), (sqrt(2.0), -1.0), (sqrt(2.0), 1.0), (0.0, 1.0)],
        "cylinder": [(0.0, -1.0), (1.0, -1.0), (1.0, 1.0), (0.0, 1.0)],
        "cone": [(0.0, -1.0), (1.0, -1.0), (0.25, 0.5), (0.0, 1.0)],
        "globe": list(zip(np.sin(arc), -np.cos(arc), strict=True)),
    }[name]
    points, faces, *_ = _lathe(profile, PALE, 4 if name == "cube" else _ROUND)
    major = "xyz".index(major_axis)
    points = np.roll(points, major + 1, axis=1)  # A cyclic change of axes keeps faces outward.
    centres = points[faces].mean(axis=1)
    along = centres[:, major]
    at_end = {"cone": (along > 0.5) | (along < -0.999), "globe": np.abs(along) > sqrt(0.5)}
    around = np.abs(centres) * (np.arange(3) != major)
    nearest = np.where(at_end.get(name, np.abs(along) > 0.999), major, around.argmax(axis=1))
    facing = np.where(centres[np.arange(len(faces)), nearest] > 0.0, nearest, 3)
    sizes = np.insert(np.array(proportions[1:]), major, proportions[0])
    points = points * sizes / sizes.max() * (0.75 if name == "globe" else 0.55)
    colours = [*map(_softened, AXIS_COLOURS), PALE]
    return [Part(points, faces[facing == i], colour) for i, colour in enumerate(colours)]


def hubs(vehicle: Vehicle) -> list[Vec3]:
    """Each rotor's place, from the centre of mass, which the body turns about."""
    places = np.array(vehicle.arms_m)
    scaled = places * _REACH / np.linalg.norm(places, axis=1).max()
    return [(x, y, z) for x, y, z in scaled.tolist()]


def airframe(vehicle: Vehicle) -> list[Part]:
    """The hull, a red nose, a blue cap on top, and the arms."""
    hull = _lathe([(0.0, -0.06), (0.15, -0.06), (0.2, 0.0), (0.15, 0.06), (0.0, 0.06)], DARK, 8)
    cap = _lathe([(0.11, 0.06), (0.08, 0.1), (0.0, 0.11)], AXIS_COLOURS[2], 8)
    nose = _lathe([(0.0, 0.14), (0.065, 0.14), (0.0, 0.36)], AXIS_COLOURS[0], 8)
    arms = [
        _along(_rod(0.022, 0.0, float(np.linalg.norm(hub)), DARK), hub) for hub in hubs(vehicle)
    ]
    return [hull, cap, _along(nose, (1.0, 0.0, 0.0)), *arms]


def thruster(vehicle: Vehicle, number: int) -> list[Part]:
    """A motor and its disc, about its own hub. Those at the front are red."""
    places = np.array(hubs(vehicle))
    gaps = np.linalg.norm(places[:, None, :2] - places[:, :2], axis=2)
    colour = AXIS_COLOURS[0] if places[number, 0] > _FRONT else (134, 142, 150)
    disc = _rod(min(0.3, 0.45 * gaps[gaps > _COAXIAL].min(initial=1.0)), 0.06, 0.07, colour, _ROUND)
    return [_rod(0.05, -0.05, 0.06, DARK), disc._replace(opacity=0.55)]


def thruster_turns(vehicle: Vehicle, joints_rad: Sequence[float]) -> list[Quat]:
    """Each thruster's orientation in the body: its cant, or that of its joints."""
    if not joints_rad or len(joints_rad) != 2 * len(vehicle.outer_axes):
        return [rot.between(UP, rotor.direction) for rotor in vehicle.rotors]
    return list(map(joint_rotation, joints_rad[::2], joints_rad[1::2], vehicle.outer_axes))


def mounted(part: Part, hub: Vec3, direction: Vec3) -> Part:
    """A thruster's part in the body's axes."""
    turned = _along(part, direction)
    return turned._replace(vertices=turned.vertices + hub)


def joined(parts: Sequence[Part], colour: Colour, opacity: float) -> Part:
    starts = np.cumsum([0, *(len(part.vertices) for part in parts[:-1])])
    faces = [part.faces + start for part, start in zip(parts, starts, strict=True)]
    return Part(np.vstack([part.vertices for part in parts]), np.vstack(faces), colour, opacity)


def _rod(radius: float, start: float, end: float, colour: Colour, sides: int = 12) -> Part:
    return _lathe([(0.0, start), (radius, start), (radius, end), (0.0, end)], colour, sides)


def _lathe(profile: Sequence[tuple[float, float]], colour: Colour, sides: int) -> Part:
    """Turn a line of (radius, z) about z. Corners fall between the x and y axes."""
    turn = 0.25 * pi + 2.0 * pi * np.arange(sides) / sides
    rings = [np.c_[r * np.cos(turn), r * np.sin(turn), np.full(sides, z)] for r, z in profile]
    first = sides * np.arange(len(profile) - 1)[:, None]
    a, b = (first + np.arange(sides)).ravel(), (first + np.arange(1, sides + 1) % sides).ravel()
    faces = np.vstack([np.c_[a, b, b + sides], np.c_[a, b + sides, a + sides]])
    return Part(np.vstack(rings), faces, colour)


def _along(part: Part, direction: Vec3) -> Part:
    turn = rot.to_matrix(rot.between(UP, direction))
    return part._replace(vertices=part.vertices @ turn.T)


def _softened(colour: Colour) -> Colour:
    red, green, blue = (round(0.65 * part + 0.35 * 255) for part in colour)
    return red, green, blue
