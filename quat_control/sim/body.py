"""A rigid body in air. Written out in plain floats, because it runs on every sample."""

from __future__ import annotations

from math import cos, hypot, sin

import numpy as np

from quat_control.rotations.floats import ZERO, Vec3, unrotate
from quat_control.sim.actuators import Wrench
from quat_control.sim.params import PlantParams
from quat_control.sim.truth import Disturbance, Truth
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle


class Body:
    """The state is that of the body's origin, which a payload moves the centre of mass off."""

    def __init__(self, vehicle: Vehicle, params: PlantParams, start: Truth) -> None:
        self.position_m, self.velocity_m_s = start.position_m, start.velocity_m_s
        self.orientation_wxyz, self.rate_rad_s = start.orientation_wxyz, start.rate_rad_s
        self.specific_force_m_s2 = unrotate(self.orientation_wxyz, (0.0, 0.0, GRAVITY_M_S2))
        self._empty_kg = vehicle.mass_kg * params.mass_scale
        self._empty_inertia = np.diag(vehicle.inertia_kg_m2) * params.inertia_scale
        rotor_height_m = sum(rotor.position_m[2] for rotor in vehicle.rotors) / len(vehicle.rotors)
        self._drag = (
            vehicle.body_drag_kg_m * params.drag_scale,
            vehicle.rotor_drag_kg * params.drag_scale,
            rotor_height_m + vehicle.arm_m * params.drag_height_arms,
            vehicle.arm_m**2,
        )
        self._acceleration: tuple[float, ...] = ZERO
        self.load(Disturbance())

    def load(self, disturbance: Disturbance) -> None:
        """Take on a payload, as a point mass, and an outside force and torque."""
        self.mass_kg = self._empty_kg + disturbance.payload_kg
        offset, share = (
            np.array(disturbance.payload_offset_m),
            disturbance.payload_kg / self.mass_kg,
        )
        spread = offset @ offset * np.eye(3) - np.outer(offset, offset)
        inertia = self._empty_inertia + self._empty_kg * share * spread
        self._inertia = inertia[np.triu_indices(3)].tolist()
        self._inverse = np.linalg.inv(inertia)[np.triu_indices(3)].tolist()
        self._centre_m = (share * offset).tolist() if (share * offset).any() else None
        self._outside = (*disturbance.force_n, *disturbance.torque_nm)

    def advance(self, h: float, wrench: Wrench, wind_m_s: Vec3, speed_sum_rad_s: float) -> None:
        """Move on by `h` seconds under a mean wrench, by the midpoint rule."""
        fx, fy, fz, tx, ty, tz = wrench
        w, x, y, z = self.orientation_wxyz
        p, q, r = self.rate_rad_s
        vx, vy, vz = self.velocity_m_s
        half = 0.5 * h

        # The rotation matrix half a step on. The factor k makes up for the quaternion's length.
        a, b, c = 0.5 * half * p, 0.5 * half * q, 0.5 * half * r
        mw, mx = w - x * a - y * b - z * c, x + w * a + y * c - z * b
        my, mz = y + w * b + z * a - x * c, z + w * c + x * b - y * a
        k = 2.0 / (1.0 + a * a + b * b + c * c)
        kx, ky, kz = k * mx, k * my, k * mz
        xx, yy, zz, xy, xz, yz = kx * mx, ky * my, kz * mz, kx * my, kx * mz, ky * mz
        wx, wy, wz = kx * mw, ky * mw, kz * mw
        r00, r01, r02 = 1.0 - yy - zz, xy - wz, xz + wy
        r10, r11, r12 = xy + wz, 1.0 - xx - zz, yz - wx
        r20, r21, r22 = xz - wy, yz + wx, 1.0 - xx - yy

        # Drag: the frame's grows with airspeed squared; the rotors' acts in their plane.
        body_drag, rotor_drag, drag_height, arm_squared = self._drag
        ax, ay, az = self._acceleration
        a, b, c = wind_m_s
        a, b, c = vx + half * ax - a, vy + half * ay - b, vz + half * az - c
        frame, rotors = body_drag * hypot(a, b, c), rotor_drag * speed_sum_rad_s
        damping = frame + rotors
        if damping * h > self.mass_kg:  # Drag can stop the body within a step, but not reverse it.
            k = self.mass_kg / (damping * h)
            frame, rotors, damping = k * frame, k * rotors, k * damping
        drag_x = -damping * (r00 * a + r10 * b + r20 * c)
        drag_y = -damping * (r01 * a + r11 * b + r21 * c)
        drag_z = -frame * (r02 * a + r12 * b + r22 * c)

        a, b, c, outside_x, outside_y, outside_z = self._outside
        fx += drag_x + r00 * a + r10 * b + r20 * c
        fy += drag_y + r01 * a + r11 * b + r21 * c
        fz += drag_z + r02 * a + r12 * b + r22 * c
        tx += outside_x - drag_height * drag_y
        ty += outside_y + drag_height * drag_x
        tz += outside_z - rotors * arm_squared * r
        if self._centre_m:
            cx, cy, cz = self._centre_m
            tx, ty, tz = tx - cy * fz + cz * fy, ty - cz * fx + cx * fz, tz - cx * fy + cy * fx

        # Euler's equations: first at the start of the step, then at its middle.
        ixx, ixy, ixz, iyy, iyz, izz = self._inertia
        jxx, jxy, jxz, jyy, jyz, jzz = self._inverse
        mp, mq, mr = p, q, r
        for _ in (0, 1):
            lx = ixx * mp + ixy * mq + ixz * mr
            ly = ixy * mp + iyy * mq + iyz * mr
            lz = ixz * mp + iyz * mq + izz * mr
            a, b, c = tx - mq * lz + mr * ly, ty - mr * lx + mp * lz, tz - mp * ly + mq * lx
            dp = jxx * a + jxy * b + jxz * c
            dq = jxy * a + jyy * b + jyz * c
            dr = jxz * a + jyz * b + jzz * c
            mp, mq, mr = p + half * dp, q + half * dq, r + half * dr
        self.rate_rad_s = p + h * dp, q + h * dq, r + h * dr

        fx, fy, fz = fx / self.mass_kg, fy / self.mass_kg, fz / self.mass_kg
        if self._centre_m:  # The origin swings about the centre of mass.
            a, b, c = mq * cz - mr * cy, mr * cx - mp * cz, mp * cy - mq * cx
            fx -= dq * cz - dr * cy + mq * c - mr * b
            fy -= dr * cx - dp * cz + mr * a - mp * c
            fz -= dp * cy - dq * cx + mp * b - mq * a
        self.specific_force_m_s2 = fx, fy, fz
        self._acceleration = ax, ay, az = (
            r00 * fx + r01 * fy + r02 * fz,
            r10 * fx + r11 * fy + r12 * fz,
            r20 * fx + r21 * fy + r22 * fz - GRAVITY_M_S2,
        )
        a, b, c = self.position_m
        self.position_m = (
            a + h * (vx + half * ax),
            b + h * (vy + half * ay),
            c + h * (vz + half * az),
        )
        self.velocity_m_s = vx + h * ax, vy + h * ay, vz + h * az

        if turn_rate := hypot(mp, mq, mr):
            s, k = cos(half * turn_rate), sin(half * turn_rate) / turn_rate
            a, b, c = k * mp, k * mq, k * mr
            mw, mx = w * s - x * a - y * b - z * c, x * s + w * a + y * c - z * b
            my, mz = y * s + w * b + z * a - x * c, z * s + w * c + x * b - y * a
            k = 1.0 / hypot(mw, mx, my, mz)
            self.orientation_wxyz = k * mw, k * mx, k * my, k * mz
