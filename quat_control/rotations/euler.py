"""Euler angles in all 24 conventions. Angles always follow the order of the letters."""

from __future__ import annotations

from itertools import product
from math import atan2, hypot, pi, radians, sin

from quat_control.errors import InputError
from quat_control.rotations import checks
from quat_control.rotations.checks import Numbers
from quat_control.rotations.floats import Quat, Vec3
from quat_control.rotations.matrices import to_matrix

EULER_ORDERS = tuple(
    kind + i + j + k for kind, i, j, k in product("sr", "xyz", "xyz", "xyz") if i != j != k
)
LOCKED = 1e-7  # Below this measure, rounding decides how the outer angles share their sum.
_NEAR = sin(radians(1.0))
_DIGITS = str.maketrans("123", "xyz")


def euler_order(order: str) -> str:
    """Return an order's name in EULER_ORDERS. Digits mean rotating axes: 321 is rzyx."""
    name = str(order).lower()
    if name.isdigit():
        name = "r" + name.translate(_DIGITS)
    if name in EULER_ORDERS:
        return name
    if "s" + name in EULER_ORDERS:
        raise InputError(
            f"the Euler order '{order}' does not say which axes: write s{name} for static "
            f"(extrinsic) ones, or r{name} for rotating (intrinsic) ones"
        )
    raise InputError(f"unknown Euler order '{order}'; expected one like sxyz, rzyx, rzxz or 321")


def from_euler(angles: Numbers, order: str = "sxyz") -> Quat:
    """The default order is ROS's roll, pitch and yaw."""
    a, b, c = checks.vector(angles, "the set of angles")
    w, x, y, z = checks.transforms3d().euler.euler2quat(a, b, c, euler_order(order)).tolist()
    return w, x, y, z


def to_euler(q: Numbers, order: str = "sxyz") -> Vec3:
    """Return angles within `euler_limits`. At gimbal lock the outermost turn is zero."""
    return _solve(q, order)[0]


def euler_limits(order: str = "sxyz") -> tuple[tuple[float, float], ...]:
    """Return the least and greatest value of each angle that `to_euler` gives."""
    name = euler_order(order)
    return (-pi, pi), (0.0, pi) if name[1] == name[3] else (-0.5 * pi, 0.5 * pi), (-pi, pi)


def gimbal_measure(q: Numbers, order: str = "sxyz") -> float:
    """Return the sine of the angle left to gimbal lock: 0 at lock, and 1 furthest from it."""
    return min(_solve(q, order)[1], 1.0)


def near_gimbal_lock(q: Numbers, order: str = "sxyz") -> bool:
    """Say whether less than one degree is left."""
    return gimbal_measure(q, order) < _NEAR


def _solve(q: Numbers, order: str) -> tuple[Vec3, float]:
    # transforms3d sees lock only within 1e-15, and just outside that returns another rotation.
    name, r = euler_order(order), to_matrix(q).tolist()
    letters = name[1:] if name[0] == "s" else name[:0:-1]
    i, j = "xyz".index(letters[0]), "xyz".index(letters[1])
    k, p = 3 - i - j, 1.0 if j == (i + 1) % 3 else -1.0
    if letters[0] == letters[2]:
        measure = hypot(r[i][j], r[i][k])
        a, b, c = atan2(r[i][j], p * r[i][k]), atan2(measure, r[i][i]), atan2(r[j][i], -p * r[k][i])
    else:
        measure = hypot(r[i][i], r[j][i])
        a, b = atan2(p * r[k][j], r[k][k]), atan2(-p * r[k][i], measure)
        c = atan2(p * r[j][i], r[i][i])
    if measure < LOCKED:
        a, c = atan2(-p * r[j][k], r[j][j]), 0.0
    a, b, c = (pi if angle == -pi else angle + 0.0 for angle in (a, b, c))
    return ((a, b, c) if name[0] == "s" else (c, b, a)), measure
