"""The geofence: a cylinder around the place of arming, open at the bottom."""

from __future__ import annotations

from math import inf, sqrt
from typing import Final

from quat_control.config.safety import SafetyParams
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Vec3, norm2

_BRAKING_M_S2: Final = 2.0
_RETURNED_M: Final = 0.2


class Geofence(Stateful):
    SAVED = ("home",)

    def __init__(self) -> None:
        self.home: Vec3 | None = None

    def beyond_m(self, params: SafetyParams, position: Vec3) -> float:
        """Return how far outside a place is; negative inside."""
        if self.home is None:
            return -inf
        x, y, z = position
        hx, hy, hz = self.home
        across_m = norm2(x - hx, y - hy) - params.fence_distance_m
        above_m = z - hz - params.fence_height_m
        return above_m if above_m > across_m else across_m

    def is_back(self, params: SafetyParams, position: Vec3) -> bool:
        return self.beyond_m(params, position) <= _RETURNED_M

    def height_m(self, params: SafetyParams, position: Vec3) -> float | None:
        """Return the height over the place of arming, or over the ground if that is lower."""
        if self.home is None:
            return None
        return max(position[2] - min(self.home[2], params.ground_height_m), 0.0)

    def confine(
        self, params: SafetyParams, position: Vec3, velocity: Vec3
    ) -> tuple[Vec3, Vec3, Vec3] | None:
        """Return a target moved inside, slowed so that it can stop, and its braking.

        Return None for one that needs no change.
        """
        vx, vy, vz = velocity
        stopping_m = (vx * vx + vy * vy + vz * vz) / (2.0 * _BRAKING_M_S2)
        if self.home is None or self.beyond_m(params, position) + stopping_m <= 0.0:
            return None
        x, y, z = position
        hx, hy, hz = self.home
        radius, top = params.fence_distance_m, hz + params.fence_height_m
        z = min(z, top)
        ax = ay = az = 0.0
        if vz > (most := sqrt(2.0 * _BRAKING_M_S2 * (top - z))):
            vz, az = most, -_BRAKING_M_S2 if most else 0.0
        if (distance := norm2(x - hx, y - hy)) > 0.0:
            ux, uy = (x - hx) / distance, (y - hy) / distance
            if distance > radius:
                x, y, distance = hx + radius * ux, hy + radius * uy, radius
            most = sqrt(2.0 * _BRAKING_M_S2 * (radius - distance))
            if (excess := vx * ux + vy * uy - most) > 0.0:
                vx, vy = vx - excess * ux, vy - excess * uy
                if most:
                    ax, ay = -_BRAKING_M_S2 * ux, -_BRAKING_M_S2 * uy
        if (x, y, z) == position and (vx, vy, vz) == velocity:
            return None
        return (x, y, z), (vx, vy, vz), (ax, ay, az)
