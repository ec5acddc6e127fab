"""The gates through which the public functions take their arguments."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from importlib import import_module
from math import hypot
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quat_control.errors import InputError, how_to_add
from quat_control.rotations.floats import Quat, Vec3

Numbers = Sequence[float] | NDArray[Any]
Rows = Sequence[Sequence[float]] | NDArray[Any]
Matrix = NDArray[np.float64]

SMALLEST = 1e-12  # A quaternion, axis or direction shorter than this is zero.
LARGEST = 1e100  # Products of up to three such numbers stay finite.


def array(value: object, shape: tuple[int, ...], name: str) -> Matrix:
    try:
        given = np.asarray(value)
    except (TypeError, ValueError):
        given = np.asarray(None)
    if given.shape != shape or given.dtype.kind not in "fiu":
        wanted = " by ".join(map(str, shape)) + " numbers" if shape else "a number"
        raise InputError(f"{name} is {reprlib.repr(value)}; expected {wanted}")
    result = given.astype(np.float64)
    if not np.abs(result).max() <= LARGEST:  # Negated so that NaN fails too.
        raise InputError(f"{name} is {result.tolist()}; expected finite numbers, up to {LARGEST}")
    return result


def number(value: float, name: str) -> float:
    return float(array(value, (), name))


def vector(value: Numbers, name: str = "the vector") -> Vec3:
    x, y, z = array(value, (3,), name).tolist()
    return x, y, z


def direction(value: Numbers, name: str) -> Vec3:
    """Return a vector at unit length."""
    x, y, z = vector(value, name)
    if (length := hypot(x, y, z)) < SMALLEST:
        raise InputError(f"{name} is zero; expected a direction")
    return x / length, y / length, z / length


def quaternion(value: Numbers) -> Quat:
    """Return a quaternion of any length, as it is."""
    w, x, y, z = array(value, (4,), "the quaternion").tolist()
    if hypot(w, x, y, z) < SMALLEST:
        raise InputError("the quaternion is zero, which is no rotation; the identity has w = 1")
    return w, x, y, z


def rotation(value: Numbers) -> Quat:
    """Return a quaternion at unit length."""
    w, x, y, z = quaternion(value)
    length = hypot(w, x, y, z)
    return w / length, x / length, y / length, z / length


def choice(value: str, name: str, *choices: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}; expected " + " or ".join(map(repr, choices)))
    return value


def is_body(axes: str) -> bool:
    return choice(axes, "axes", "body", "world") == "body"


def transforms3d() -> Any:
    """Import it only when needed: Ubuntu 22.04's copy fails to load beside a newer numpy."""
    try:
        return import_module("transforms3d")
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"transforms3d does not load ({type(error).__name__}); "
            + how_to_add("'transforms3d>=0.4.2'")
        ) from error
