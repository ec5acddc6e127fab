"""The position loop: linear ADRC of order 2 along each world axis. See docs/theory.md."""

from __future__ import annotations

from math import cos, radians, sin, tan
from typing import Final

from quat_control.config import Params
from quat_control.config.position import CALM_SHARE, FIRST_STAGE, PositionParams
from quat_control.control.loops.drag import DragEstimator
from quat_control.control.loops.softening import POSITION_POWER
from quat_control.control.loops.square_root import closing_speed
from quat_control.control.record import Record
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Estimate, Reference
from quat_control.native import mypyc_attr
from quat_control.rotations.floats import ZERO, Vec3, add, clamp, norm2, scaled
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

_MOST_VERTICAL_M_S2: Final = 4.0  # That an error may ask for.
_BRAKING_SHARE: Final = 0.4  # Of the most acceleration, that a large error plans to stop with.
_STEEPEST_BRAKING: Final = radians(60.0)
_LEAST_LIFT: Final = 0.2  # Of the weight, while the lift may not point down.
_RAD_PER_DEG: Final = radians(1.0)
_LEVEL: Final = radians(90.0)
_SWING_CUTOFF_RAD_S: Final = 0.5  # A slower force is wind, not a swing.
_MOST_YIELD_M: Final = 0.5
_LONGEST_LAG_S: Final = 0.3  # No more than this can be made up for by looking ahead.


@mypyc_attr(acyclic=True, free_list_len=1)
class Lift(Record):
    """The thrust vector per declared mass, in world axes, and its first two derivatives."""

    def __init__(self, value: Vec3, rate: Vec3 = ZERO, accel: Vec3 = ZERO) -> None:
        self.value = value
        self.rate = rate
        self.accel = accel


class PositionLoop(Stateful):
    SAVED = ("drag", "steady_force")

    def __init__(self, vehicle: Vehicle) -> None:
        self.drag = DragEstimator(vehicle.hover_drag_1_s)
        self.steady_force = ZERO

    def lift(self, params: Params, own: Estimate, aim: Reference, position: Vec3) -> Lift:
        """Return the lift that follows a moving target."""
        gains, safety = params.position, params.safety
        limit = _RAD_PER_DEG * clamp(gains.max_lean_deg, 0.0, safety.max_tilt_deg)
        if gains.swing_damping_s2:
            position = add(position, self._yield_to_load(params, own))
        fx, fy, fz = _feedback(params, own, aim, position, limit)
        hover = own.hover
        drag = 0.0

        # The observer's force trails the true one, so the drag's change over that time is added.
        lag_s = force_lag_s(gains, own.accel is not None, own.calm) + params.model.delay_s
        if own.airborne:
            if own.motion is not None:
                felt_at = add(aim.velocity, aim.accel, -lag_s)
                self.drag.update(felt_at, scaled(own.disturbance, 1.0 / hover), own.motion.dt)
            drag = self.drag.drag_1_s

        # lift = hover (feedback + (1 + drag lag) accel) - disturbance + g
        ax, ay, az = aim.accel
        dx, dy, dz = own.disturbance
        k = 1.0 + drag * lag_s
        wanted = (
            hover * (fx + k * ax) - dx,
            hover * (fy + k * ay) - dy,
            hover * (fz + k * az) - dz + GRAVITY_M_S2,
        )
        least = _LEAST_LIFT * GRAVITY_M_S2 * (hover if hover < 1.0 else 1.0)
        allowed = _within_lean(wanted, limit, least)
        if allowed != wanted or aim.jerk == ZERO:
            return Lift(allowed)
        # lift' = hover (jerk + drag accel),  lift'' = hover (snap + drag jerk)
        jx, jy, jz = aim.jerk
        sx, sy, sz = aim.snap
        k = hover * drag
        rate = hover * jx + k * ax, hover * jy + k * ay, hover * jz + k * az
        return Lift(wanted, rate, (hover * sx + k * jx, hover * sy + k * jy, hover * sz + k * jz))

    def _yield_to_load(self, params: Params, own: Estimate) -> Vec3:
        """Return how far to move the target toward a swinging load, which takes its energy."""
        swing = add(own.disturbance, self.steady_force, -1.0)
        self.steady_force = add(
            self.steady_force, swing, min(_SWING_CUTOFF_RAD_S * own.sample.dt, 1.0)
        )
        x, y, _ = scaled(swing, params.position.swing_damping_s2)
        return scaled((x, y, 0.0), _MOST_YIELD_M / max(norm2(x, y), _MOST_YIELD_M))


def force_lag_s(gains: PositionParams, measured: bool, calm: float = 0.0) -> float:
    """Return how far the estimated force trails the true one, with an accelerometer or not."""
    if measured and (bandwidth := gains.force_bandwidth_rad_s):
        lag_s = (1.0 + 1.0 / FIRST_STAGE + calm * (1.0 / CALM_SHARE - 1.0)) / bandwidth
    else:
        lag_s = 2.0 / gains.observer_bandwidth_rad_s
    return lag_s if lag_s < _LONGEST_LAG_S else _LONGEST_LAG_S


def _feedback(params: Params, own: Estimate, aim: Reference, position: Vec3, lean: float) -> Vec3:
    """Return  w^2 error + 2 w (velocity error),  written as a speed so that it can be limited."""
    limits = params.position
    wx, wy, wz = limits.bandwidth_rad_s
    if aim.softening < 1.0:
        wx, wy, wz = scaled(limits.bandwidth_rad_s, aim.softening**POSITION_POWER)
    px, py, pz = own.position
    vx, vy, vz = own.velocity
    ux, uy, uz = aim.velocity
    x, y, up = 0.5 * wx * (position[0] - px), 0.5 * wy * (position[1] - py), position[2] - pz
    if (speed := norm2(x, y)) > 0.0:
        gain = 0.25 * (wx + wy)
        braking = _BRAKING_SHARE * GRAVITY_M_S2 * tan(clamp(lean, 0.0, _STEEPEST_BRAKING))
        k = closing_speed(speed / gain, gain, braking, limits.max_speed_m_s)[0] / speed
        x, y = k * x, k * y
    braking = _BRAKING_SHARE * _MOST_VERTICAL_M_S2
    climb = closing_speed(abs(up), 0.5 * wz, braking, limits.max_climb_m_s)[0]
    z = 2.0 * wz * (uz + (climb if up > 0.0 else -climb) - vz)
    z = clamp(z, -_MOST_VERTICAL_M_S2, _MOST_VERTICAL_M_S2)
    return 2.0 * wx * (ux + x - vx), 2.0 * wy * (uy + y - vy), z


def _within_lean(lift: Vec3, limit: float, least: float) -> Vec3:
    """Return a lift that leans no more than a limit. Short of level, height comes first."""
    x, y, z = lift
    across = norm2(x, y)
    if limit < _LEVEL:
        z = least if z < least else z
        most = tan(limit) * z
        return (x, y, z) if across <= most else (x * most / across, y * most / across, z)
    if z >= cos(limit) * norm2(across, z):
        return lift
    size = across * sin(limit) + z * cos(limit)  # Its projection on the cone.
    k = size * sin(limit) / across if across else 0.0
    return k * x, k * y, size * cos(limit)
