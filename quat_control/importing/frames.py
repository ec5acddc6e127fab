"""The standard frames, with their motors in the order of ArduPilot's AP_MotorsMatrix.

PX4's generic airframes agree on the x and plus frames, on `x8-x` and on `y6-b`.
"""

from __future__ import annotations

import re
from math import atan2, cos, degrees, hypot, radians, sin
from typing import NamedTuple

from quat_control.errors import InputError, suggest
from quat_control.importing.draft import Draft, Origin
from quat_control.vehicle import Rotor

LOWER_THRUST_FACTOR = 0.8
_COAXIAL_HEIGHT_ARMS = 0.13


class Frame(NamedTuple):
    """Each field has one entry a motor, from Motor 1 on."""

    bearings_deg: tuple[float, ...]
    """Clockwise from the nose, as seen from above."""
    spins: str
    levels: str = ""
    """For coaxial pairs: u for the upper, l for the lower."""
    radii: tuple[float, ...] = ()
    """In proportion. Empty where all are alike."""


def _grid(places: list[tuple[float, float]], spins: str, levels: str = "") -> Frame:
    """A frame whose motors are not on a circle, from their places forward and to the right."""
    bearings = tuple(degrees(atan2(right, forward)) for forward, right in places)
    return Frame(bearings, spins, levels, tuple(hypot(*place) for place in places))


def _reversed(frame: Frame) -> Frame:
    spins = ("cw" if spin == "ccw" else "ccw" for spin in frame.spins.split())
    return frame._replace(spins=" ".join(spins))


def _pairs(*bearings_deg: float) -> tuple[float, ...]:
    return tuple(bearing for bearing in bearings_deg for _ in range(2))


_THIRD = 1 / 3
_QUAD_PLUS = Frame((90, -90, 0, 180), "ccw ccw cw cw")
_QUAD_X = Frame((45, -135, -45, 135), "ccw ccw cw cw")
_QUAD_BETAFLIGHT = Frame((135, 45, -135, -45), "cw ccw ccw cw")
_HEXA_SPINS, _OCTO_SPINS = "cw ccw cw ccw ccw cw", "cw cw ccw ccw ccw ccw cw cw"
_X8_X = Frame((45, -45, -135, 135, -45, 45, 135, -135), "ccw cw " * 4, "uuuullll")
_X8_BETAFLIGHT = Frame((135, 45, -135, -45) * 2, "cw ccw ccw cw ccw cw cw ccw", "uuuullll")

