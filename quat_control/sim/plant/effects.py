"""What acts on the vehicle besides its rotors' thrust, gravity and the ground.

Our plant and Gazebo's both take their effects from `Effects`. To add one, subclass `Effect` and
list it there.
"""

from __future__ import annotations

from math import fsum
from typing import Final

from quat_control.rotations.floats import UP, ZERO, norm3, unrotate
from quat_control.sim.plant.effect_base import Effect, Situation
from quat_control.sim.plant.ground_effect import GroundEffect
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.sling import SlungLoad
from quat_control.sim.plant.thrust import rotor_directions
from quat_control.sim.plant.truth import Disturbance, Wrench
from quat_control.vehicle import Vehicle

# Of the airspeed, the share that each of the two drags may take away in one step.
# Together they can stop the body, but not reverse it.
_MOST_BRAKING: Final = 0.5


class Effects:
    """The effects on one vehicle."""

    def __init__(self, vehicle: Vehicle, params: PlantParams) -> None:
        self.members: list[Effect] = [OutsideLoad(), LumpedDrag(vehicle, params)]
        if vehicle.rotor_drag_kg and not _is_flat(vehicle):
            self.members.append(RotorDrag(vehicle, params))
        if params.ground.effect_radius_m:
            self.members.append(GroundEffect(vehicle, params))
        self.sling = SlungLoad(vehicle, params) if params.sling.mass_kg else None
        if self.sling:
            self.members.append(self.sling)

    @property
    def swing_rad(self) -> float | None:
        return self.sling.swing_rad if self.sling else None

    def disturb(self, disturbance: Disturbance) -> None:
        for effect in self.members:
            effect.disturb(disturbance)

    def add_to(self, wrench: Wrench, now: Situation, step_s: float) -> Wrench:
        """Advance every effect, and return this wrench with all of theirs added."""
        fx, fy, fz, tx, ty, tz = wrench
        for effect in self.members:
            if part := effect.advance(now, step_s):
                x, y, z, roll, pitch, yaw = part
                fx, fy, fz = fx + x, fy + y, fz + z
                tx, ty, tz = tx + roll, ty + pitch, tz + yaw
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


def _is_flat(vehicle: Vehicle) -> bool:
    """Say whether the rotors all point up, and lie in one plane."""
    upright = not vehicle.joints and all(rotor.direction == UP for rotor in vehicle.rotors)
    return upright and len({z for _, _, z in vehicle.arms_m}) == 1


class LumpedDrag(Effect):
    """The drag that can be taken to act at one point: the frame's, and that of flat rotors.

    For those it is a quicker `RotorDrag`. It leaves out the hubs' sideways speed from roll and
    pitch, which is zero if they are level with the centre of mass.
    """

    def __init__(self, vehicle: Vehicle, params: PlantParams) -> None:
        arms_m = vehicle.arms_m
        self._frame_kg_m = vehicle.body_drag_kg_m * params.drag_scale
        self._rotor_kg = vehicle.rotor_drag_kg * params.drag_scale if _is_flat(vehicle) else 0.0
        self._hubs = [(index, x, y, x * x + y * y) for index, (x, y, _) in enumerate(arms_m)]
        rotors_height_m = fsum([z for _, _, z in arms_m]) / len(arms_m)
        self._height_m = rotors_height_m + vehicle.arm_m * params.drag_height_arms
        self._most_kg = _MOST_BRAKING * vehicle.mass_kg * params.mass_scale

    def advance(self, now: Situation, step_s: float) -> Wrench:
        # The sums over the rotors of speed, speed x, speed y and speed (x^2 + y^2).
        spin = spin_x = spin_y = spin_squared = 0.0
        speeds = now.speeds_rad_s
        for index, x, y, squared in self._hubs:
            speed = speeds[index]
            spin += speed
            spin_x += speed * x
            spin_y += speed * y
            spin_squared += speed * squared
        ux, uy, uz = now.airspeed_m_s
        r = now.rate_rad_s[2]
        frame, k = self._frame_kg_m * norm3(ux, uy, uz), self._rotor_kg
        damping = frame + k * spin
        if damping * step_s > self._most_kg:
            share = self._most_kg / (damping * step_s)
            frame, k, damping = share * frame, share * k, share * damping
        # f = -c |u| u - sum of k speed (u_x - r y, u_y + r x, 0)
        fx, fy = k * spin_y * r - damping * ux, -k * spin_x * r - damping * uy
        # torque = (0, 0, height) x f + sum of (x, y, 0) x f_i
        yaw = -k * (spin_squared * r + spin_x * uy - spin_y * ux)
        return fx, fy, -frame * uz, -self._height_m * fy, self._height_m * fx, yaw


class RotorDrag(Effect):
    """Each rotor drags in its own plane, in step with its own speed and its own airspeed."""

    def __init__(self, vehicle: Vehicle, params: PlantParams) -> None:
        self._vehicle, self._arms_m = vehicle, vehicle.arms_m
        self._rotor_kg = vehicle.rotor_drag_kg * params.drag_scale
        self._raised_m = vehicle.arm_m * params.drag_height_arms
        self._most_kg = _MOST_BRAKING * vehicle.mass_kg * params.mass_scale

    def advance(self, now: Situation, step_s: float) -> Wrench:
        ux, uy, uz = now.airspeed_m_s
        p, q, r = now.rate_rad_s
        k, spin = self._rotor_kg, fsum(now.speeds_rad_s)
        if k * spin * step_s > self._most_kg:
            k = self._most_kg / (spin * step_s)
        fx = fy = fz = tx = ty = tz = 0.0
        directions = rotor_directions(self._vehicle, now.joints_rad)
        for index, (x, y, z) in enumerate(self._arms_m):
            speed = now.speeds_rad_s[index]
            nx, ny, nz = directions[index]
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
