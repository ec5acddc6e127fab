"""Rotation matrices R (body to world) and direction cosine matrices (world to body)."""

from __future__ import annotations

import numpy as np

from quat_control.errors import InputError
from quat_control.rotations import checks, floats
from quat_control.rotations.checks import Matrix, Numbers, Rows
from quat_control.rotations.floats import Quat

TOLERANCE = 1e-3  # Admits a matrix typed with four decimals.


class InexactMatrixError(InputError):
    """A matrix that is too far from a rotation, and that repair would make one."""


def to_matrix(q: Numbers) -> Matrix:
    """Return R, whose columns are the body's axes as seen from the world."""
    return np.asarray(checks.transforms3d().quaternions.quat2mat(checks.rotation(q)))


def to_dcm(q: Numbers) -> Matrix:
    """Return the transpose of R, which takes world coordinates to the body."""
    return to_matrix(q).T


def from_matrix(matrix: Rows, tolerance: float = TOLERANCE, repair: bool = False) -> Quat:
    """Read R. With `repair`, take the nearest rotation whatever the error; never a reflection."""
    rows = _square(matrix)
    if checks.number(tolerance, "the tolerance") < 0.0:
        raise InputError(f"the tolerance is {tolerance}; expected zero or more")
    determinant = np.linalg.det(rows / (np.abs(rows).max() or 1.0))
    if abs(determinant) < checks.SMALLEST:
        raise InputError("the matrix is singular, and so no rotation")
    if determinant < 0.0:
        raise InputError(
            "the matrix is a reflection (its determinant is negative), and so no rotation; "
            "look for a flipped or swapped axis"
        )
    if repair:
        rows = repair_matrix(rows)
    elif (error := matrix_error(rows)) > tolerance:
        raise InexactMatrixError(
            f"the matrix is not a rotation: its error is {error:.3g}, "
            f"over the tolerance of {tolerance:g}"
        )
    return floats.canonical(checks.rotation(checks.transforms3d().quaternions.mat2quat(rows)))


def from_dcm(dcm: Rows, tolerance: float = TOLERANCE, repair: bool = False) -> Quat:
    return from_matrix(_square(dcm).T, tolerance, repair)


def matrix_error(matrix: Rows) -> float:
    """Return the Frobenius norm of R^T R - I. It is zero for reflections too."""
    rows = _square(matrix)
    return float(np.hypot.reduce((rows.T @ rows - np.eye(3)).ravel()))


def repair_matrix(matrix: Rows) -> Matrix:
    """Return the nearest rotation matrix."""
    u, sizes, vt = np.linalg.svd(_square(matrix))
    if sizes[1] <= checks.SMALLEST * sizes[0]:
        raise InputError("the matrix has fewer than two independent rows; no rotation is nearest")
    return np.asarray(u @ np.diag([1.0, 1.0, np.sign(np.linalg.det(u @ vt))]) @ vt)


def _square(matrix: Rows) -> Matrix:
    return checks.array(matrix, (3, 3), "the matrix")
