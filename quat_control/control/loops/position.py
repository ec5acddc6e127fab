"""The position loop: linear ADRC of order 2 along each world axis. See docs/theory.md."""

from __future__ import annotations

from math import cos, hypot, radians, sin, tan
from typing import Final, NamedTuple

from quat_control.config import Params
from quat_control.control.loops.drag import DragEstimator
from quat_control.control.loops.softening import POSITION_POWER
from quat_control.control.loops.square_root import closing_speed
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Estimate, Reference
from quat_control.rotations.floats import ZERO, Vec3, add, scaled
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

_MOST_VERTICAL_M_S2: Final = 4.0  # That an error may ask for.
_BRAKING_SHARE: Final = 0.4  # Of the most acceleration, that a large error plans to stop with.
_STEEPEST_BRAKING: Final = radians(60.0)
_LEAST_LIFT: Final = 0.2  # Of the weight, while the lift may not point down.
_LEVEL: Final = radians(90.0)
_SWING_CUTOFF_RAD_S: Final = 0.5  # A slower force is wind, not a swing.
_MOST_YIELD_M: Final = 0.5


class Lift(NamedTuple):
    """The thrust vector per declared mass, in world axes, and its first two derivatives."""

    value: Vec3
    rate: Vec3 = ZERO
    accel: Vec3 = ZERO


class PositionLoop(Stateful):
    SAVED = ("drag", "steady_force")

    def __init__(self, vehicle: Vehicle) -> None:
        self.drag = DragEstimator(vehicle.hover_drag_1_s)
        self.steady_force = ZERO

    def lift(self, params: Params, own: Estimate, aim: Reference, position: Vec3) -> Lift:
        """Return the lift that follows a moving target."""
        limit = radians(min(params.position.max_lean_deg, params.safety.max_tilt_deg))
        if params.position.swing_damping_s2:
            position = add(position, self._yield_to_load(params, own))
        feedback, hover, drag = _feedback(params, own, aim, position, limit), own.hover, 0.0

        # The observer's force trails the true one, so the drag's change over that time is added.
        lag_s = params.position.force_lag_s(own.accel is not None, own.calm)
        if own.airborne:
            if own.motion is not None:
                felt_at = add(aim.velocity, aim.accel, -lag_s - params.model.delay_s)
                self.drag.update(felt_at, scaled(own.disturbance, 1.0 / hover), own.motion.dt)
            drag = self.drag.drag_1_s
        accel = scaled(aim.accel, 1.0 + drag * (lag_s + params.model.delay_s))

        # lift = hover (feedback + accel) - disturbance + g
        x, y, z = add(scaled(add(feedback, accel), hover), own.disturbance, -1.0)
        wanted = x, y, z + GRAVITY_M_S2
        allowed = _within_lean(wanted, limit, _LEAST_LIFT * GRAVITY_M_S2 * min(hover, 1.0))
        if allowed != wanted or aim.jerk == ZERO:
            return Lift(allowed)
        rate, change = add(aim.jerk, aim.accel, drag), add(aim.snap, aim.jerk, drag)
        return Lift(wanted, scaled(rate, hover), scaled(change, hover))

    def _yield_to_load(self, params: Params, own: Estimate) -> Vec3:
        """Return how far to move the target toward a swinging load, which takes its energy."""
        swing = add(own.disturbance, self.steady_force, -1.0)
        self.steady_force = add(
            self.steady_force, swing, min(_SWING_CUTOFF_RAD_S * own.sample.dt, 1.0)
        )
        x, y, _ = scaled(swing, params.position.swing_damping_s2)
        return scaled((x, y, 0.0), _MOST_YIELD_M / max(hypot(x, y), _MOST_YIELD_M))


def _feedback(params: Params, own: Estimate, aim: Reference, position: Vec3, lean: float) -> Vec3:
    """Return  w^2 error + 2 w (velocity error),  written as a speed so that it can be limited."""
    limits = params.position
    wx, wy, wz = limits.bandwidth_rad_s
    if aim.softening < 1.0:
        wx, wy, wz = scaled(limits.bandwidth_rad_s, aim.softening**POSITION_POWER)
    (px, py, pz), (vx, vy, vz), (ux, uy, uz) = own.position, own.velocity, aim.velocity
    x, y, up = 0.5 * wx * (position[0] - px), 0.5 * wy * (position[1] - py), position[2] - pz
    if (speed := hypot(x, y)) > 0.0:
        gain = 0.25 * (wx + wy)
        braking = _BRAKING_SHARE * GRAVITY_M_S2 * tan(min(lean, _STEEPEST_BRAKING))
        k = closing_speed(speed / gain, gain, braking, limits.max_speed_m_s)[0] / speed
        x, y = k * x, k * y
    braking = _BRAKING_SHARE * _MOST_VERTICAL_M_S2
    climb = closing_speed(abs(up), 0.5 * wz, braking, limits.max_climb_m_s)[0]
    z = 2.0 * wz * (uz + (climb if up > 0.0 else -climb) - vz)
    z = min(max(z, -_MOST_VERTICAL_M_S2), _MOST_VERTICAL_M_S2)
    return 2.0 * wx * (ux + x - vx), 2.0 * wy * (uy + y - vy), z


def _within_lean(lift: Vec3, limit: float, least: float) -> Vec3:
    """Return a lift that leans no more than a limit. Short of level, height comes first."""
    x, y, z = lift
    across = hypot(x, y)
    if limit < _LEVEL:
        z = max(z, least)
        most = tan(limit) * z
        return (x, y, z) if across <= most else (x * most / across, y * most / across, z)
    if z >= cos(limit) * hypot(across, z):
        return lift
    size = across * sin(limit) + z * cos(limit)  # Its projection on the cone.
    k = size * sin(limit) / across if across else 0.0
    return k * x, k * y, size * cos(limit)
