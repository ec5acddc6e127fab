"""What Gazebo does not model, or cannot change in flight, as one wrench on the base link."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot

import numpy as np
from numpy.typing import NDArray

from quat_control.rotations.floats import Vec3, rotate, unrotate
from quat_control.sim.gazebo.sdf import possible_inertia
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.truth import Disturbance, Truth
from quat_control.sim.plant.wind import Wind
from quat_control.tiltrotor import thrust_direction
from quat_control.vehicle import Vehicle


class Loads:
    """The frame's drag, the wind, a payload, and a scenario's force and torque."""

    def __init__(self, vehicle: Vehicle, params: PlantParams, step_s: float, seed: int) -> None:
        self._step_s, self._wind = step_s, Wind(params, seed)
        self._hubs = [rotor.position_m for rotor in vehicle.rotors]
        self._outer_axes = vehicle.outer_axes if vehicle.joints else ()
        self._frame_drag = vehicle.body_drag_kg_m * params.drag_scale
        self._rotor_drag = vehicle.rotor_drag_kg * params.drag_scale
        self._rotor_height_m = sum(z for _, _, z in self._hubs) / len(self._hubs)
        self._raised_m = vehicle.arm_m * params.drag_height_arms
        self._mass_kg = vehicle.mass_kg * params.mass_scale
        moments = np.multiply(possible_inertia(vehicle), params.inertia_scale)
        self._empty = np.diag([*[self._mass_kg] * 3, *moments])
        self._payload_wrench = np.zeros(6)
        self._rate_before: Vec3 | None = None
        self.disturb(Disturbance())

    def disturb(self, disturbance: Disturbance) -> None:
        self._disturbance = disturbance
        self._wind.blow(disturbance.wind_m_s, disturbance.gust_m_s)
        # This takes the body's linear and angular acceleration to that of the payload.
        self._lever = np.hstack([np.eye(3), np.cross(disturbance.payload_offset_m, np.eye(3))])
        self._added = disturbance.payload_kg * self._lever.T @ self._lever
        self._yielding = np.linalg.inv(self._empty + self._added)

    def advance(
        self,
        truth: Truth,
        specific_force_m_s2: Vec3,
        speeds_rad_s: Sequence[float],
        joints_rad: Sequence[float],
    ) -> tuple[Vec3, Vec3]:
        """Return the force and the torque for the next step, in world axes."""
        wrench = self._air(truth, speeds_rad_s, joints_rad)
        wrench += self._payload(truth, specific_force_m_s2)
        fx, fy, fz, tx, ty, tz = wrench.tolist()
        q, (a, b, c) = truth.orientation_wxyz, self._disturbance.torque_nm
        (fx, fy, fz), (x, y, z) = rotate(q, (fx, fy, fz)), self._disturbance.force_n
        return (fx + x, fy + y, fz + z), rotate(q, (tx + a, ty + b, tz + c))

    def _air(
        self, truth: Truth, speeds_rad_s: Sequence[float], joints_rad: Sequence[float]
    ) -> NDArray[np.float64]:
        q = truth.orientation_wxyz
        wx, wy, wz = unrotate(q, self._wind.advance(self._step_s))
        vx, vy, vz = unrotate(q, truth.velocity_m_s)
        ax, ay, az = wx - vx, wy - vy, wz - vz
        # Drag can stop the body within a step, but not reverse it.
        frame = min(self._frame_drag * hypot(ax, ay, az), self._mass_kg / self._step_s)
        # Gazebo gives the rotors' drag in still air. It is linear, so the wind's part adds to it.
        drags = [self._rotor_drag * speed for speed in speeds_rad_s]
        rotors = sum(drags)
        fx, fy = frame * ax + rotors * wx, frame * ay + rotors * wy
        height_m, raised = self._rotor_height_m, self._raised_m * (frame + rotors)
        tx, ty = -height_m * fy - raised * ay, height_m * fx + raised * ax
        tz = sum(k * (x * wy - y * wx) for k, (x, y, _) in zip(drags, self._hubs, strict=True))
        wrench = np.array([fx, fy, frame * az, tx, ty, tz])
        if rotors and (wx or wy or wz):  # A tilted rotor drags in its own plane, not the body's.
            for index, axis in enumerate(self._outer_axes):
                normal = np.array(
                    thrust_direction(joints_rad[2 * index], joints_rad[2 * index + 1], axis)
                )
                force = drags[index] * ((0.0, 0.0, wz) - normal @ (wx, wy, wz) * normal)
                wrench += (*force, *np.cross(self._hubs[index], force))
        return wrench

    def _payload(self, truth: Truth, specific_force_m_s2: Vec3) -> NDArray[np.float64]:
        """Return the pull of a point mass, were all other forces to stay as in the last step."""
        rate, before = truth.rate_rad_s, self._rate_before or truth.rate_rad_s
        self._rate_before, mass_kg = rate, self._disturbance.payload_kg
        if mass_kg:
            turning = [(now - then) / self._step_s for now, then in zip(rate, before, strict=True)]
            others = self._empty @ [*specific_force_m_s2, *turning] - self._payload_wrench
            spin, offset = np.array(rate), np.array(self._disturbance.payload_offset_m)
            flung = mass_kg * self._lever.T @ (spin @ spin * offset - spin @ offset * spin)
            self._payload_wrench = flung - self._added @ self._yielding @ (others + flung)
        else:
            self._payload_wrench = np.zeros(6)
        return self._payload_wrench
