"""What acts on the vehicle besides its rotors' thrust, gravity and the ground.

Our plant and Gazebo's both take their effects from `Effects`. To add one, subclass `Effect` and
list it there.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import hypot
from typing import NamedTuple

from quat_control.rotations.floats import UP, ZERO, Quat, Vec3, unrotate
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.thrust import rotor_directions
from quat_control.sim.plant.truth import Disturbance, Wrench
from quat_control.vehicle import Vehicle

# Of the airspeed, the share that the frame's drag, or the rotors', may take away in one step.
# Together they can stop the body, but not reverse it.
_MOST_BRAKING = 0.5


class Situation(NamedTuple):
    """The true state, as effects see it."""

    position_m: Vec3
    velocity_m_s: Vec3  # World axes.
    orientation_wxyz: Quat
    rate_rad_s: Vec3
    airspeed_m_s: Vec3  # The velocity through the air, in body axes.
    speeds_rad_s: Sequence[float]
    joints_rad: Sequence[float]


def airspeed(orientation_wxyz: Quat, velocity_m_s: Vec3, wind_m_s: Vec3) -> Vec3:
    """u = R^T (v - wind)"""
    (vx, vy, vz), (wx, wy, wz) = velocity_m_s, wind_m_s
    return unrotate(orientation_wxyz, (vx - wx, vy - wy, vz - wz))


class Effect(ABC):
    """One source of force and torque. It may have state: `advance` is called once for each step."""

    def disturb(self, disturbance: Disturbance) -> None:  # noqa: B027  Most effects ignore it.
        """Take a scenario's disturbance, which replaces the one before."""

    @abstractmethod
    def advance(self, now: Situation, step_s: float) -> Wrench | None:
        """Move on by one step, and return the mean wrench over it, if there is any."""


class Effects:
    """The effects on one vehicle."""

    def __init__(self, vehicle: Vehicle, params: PlantParams) -> None:
        self.members: list[Effect] = [OutsideLoad()]
        if vehicle.body_drag_kg_m and params.drag_scale:
            self.members.append(FrameDrag(vehicle, params))
        if vehicle.rotor_drag_kg and params.drag_scale:
            upright = not vehicle.joints and all(rotor.direction == UP for rotor in vehicle.rotors)
            flat = upright and len({z for _, _, z in vehicle.arms_m}) == 1
            self.members.append((FlatRotorDrag if flat else RotorDrag)(vehicle, params))

    def disturb(self, disturbance: Disturbance) -> None:
        for effect in self.members:
            effect.disturb(disturbance)

    def add_to(self, wrench: Wrench, now: Situation, step_s: float) -> Wrench:
        """Advance every effect, and return this wrench with all of theirs added."""
        fx, fy, fz, tx, ty, tz = wrench
        for effect in self.members:
            if part := effect.advance(now, step_s):
                fx, fy, fz = fx + part[0], fy + part[1], fz + part[2]
                tx, ty, tz = tx + part[3], ty + part[4], tz + part[5]
        return fx, fy, fz, tx, ty, tz


class OutsideLoad(Effect):
    """A scenario's force, which is fixed in the world, and its torque, fixed in the body."""

    def __init__(self) -> None:
        self.disturb(Disturbance())

    def disturb(self, disturbance: Disturbance) -> None:
        self._force_n, self._torque_nm = disturbance.force_n, disturbance.torque_nm
        self._pushes, self._twists = any(self._force_n), any(self._torque_nm)

    def advance(self, now: Situation, step_s: float) -> Wrench | None:
        if self._pushes:
            return (*unrotate(now.orientation_wxyz, self._force_n), *self._torque_nm)
        return (*ZERO, *self._torque_nm) if self._twists else None


class _Drag(Effect):
    """Drag acts in the rotors' plane, or `drag_height_arms` above it."""

    def __init__(self, vehicle: Vehicle, params: PlantParams) -> None:
        self._vehicle, self._arms_m = vehicle, vehicle.arms_m
        self._frame_kg_m = vehicle.body_drag_kg_m * params.drag_scale
        self._rotor_kg = vehicle.rotor_drag_kg * params.drag_scale
        self._raised_m = vehicle.arm_m * params.drag_height_arms
        self._height_m = self._raised_m + sum(z for _, _, z in self._arms_m) / len(self._arms_m)
        self._most_kg = _MOST_BRAKING * vehicle.mass_kg * params.mass_scale


class FrameDrag(_Drag):
    def advance(self, now: Situation, step_s: float) -> Wrench:
        # f = -c |u| u,  torque = height z x f
        ux, uy, uz = now.airspeed_m_s
        damping = self._frame_kg_m * hypot(ux, uy, uz)
        if damping * step_s > self._most_kg:
            damping = self._most_kg / step_s
        fx, fy = -damping * ux, -damping * uy
        return fx, fy, -damping * uz, -self._height_m * fy, self._height_m * fx, 0.0


class RotorDrag(_Drag):
    """Each rotor drags in its own plane, in step with its own speed and its own airspeed."""

    def advance(self, now: Situation, step_s: float) -> Wrench:
        (ux, uy, uz), (p, q, r) = now.airspeed_m_s, now.rate_rad_s
        k, spin = self._rotor_kg, sum(now.speeds_rad_s)
        if k * spin * step_s > self._most_kg:
            k = self._most_kg / (spin * step_s)
        fx = fy = fz = tx = ty = tz = 0.0
        rotors = now.speeds_rad_s, self._arms_m, rotor_directions(self._vehicle, now.joints_rad)
        for speed, (x, y, z), (nx, ny, nz) in zip(*rotors, strict=True):
            # u_i = u + rate x arm,  f_i = -k speed (u_i - (n . u_i) n),  torque = arm x f_i
            vx, vy, vz = ux + q * z - r * y, uy + r * x - p * z, uz + p * y - q * x
            axial, damping = nx * vx + ny * vy + nz * vz, k * speed
            dx = damping * (axial * nx - vx)
            dy = damping * (axial * ny - vy)
            dz = damping * (axial * nz - vz)
            z += self._raised_m
            fx, fy, fz = fx + dx, fy + dy, fz + dz
            tx, ty, tz = tx + y * dz - z * dy, ty + z * dx - x * dz, tz + x * dy - y * dx
        return fx, fy, fz, tx, ty, tz


class FlatRotorDrag(_Drag):
    """A quicker `RotorDrag`, for rotors that all point up and lie in one plane.

    It leaves out the hubs' sideways speed from roll and pitch, which is zero in the plane z = 0.
    """

    def advance(self, now: Situation, step_s: float) -> Wrench:
        # The sums over the rotors of speed, speed x, speed y and speed (x^2 + y^2).
        spin = spin_x = spin_y = spin_squared = 0.0
        for speed, (x, y, _) in zip(now.speeds_rad_s, self._arms_m, strict=True):
            spin += speed
            spin_x += speed * x
            spin_y += speed * y
            spin_squared += speed * (x * x + y * y)
        k = self._rotor_kg
        if k * spin * step_s > self._most_kg:
            k = self._most_kg / (spin * step_s)
        # f_i = -k speed (u_x - r y, u_y + r x, 0),  torque = sum of (x, y, height) x f_i
        (ux, uy, _), r = now.airspeed_m_s, now.rate_rad_s[2]
        fx, fy = k * (spin_y * r - spin * ux), -k * (spin_x * r + spin * uy)
        yaw = -k * (spin_squared * r + spin_x * uy - spin_y * ux)
        return fx, fy, 0.0, -self._height_m * fy, self._height_m * fx, yaw
