"""The ground: a plane that pushes back on the feet and the rotor hubs, with friction."""

from __future__ import annotations

from math import radians
from typing import Final

from quat_control.rotations.floats import (
    Vec3,
    exp,
    multiply,
    norm,
    norm2,
    relative,
    rotate,
    unrotate,
)
from quat_control.sim.plant.body import Body
from quat_control.sim.plant.legs import feet_m, ground_normal, leg_m
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.truth import Truth, Wrench
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

_BOUNCE_RAD_S: Final = 50.0
_DAMPING_RATIO: Final = 0.7
_SAG_M: Final = GRAVITY_M_S2 / _BOUNCE_RAD_S**2
_SHORTEST_STEP_S: Final = 2e-5
_LONGEST_STEP_S: Final = 0.002


class Ground:
    """Each point of contact is a spring and damper, tied to where it landed until it slips."""

    def __init__(self, vehicle: Vehicle, params: PlantParams) -> None:
        feet = feet_m(vehicle)
        self._points = [*feet, *dict.fromkeys(vehicle.arms_m)]
        self._anchors: dict[Vec3, tuple[float, float]] = {}
        self._slope = exp(0.0, -radians(params.ground.slope_deg), 0.0)
        self._normal, self._friction = ground_normal(params), params.ground.friction
        self._depth_m = leg_m(vehicle) - _SAG_M  # Of the plane, below a vehicle at rest.
        reach_m = max([norm(point) for point in self._points])
        self._near_m = reach_m - self._depth_m
        mass_kg, damping = vehicle.mass_kg * params.mass_scale, 2.0 * _DAMPING_RATIO * _BOUNCE_RAD_S
        self._stiffness = mass_kg * _BOUNCE_RAD_S**2 / len(feet)
        self._damping = mass_kg * damping / len(feet)
        # Rocking on the feet is quicker than bouncing on them, and so sets the stable step.
        rocking = mass_kg * reach_m**2 / (min(vehicle.inertia_kg_m2) * params.inertia_scale)
        self.step_s = min(_LONGEST_STEP_S, max(1.0 / (damping * (1.0 + rocking)), _SHORTEST_STEP_S))

    def rest(self, start: Truth) -> Truth:
        """Stand a level vehicle on the slope."""
        x, y, _ = start.position_m
        nx, _, nz = self._normal
        return start._replace(
            position_m=(x, y, -x * nx / nz),
            orientation_wxyz=multiply(self._slope, start.orientation_wxyz),
        )

    def is_near(self, body: Body, step_s: float) -> bool:
        """Say whether the body could touch within this time."""
        x, _, z = body.position_m
        vx, _, vz = body.velocity_m_s
        nx, _, nz = self._normal
        return nx * x + nz * z - step_s * abs(nx * vx + nz * vz) < self._near_m

    def push(self, body: Body, wrench: Wrench) -> Wrench | None:
        """Return the wrench with the ground's added, or None if nothing touches."""
        fx, fy, fz, tx, ty, tz = wrench
        # In the plane's own axes, z is the normal.
        attitude = relative(self._slope, body.orientation_wxyz)
        p, q, r = body.rate_rad_s
        ox, oy, oz = unrotate(self._slope, body.position_m)
        vx, vy, vz = unrotate(self._slope, body.velocity_m_s)
        up_x, up_y, up_z = unrotate(attitude, (0.0, 0.0, 1.0))
        before, self._anchors = self._anchors, {}
        for point in self._points:
            x, y, z = point
            sunk_m = -self._depth_m - oz - (up_x * x + up_y * y + up_z * z)
            if sunk_m <= 0.0:
                continue
            px, py, _ = rotate(attitude, point)
            px, py = px + ox, py + oy
            ux, uy, uz = rotate(attitude, (q * z - r * y, r * x - p * z, p * y - q * x))
            # normal = k sunk - c v_z,  grip = k (anchor - place) - c v,  |grip| <= friction normal
            normal = max(0.0, self._stiffness * sunk_m - self._damping * (vz + uz))
            anchor_x, anchor_y = before.get(point, (px, py))
            grip_x = self._stiffness * (anchor_x - px) - self._damping * (vx + ux)
            grip_y = self._stiffness * (anchor_y - py) - self._damping * (vy + uy)
            if (grip := norm2(grip_x, grip_y)) > self._friction * normal:
                held = self._friction * normal / grip
                grip_x, grip_y = held * grip_x, held * grip_y
                anchor_x, anchor_y = px + held * (anchor_x - px), py + held * (anchor_y - py)
            self._anchors[point] = anchor_x, anchor_y
            a, b, c = unrotate(attitude, (grip_x, grip_y, normal))
            fx, fy, fz = fx + a, fy + b, fz + c
            tx, ty, tz = tx + y * c - z * b, ty + z * a - x * c, tz + x * b - y * a
        return (fx, fy, fz, tx, ty, tz) if self._anchors else None
