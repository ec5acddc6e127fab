"""Mass and inertia, with any payload, and the equations of Newton and Euler for them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from quat_control.rotations.floats import Vec3
from quat_control.sim.plant.truth import Disturbance, Wrench


def _upper_triangle(matrix: ArrayLike) -> tuple[float, float, float, float, float, float]:
    xx, xy, xz, yy, yz, zz = np.asarray(matrix)[np.triu_indices(3)].tolist()
    return xx, xy, xz, yy, yz, zz


class MassProperties:
    """A vehicle and its payload, which is a point mass, as one rigid body.

    Vectors are in body axes. The origin is the empty vehicle's centre of mass.
    """

    def __init__(self, empty_kg: float, moments_kg_m2: ArrayLike, load: Disturbance) -> None:
        # centre = share d,  J = J_empty + m_empty share (|d|^2 I - d d^T), for a payload at d
        self.mass_kg = empty_kg + load.payload_kg
        offset, share = np.array(load.payload_offset_m), load.payload_kg / self.mass_kg
        spread = offset @ offset * np.eye(3) - np.outer(offset, offset)
        inertia = np.diag(np.asarray(moments_kg_m2)) + empty_kg * share * spread
        self._inertia = _upper_triangle(inertia)
        self._inverse = _upper_triangle(np.linalg.inv(inertia))
        x, y, z = (share * offset).tolist()
        self._centre_m: Vec3 | None = (x, y, z) if x or y or z else None

    def angular_acceleration(self, wrench: Wrench, rate_rad_s: Vec3, ahead_s: float = 0.0) -> Vec3:
        """Solve Euler's equations, at the rate that the body will have `ahead_s` from now."""
        fx, fy, fz, tx, ty, tz = wrench
        if not self._centre_m:
            return self._about_principal_axes(tx, ty, tz, rate_rad_s, ahead_s)
        # torque about the centre of mass = torque - centre x f
        cx, cy, cz = self._centre_m
        tx, ty, tz = tx - cy * fz + cz * fy, ty - cz * fx + cx * fz, tz - cx * fy + cy * fx
        ixx, ixy, ixz, iyy, iyz, izz = self._inertia
        jxx, jxy, jxz, jyy, jyz, jzz = self._inverse
        p, q, r = p_now, q_now, r_now = rate_rad_s
        for _ in ("now", "ahead"):
            # l = J rate,  d(rate)/dt = J^-1 (torque - rate x l)
            lx = ixx * p + ixy * q + ixz * r
            ly = ixy * p + iyy * q + iyz * r
            lz = ixz * p + iyz * q + izz * r
            nx, ny, nz = tx - q * lz + r * ly, ty - r * lx + p * lz, tz - p * ly + q * lx
            dp = jxx * nx + jxy * ny + jxz * nz
            dq = jxy * nx + jyy * ny + jyz * nz
            dr = jxz * nx + jyz * ny + jzz * nz
            p, q, r = p_now + ahead_s * dp, q_now + ahead_s * dq, r_now + ahead_s * dr
        return dp, dq, dr

    def _about_principal_axes(
        self, tx: float, ty: float, tz: float, rate_rad_s: Vec3, ahead_s: float
    ) -> Vec3:
        """The same, and quicker, for the usual case of a diagonal J."""
        ixx, _, _, iyy, _, izz = self._inertia
        p, q, r = rate_rad_s
        # J_x dp/dt = torque_x + (J_y - J_z) q r, and so on round the axes
        kx, ky, kz = iyy - izz, izz - ixx, ixx - iyy
        dp, dq, dr = (tx + kx * q * r) / ixx, (ty + ky * r * p) / iyy, (tz + kz * p * q) / izz
        p, q, r = p + ahead_s * dp, q + ahead_s * dq, r + ahead_s * dr
        return (tx + kx * q * r) / ixx, (ty + ky * r * p) / iyy, (tz + kz * p * q) / izz

    def specific_force(self, wrench: Wrench, rate_rad_s: Vec3, angular_rad_s2: Vec3) -> Vec3:
        """Return what an accelerometer at the origin feels."""
        mass_kg = self.mass_kg
        ax, ay, az = wrench[0] / mass_kg, wrench[1] / mass_kg, wrench[2] / mass_kg
        if self._centre_m:
            # a = f / m - d(rate)/dt x centre - rate x (rate x centre)
            cx, cy, cz = self._centre_m
            p, q, r = rate_rad_s
            dp, dq, dr = angular_rad_s2
            vx, vy, vz = q * cz - r * cy, r * cx - p * cz, p * cy - q * cx
            ax -= dq * cz - dr * cy + q * vz - r * vy
            ay -= dr * cx - dp * cz + r * vx - p * vz
            az -= dp * cy - dq * cx + p * vy - q * vx
        return ax, ay, az
