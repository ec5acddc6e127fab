"""A point mass on a cable, which can go slack."""

from __future__ import annotations

from math import atan2
from typing import Final

from quat_control.rotations.floats import (
    ZERO,
    Vec3,
    add,
    cross,
    dot,
    norm,
    norm2,
    rotate,
    scaled,
    unrotate,
)
from quat_control.sim.plant.effect_base import Effect, Situation
from quat_control.sim.plant.legs import ground_normal, leg_m
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.truth import Wrench
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

# The cable's stretching: far quicker than any swing, yet slow enough for a step of 5 ms.
_BOUNCE_RAD_S: Final = 60.0
_DAMPING_RATIO: Final = 0.5
_GRAVITY: Final[Vec3] = (0.0, 0.0, -GRAVITY_M_S2)


class SlungLoad(Effect):
    """The cable is a spring and damper that only pulls. The load has no drag.

    It starts straight below the hook, at the hook's velocity: hanging, or lying on the ground.
    Vectors are in world axes, but for the hook's place.
    """

    def __init__(self, vehicle: Vehicle, params: PlantParams) -> None:
        sling = params.sling
        self._mass_kg, self._cable_m, self._hook_m = sling.mass_kg, sling.cable_m, sling.hook_m
        # The least mass that the cable can feel: 1 / m = 1 / m_load + 1 / m_vehicle + hook^2 / J
        felt_kg = 1.0 / (
            1.0 / sling.mass_kg
            + 1.0 / (vehicle.mass_kg * params.mass_scale)
            + dot(sling.hook_m, sling.hook_m) / (min(vehicle.inertia_kg_m2) * params.inertia_scale)
        )
        self._stiffness_n_m = felt_kg * _BOUNCE_RAD_S**2
        self._damping_kg_s = felt_kg * 2.0 * _DAMPING_RATIO * _BOUNCE_RAD_S
        self._normal, self._leg_m = ground_normal(params), leg_m(vehicle)
        self._friction = params.ground.friction
        stretch_m = sling.mass_kg * GRAVITY_M_S2 / self._stiffness_n_m
        self.line_m: Vec3 = (0.0, 0.0, -sling.cable_m - stretch_m)  # From the hook to the load.
        self.velocity_m_s: Vec3 | None = None
        self._acceleration_m_s2 = ZERO
        self._grounded = False

    @property
    def swing_rad(self) -> float | None:
        """The load's angle from straight below the hook. It has none while on the ground."""
        x, y, z = self.line_m
        return None if self._grounded else atan2(norm2(x, y), -z)

    def advance(self, now: Situation, step_s: float) -> Wrench:
        q, half_s = now.orientation_wxyz, 0.5 * step_s
        hook_velocity = add(now.velocity_m_s, rotate(q, cross(now.rate_rad_s, self._hook_m)))
        hook_height_m = dot(self._normal, add(now.position_m, rotate(q, self._hook_m)))
        hook_height_m += self._leg_m
        velocity = self.velocity_m_s or self._meet_ground(hook_height_m, hook_velocity)
        # The midpoint rule: d(line)/dt = v - v_hook,  dv/dt = g - pull / m
        parting = add(add(velocity, self._acceleration_m_s2, half_s), hook_velocity, -1.0)
        pull_n = self._pull_n(add(self.line_m, parting, half_s), parting)
        acceleration = add(_GRAVITY, pull_n, -1.0 / self._mass_kg)
        parting = add(add(velocity, acceleration, half_s), hook_velocity, -1.0)
        self.line_m = add(self.line_m, parting, step_s)
        self.velocity_m_s = self._meet_ground(hook_height_m, add(velocity, acceleration, step_s))
        self._acceleration_m_s2 = ZERO if self._grounded else acceleration
        force_n = unrotate(q, pull_n)
        return (*force_n, *cross(self._hook_m, force_n))

    def _pull_n(self, line_m: Vec3, parting_m_s: Vec3) -> Vec3:
        """Return the cable's force on the hook."""
        if (length_m := norm(line_m)) <= self._cable_m:
            return ZERO
        # tension = k (length - cable) + c d(length)/dt
        tension_n = self._stiffness_n_m * (length_m - self._cable_m)
        tension_n += self._damping_kg_s * dot(parting_m_s, line_m) / length_m
        return scaled(line_m, max(tension_n, 0.0) / length_m)

    def _meet_ground(self, hook_height_m: float, velocity_m_s: Vec3) -> Vec3:
        """Keep the load above the ground, with no bounce, and return its velocity after that."""
        normal = self._normal
        sunk_m = -hook_height_m - dot(normal, self.line_m)
        self._grounded = sunk_m >= 0.0
        if not self._grounded:
            return velocity_m_s
        self.line_m = add(self.line_m, normal, sunk_m)
        if (impact_m_s := -dot(normal, velocity_m_s)) <= 0.0:
            return velocity_m_s
        # Coulomb's law, in impulses: the slide loses up to friction times the impact.
        slide = add(velocity_m_s, normal, impact_m_s)
        speed, lost = norm(slide), self._friction * impact_m_s
        return scaled(slide, 1.0 - lost / speed) if speed > lost else ZERO
