"""Share a force and a torque among thrusters that tilt: torque first, then lift, then the rest."""

from __future__ import annotations

from math import cos, inf, pi, sin, sqrt, tan
from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quat_control.rotations.floats import Vec3, joint_angles
from quat_control.vehicle import Vehicle

Array: TypeAlias = NDArray[np.float64]
_Row = tuple[float, float, float, float, float, float]

# How much a newton counts when it cannot be had: of torque at one arm, of lift, of sideways force.
_TORQUE_WEIGHT: Final = 30.0
_LIFT_WEIGHT: Final = 5.0
_SIDE_WEIGHT: Final = 1.0
_DAMPING: Final = 0.02
_NEGLIGIBLE: Final = 1e-6


class TiltAllocator:
    """A wrench is a force and a torque in body axes; forces are one row a rotor."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        kappa = vehicle.motors.torque_per_thrust_m
        blocks = [
            np.vstack([np.eye(3), np.cross(np.eye(3), arm) - r.spin_sign * kappa * np.eye(3)])
            for r, arm in zip(vehicle.rotors, vehicle.arms_m, strict=True)
        ]
        self._blocks = np.array(blocks)
        self.matrix: Array = np.hstack(blocks)
        self._inverse = np.linalg.pinv(self.matrix)
        self._null = np.eye(self.matrix.shape[1]) - self._inverse @ self.matrix
        self._axes = vehicle.outer_axes
        self._most_n = vehicle.motors.max_thrust_n
        rows = [tuple(row) for row in self._inverse.tolist()]
        self._rotor_rows: list[tuple[_Row, _Row, _Row]] = [
            (rows[at], rows[at + 1], rows[at + 2]) for at in range(0, len(rows), 3)
        ]

    def forces(
        self, force: Vec3, torque: Vec3, up: Vec3, fade: bool = False
    ) -> tuple[list[Vec3], bool]:
        """Return the least forces that give a wrench, and whether part of it had to be given up.

        `up` is the world's z axis as seen from the body.
        """
        wrench = force[0], force[1], force[2], torque[0], torque[1], torque[2]
        least, saturated = [], False
        for for_x, for_y, for_z in self._rotor_rows:  # The pseudo-inverse, rotor by rotor.
            x, y, z = _product(for_x, wrench), _product(for_y, wrench), _product(for_z, wrench)
            least.append((x, y, z))
            saturated |= x * x + y * y + z * z > self._most_n * self._most_n
        if not (saturated or fade):
            return least, False

        forces, most = np.array(least), self._most_n
        if saturated:
            lift = np.dot(force, up) * np.array(up)
            forces = np.zeros_like(forces)
            for part in (
                self._inverse[:, 3:] @ torque,
                self._inverse[:, :3] @ lift,
                self._inverse[:, :3] @ (force - lift),
            ):
                forces += _share(forces, part.reshape(-1, 3), most) * part.reshape(-1, 3)
        else:
            splay = self._splay(force)
            forces = forces + _share(forces, splay, most) * splay
        return [(x, y, z) for x, y, z in forces.tolist()], saturated

    def correct(
        self, commands: Array, low: Array, high: Array, wrench: Array, up: Vec3
    ) -> tuple[Array, bool]:
        """Make up, with the thrusts and joints that are still free, for those that are at a limit.

        Each row holds a thrust and two angles. Return them, and whether the wrench is still missed.
        """
        vehicle = self._vehicle
        weights = np.zeros((6, 6))
        weights[:3, :3] = _SIDE_WEIGHT * np.eye(3) + (_LIFT_WEIGHT - _SIDE_WEIGHT) * np.outer(
            up, up
        )
        weights[3:, 3:] = _TORQUE_WEIGHT / vehicle.arm_m * np.eye(3)
        # A radian of a joint costs as much as the force that it moves in hover.
        hover = vehicle.weight_n / len(commands)
        scale = np.tile((1.0, 1.0 / hover, 1.0 / hover), len(commands))
        shape, values, low, high = commands.shape, commands.ravel(), low.ravel(), high.ravel()
        best, least = values, inf
        for _ in range(6):
            given, slopes = self._linearise(values.reshape(shape))
            missing = weights @ (wrench - given)
            size = float(missing @ missing)
            stalled = 0.98 * least < size <= least
            if size < least:
                best, least = values, size
            if stalled or size < _NEGLIGIBLE * hover * hover:
                break
            room = (low - values) / scale, (high - values) / scale
            step = _bounded_step(weights @ slopes * scale, missing, *room)
            values = np.clip(values + scale * step, low, high)
        return best.reshape(shape), least > (0.1 * hover) ** 2

    def _linearise(self, commands: Array) -> tuple[Array, Array]:
        """Return the wrench of some commands, and its slope against each of them."""
        columns = []
        for (thrust, outer, inner), (ax, ay, _) in zip(commands.tolist(), self._axes, strict=True):
            so, co, si, ci = sin(outer), cos(outer), sin(inner), cos(inner)
            # Each is given along the outer axis, across it, and along z.
            parts = (
                (-si, ci * so, ci * co),
                (0.0, thrust * ci * co, -thrust * ci * so),
                (-thrust * ci, -thrust * si * so, -thrust * si * co),
            )
            columns.append([(a * ax + b * ay, a * ay - b * ax, z) for a, b, z in parts])
        slopes = np.einsum("rwk,rck->wrc", self._blocks, np.array(columns))
        return slopes[:, :, 0] @ commands[:, 0], slopes.reshape(6, -1)

    def _splay(self, force: Vec3) -> Array:
        """Return forces that cancel out, and set the thrusters against each other near lock."""
        rotors, size = self._vehicle.rotors, float(np.linalg.norm(force))
        fade = max(abs(joint_angles(force, axis)[1]) for axis in self._axes) / (0.5 * pi)
        push = size / len(rotors) * tan(0.25 * pi * fade)
        wanted = [value for rotor in rotors for value in (0.0, 0.0, rotor.spin_sign * push)]
        return np.asarray(self._null @ wanted).reshape(-1, 3)


def _product(a: _Row, b: _Row) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5]


def _bounded_step(slopes: Array, missing: Array, low: Array, high: Array) -> Array:
    """Return a damped least-squares step. What would pass a bound stops there; the rest go on."""
    step, free = np.zeros(len(low)), np.ones(len(low), dtype=bool)
    for _ in range(len(low)):
        active, left = slopes[:, free], missing - slopes[:, ~free] @ step[~free]
        step[free] = (
            np.linalg.solve(active @ active.T + _DAMPING * np.eye(len(left)), left) @ active
        )
        beyond = np.maximum(low - step, step - high)
        if beyond.max() <= 0.0:
            break
        free &= beyond < 0.5 * beyond.max()
        step = np.clip(step, low, high)
    return step


def _share(base: Array, extra: Array, most: float) -> float:
    """Return the largest share, up to 1, of extra forces that leaves every force within `most`."""
    share = 1.0
    rows: list[list[float]] = np.column_stack(
        [(extra * extra).sum(axis=1), (base * extra).sum(axis=1), (base * base).sum(axis=1)]
    ).tolist()
    for a, b, c in rows:
        if a > 1e-18:
            share = min(share, (sqrt(max(b * b + a * (most * most - c), 0.0)) - b) / a)
    return max(share, 0.0)
