"""A rigid body in air. Written out in plain floats, because it runs on every sample."""

from __future__ import annotations

from collections.abc import Sequence
from math import cos, hypot, sin

import numpy as np

from quat_control.rotations.floats import ZERO, Vec3, unrotate
from quat_control.sim.plant.actuators import Wrench
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.truth import Disturbance, Truth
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
        hubs = [rotor.position_m for rotor in vehicle.rotors]
        rotor_height_m = sum(z for _, _, z in hubs) / len(hubs)
        self._drag = (
            vehicle.body_drag_kg_m * params.drag_scale,
            vehicle.rotor_drag_kg * params.drag_scale,
            rotor_height_m + vehicle.arm_m * params.drag_height_arms,
        )
        self._hubs = [(x, y, x * x + y * y) for x, y, _ in hubs]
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

    def advance(self, h: float, wrench: Wrench, wind_m_s: Vec3, speeds: Sequence[float]) -> None:
        """Move on by `h` seconds under a mean wrench, at these rotor speeds: the midpoint rule."""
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

        # Drag: the frame's grows with airspeed squared; each rotor's acts in its plane, and grows
        # with its own speed and its own airspeed.
        body_drag, rotor_drag, drag_height = self._drag
        spin = spin_x = spin_y = spin_squared = 0.0
        for speed, (a, b, c) in zip(speeds, self._hubs, strict=True):
            spin += speed
            spin_x += speed * a
            spin_y += speed * b
            spin_squared += speed * c
        ax, ay, az = self._acceleration
        a, b, c = wind_m_s
        a, b, c = vx + half * ax - a, vy + half * ay - b, vz + half * az - c
        frame = body_drag * hypot(a, b, c)
        damping = frame + rotor_drag * spin
        if damping * h > self.mass_kg:  # Drag can stop the body within a step, but not reverse it.
            k = self.mass_kg / (damping * h)
            frame, rotor_drag, damping = k * frame, k * rotor_drag, k * damping
        air_x, air_y = r00 * a + r10 * b + r20 * c, r01 * a + r11 * b + r21 * c
        drag_x = -damping * air_x + rotor_drag * spin_y * r
        drag_y = -damping * air_y - rotor_drag * spin_x * r
        drag_z = -frame * (r02 * a + r12 * b + r22 * c)

        a, b, c, outside_x, outside_y, outside_z = self._outside
        fx += drag_x + r00 * a + r10 * b + r20 * c
        fy += drag_y + r01 * a + r11 * b + r21 * c
        fz += drag_z + r02 * a + r12 * b + r22 * c
        tx += outside_x - drag_height * drag_y
        ty += outside_y + drag_height * drag_x
        tz += outside_z - rotor_drag * (spin_squared * r + spin_x * air_y - spin_y * air_x)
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
