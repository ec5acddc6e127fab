"""The position loop: linear ADRC of order 2 along each world axis."""

from __future__ import annotations

from math import hypot, radians, tan

from quat_control.config import Params
from quat_control.control.loops.softening import POSITION_POWER
from quat_control.control.loops.square_root import closing_speed
from quat_control.control.stages import Estimate, Reference
from quat_control.rotations.floats import Vec3, scaled
from quat_control.state import GRAVITY_M_S2

_MAX_VERTICAL_M_S2 = 4.0
_LEAST_LIFT_M_S2 = 0.2 * GRAVITY_M_S2


def wanted_lift(params: Params, own: Estimate, aim: Reference, position: Vec3) -> Vec3:
    """Return the thrust per declared mass, in world axes, that follows a moving target."""
    limits = params.position
    velocity, accel = aim.velocity, aim.accel
    wx, wy, wz = scaled(limits.bandwidth_rad_s, aim.softening**POSITION_POWER)
    (px, py, pz), (vx, vy, vz), (dx, dy, dz) = own.position, own.velocity, own.disturbance
    ex, ey, ez = position[0] - px, position[1] - py, position[2] - pz
    slope = tan(radians(min(limits.max_lean_deg, params.safety.max_tilt_deg)))

    # wc^2 e - 2 wc v, written as a speed to close the error at, so that the speed can be limited.
    ex, ey = 0.5 * wx * ex, 0.5 * wy * ey
    if (speed := hypot(ex, ey)) > 0.0:
        gain = 0.25 * (wx + wy)
        k = closing_speed(speed / gain, gain, 0.4 * GRAVITY_M_S2 * slope, limits.max_speed_m_s)[0]
        ex, ey = ex * k / speed, ey * k / speed
    climb = closing_speed(abs(ez), 0.5 * wz, 0.4 * _MAX_VERTICAL_M_S2, limits.max_climb_m_s)[0]
    b = 1.0 / own.hover
    x = (2.0 * wx * (velocity[0] + ex - vx) + accel[0]) / b - dx
    y = (2.0 * wy * (velocity[1] + ey - vy) + accel[1]) / b - dy
    z = 2.0 * wz * (velocity[2] + (climb if ez > 0.0 else -climb) - vz)
    z = (min(max(z, -_MAX_VERTICAL_M_S2), _MAX_VERTICAL_M_S2) + accel[2]) / b - dz + GRAVITY_M_S2

    z = max(z, _LEAST_LIFT_M_S2 * min(own.hover, 1.0))
    if (across := hypot(x, y)) > slope * z:
        x, y = x * slope * z / across, y * slope * z / across
    return x, y, z
