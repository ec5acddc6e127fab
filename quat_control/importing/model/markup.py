"""Read a model's XML as leniently as Gazebo and ROS do, and the poses in it."""

from __future__ import annotations

import re
from math import isfinite
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

from quat_control import rotations
from quat_control.errors import InputError
from quat_control.importing.text import lines_of

Array = NDArray[np.float64]
MOMENTS = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")


def read_xml(path: Path) -> Element:
    text = "\n".join(line for _, line in lines_of(path))
    if "<!ENTITY" in text:
        raise InputError(f"{path}: declares XML entities, which are not read")
    # Real models have '--' in comments, text before the declaration, and undeclared prefixes.
    text = re.sub(
        r"<!--.*?(?:-->|\Z)|<\?xml[^>]*>", lambda m: "\n" * m[0].count("\n"), text, flags=re.S
    )
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{path}:{error.lineno}: is not valid XML: {cause}") from None
    root = builder.close()
    if any(element.tag.startswith("xacro:") for element in root.iter()):
        raise InputError(f"{path}: holds macros; expand them with 'xacro {path.name} > model.urdf'")
    return root


def word(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def numbers(text: str | None, count: int, what: str) -> list[float]:
    """Nothing at all stands for zeros."""
    try:
        values = [float(cell) for cell in (text or "").split()] or [0.0] * count
    except ValueError:
        values = []
    if len(values) != count or not all(map(isfinite, values)):
        expected = "a number" if count == 1 else f"{count} numbers"
        raise InputError(f"{what} is '{(text or '').strip()[:60]}'; expected {expected}")
    return values


def transform(position: list[float], orientation: list[float]) -> Array:
    """The 4 x 4 matrix of a position, with roll, pitch and yaw or a quaternion in xyzw."""
    convert = rotations.from_euler if len(orientation) == 3 else rotations.from_xyzw
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotations.to_matrix(convert(orientation)), position
    return matrix


def tensor(moments: list[float]) -> Array:
    xx, xy, xz, yy, yz, zz = moments
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