# fmt: off
FRAMES = {
    "quad-x": _QUAD_X,
    "quad-plus": _QUAD_PLUS,
    "quad-plus-reversed": _reversed(_QUAD_PLUS),
    "quad-h": _reversed(_QUAD_X),
    "quad-v": _QUAD_X,
    "quad-betaflight": _QUAD_BETAFLIGHT,
    "quad-betaflight-reversed": _reversed(_QUAD_BETAFLIGHT),
    "quad-dji": Frame((45, -45, -135, 135), "ccw cw " * 2),
    "quad-clockwise": Frame((45, 135, -135, -45), "ccw cw " * 2),
    "quad-y4": _grid([(1, 1), (-1, 0), (-1, 0), (1, -1)], "ccw cw ccw cw", "-ul-"),
    "hexa-x": Frame((90, -90, -30, 150, 30, -150), _HEXA_SPINS),
    "hexa-plus": Frame((0, 180, -120, 60, -60, 120), _HEXA_SPINS),
    "hexa-h": _grid([(0, 1), (0, -1), (1, -1), (-1, 1), (1, 1), (-1, -1)], _HEXA_SPINS),
    "hexa-dji": Frame((30, -30, -90, -150, 150, 90), "ccw cw " * 3),
    "hexa-clockwise": Frame((30, 90, 150, -150, -90, -30), "ccw cw " * 3),
    "octo-x": Frame((22.5, -157.5, 67.5, 157.5, -22.5, -112.5, -67.5, 112.5), _OCTO_SPINS),
    "octo-plus": Frame((0, 180, 45, 135, -45, -135, -90, 90), _OCTO_SPINS),
    "octo-v": _grid(
        [(0.34, -0.83), (-0.32, 0.67), (-0.32, -0.67), (-1, 0.5),
         (1, -1), (0.34, 0.83), (1, 1), (-1, -0.5)], _OCTO_SPINS),
    "octo-h": _grid(
        [(1, 1), (-1, -1), (_THIRD, 1), (-1, 1),
         (1, -1), (-_THIRD, -1), (_THIRD, -1), (-_THIRD, 1)], _OCTO_SPINS),
    "octo-i": _grid(
        [(-1, -_THIRD), (1, _THIRD), (-1, -1), (1, -_THIRD),
         (-1, _THIRD), (1, 1), (-1, 1), (1, -1)], _OCTO_SPINS),
    "octo-dji": Frame((22.5, -22.5, -67.5, -112.5, -157.5, 157.5, 112.5, 67.5), "ccw cw " * 4),
    "octo-clockwise": Frame(
        (22.5, 67.5, 112.5, 157.5, -157.5, -112.5, -67.5, -22.5), "ccw cw " * 4),
    "x8-x": _X8_X,
    "x8-plus": Frame((0, -90, 180, 90, -90, 0, 90, 180), "ccw cw " * 4, "uuuullll"),
    "x8-h": _reversed(_X8_X),
    "x8-v": _X8_X,
    "x8-betaflight": _X8_BETAFLIGHT,
    "x8-betaflight-reversed": _reversed(_X8_BETAFLIGHT),
    "x8-clockwise": Frame(_pairs(45, 135, -135, -45), "ccw cw cw ccw " * 2, "ul" * 4),
    "y6-a": Frame((60, -60, -60, 180, 60, 180), "ccw cw ccw cw cw ccw", "lulluu"),
    "y6-b": Frame(_pairs(60, 180, -60), "cw ccw " * 3, "ul" * 3),
    "y6-f": Frame((180, 60, -60) * 2, "ccw ccw ccw cw cw cw", "uuulll"),
    "deca-x": Frame((18, 54, 90, 126, 162, -162, -126, -90, -54, -18), "ccw cw " * 5),
    "deca-plus": Frame((0, 36, 72, 108, 144, 180, -144, -108, -72, -36), "ccw cw " * 5),
    "dodeca-x": Frame(_pairs(30, 90, 150, -150, -90, -30), "ccw cw cw ccw " * 3, "ul" * 6),
    "dodeca-plus": Frame(_pairs(0, 60, 120, 180, -120, -60), "ccw cw cw ccw " * 3, "ul" * 6),
}
# fmt: on
_CLASSES = {"hex": "hexa", "octa": "octo", "oct": "octo"}


def frame_named(name: str) -> str:
    """Return the frame that a user means by Quad_X, quad+, hex or octocopter."""
    words = re.sub(r"copter|rotor", "", name.lower()).replace("+", " plus")
    first, *rest = re.findall(r"[a-z0-9]+", words) or [""]
    first = _CLASSES.get(first, first)
    wanted = first + "".join(rest)
    for known in FRAMES:
        if known.replace("-", "") in (wanted, f"{wanted}x") or (wanted, known) == ("y6", "y6-b"):
            return known
    raise InputError(f"there is no frame '{name}'; {suggest(name, FRAMES)}")


def use_frame(draft: Draft, name: str, origin: str) -> None:
    """Give the draft a standard frame's rotors, at a mean of 1 from the centre."""
    frame = FRAMES[name]
    count = len(frame.bearings_deg)
    radii, levels = frame.radii or (1.0,) * count, frame.levels or "-" * count
    draft.rotors = []
    for bearing, spin, level, radius in zip(
        frame.bearings_deg, frame.spins.split(), levels, radii, strict=True
    ):
        radius *= count / sum(radii)
        height = {"u": 1, "-": 0, "l": -1}[level] * _COAXIAL_HEIGHT_ARMS
        place = radius * cos(radians(bearing)), -radius * sin(radians(bearing)), height
        factor = LOWER_THRUST_FACTOR if level == "l" else 1.0
        draft.rotors.append(Rotor(position_m=place, spin=spin, thrust_factor=factor))
    draft.no_scale = f"the frame {name} has a shape but no size"
    draft.origins["position_m"] = Origin(f"the usual shape of {name}, with --arm", guess=True)
    draft.origins["spin"] = Origin(origin)
    if frame.levels:
        draft.origins["thrust_factor"] = Origin("a usual loss under another rotor", guess=True)
