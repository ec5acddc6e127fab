"""The moving target of the position modes."""

from __future__ import annotations

from math import cos, inf, pi, sin
from typing import Final

from quat_control.config import Params
from quat_control.config.safety import SafetyParams
from quat_control.control.record import replaced
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import HOP_M, HOP_S, Estimate, Reference
from quat_control.control.supervision.geofence import Geofence
from quat_control.control.supervision.packing import rows_of
from quat_control.control.supervision.smoothing import PathSmoother
from quat_control.control.supervision.streams import NEVER
from quat_control.control.supervision.trajectory import Spline
from quat_control.rotations.floats import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    about_z,
    add,
    clamp,
    conjugate,
    multiply,
    norm2,
    norm3,
    rotate,
    unit,
    yaw_of,
)
from quat_control.state import PackedTrajectory, PoseSetpoint, VelocitySetpoint, Waypoint
from quat_control.vehicle import Vehicle

_ACCEL_M_S2: Final = 3.0  # With which a velocity command is taken up.
_EASING_S: Final = 0.3  # The time constant of the end of that.

# How far a velocity command's target may run ahead.
_LEASH_M: Final = 1.0
_LEASH_RAD: Final = 1.0

_COAST_S: Final = 0.25  # How long one point of a streamed trajectory is carried forward.
_CLEARANCE_M: Final = 0.1  # A target must be this far up to be worth leaving the ground for.
_OTHER_CLOCK_S: Final = 3600.0  # A trajectory stamped further off than this starts on arrival.
_STOP: Final = VelocitySetpoint(ZERO)


class Guidance(Stateful):
    """Vectors are in world axes. A path's `accel` and its derivatives are read ahead."""

    SAVED = (
        *(
            "kind",
            "position",
            "velocity",
            "accel",
            "jerk",
            "snap",
            "orientation",
            "rate",
            "elapsed_s",
        ),
        *("velocity_command", "path", "geofence", "fenced", "commanded_s"),
    )

    def __init__(self, vehicle: Vehicle) -> None:
        self._joint_lag_s = vehicle.lag_s + vehicle.delay_s if vehicle.joints else None
        self.geofence = Geofence()
        self._motor_lag_s = vehicle.motors.lag_s
        self.path = Spline()
        self._smoother = PathSmoother()
        self.go_to(ZERO, IDENTITY)

    @property
    def is_cruising(self) -> bool:
        return self.commanded_s != NEVER

    def has_lapsed(self, params: SafetyParams, now_s: float) -> bool:
        return self.commanded_s != NEVER and now_s - self.commanded_s > params.command_timeout_s

    def is_sinking(self, position: Vec3) -> bool:
        """Whether the target is well below a place, and not on its way up."""
        return self.position[2] < position[2] - _CLEARANCE_M and self.velocity[2] <= 0.0

    def obey(
        self, setpoint: PoseSetpoint | VelocitySetpoint | PackedTrajectory, own: Estimate
    ) -> None:
        if isinstance(setpoint, PoseSetpoint):
            self.go_to(setpoint.position_m, setpoint.orientation_wxyz or self.orientation)
        elif isinstance(setpoint, VelocitySetpoint):
            self.cruise(setpoint, own.position, own.velocity)
            self.commanded_s = own.sample.now_s
        else:
            elapsed_s = inf if setpoint.start_s is None else own.sample.stamp_s - setpoint.start_s
            elapsed_s = elapsed_s if abs(elapsed_s) < _OTHER_CLOCK_S else setpoint.waited_s
            self.follow(setpoint, elapsed_s, own.position, own.velocity)

    def go_to(self, position: Vec3, orientation: Quat) -> None:
        self.position, self.orientation = position, orientation
        self.velocity = self.accel = self.jerk = self.snap = self.rate = ZERO
        self.kind = "point"
        self.elapsed_s = 0.0
        self.velocity_command = _STOP
        self.commanded_s = NEVER
        """When the velocity command last came."""
        self.path.clear()
        self._smoother.clear()
        self.fenced = False
        """Whether the fence keeps the target from where it was told to be."""

    def stop(self, position: Vec3, velocity: Vec3, orientation: Quat) -> None:
        """Brake from this state, and stay where that ends."""
        self.go_to(position, orientation)
        self.kind = "velocity"
        self.velocity = velocity

    def cruise(self, command: VelocitySetpoint, position: Vec3, velocity: Vec3) -> None:
        if self.kind != "velocity":
            self.stop(position, velocity, self.orientation)
        self.velocity_command = command

    def follow(
        self, packed: PackedTrajectory, elapsed_s: float, position: Vec3, velocity: Vec3
    ) -> None:
        """Follow waypoints whose clock already reads `elapsed_s`, from the vehicle's state."""
        first, lead_in = packed.first, None
        if first is None:
            self.stop(position, velocity, self.orientation)
            return
        if first.time_s > max(elapsed_s, 0.0) + 1e-3:
            leaving = ZERO if elapsed_s < 0.0 else velocity
            lead_in = Waypoint(max(elapsed_s, 0.0), position, velocity_m_s=leaving)
        if lead_in or len(rows_of(packed.blocks[0])) > 1:
            self.go_to(position, self.orientation)
            self.path.take(packed, self.orientation, lead_in)
            self.kind = "path"
            self.elapsed_s = elapsed_s
        else:
            self.go_to(first.position_m, first.orientation_wxyz or self.orientation)
            self.kind = "sample"
            self.velocity, self.accel = first.velocity_m_s or ZERO, first.accel_m_s2 or ZERO

    def shift(self, jump: Vec3, turn: float, vehicle: Vec3) -> None:
        """The fixes' frame has moved, and turned about the vehicle: keep each place what it was."""
        rotation, before = about_z(turn), add(vehicle, jump, -1.0)

        def moved(place: Vec3) -> Vec3:
            return add(vehicle, rotate(rotation, add(place, before, -1.0)))

        self.geofence.home = self.geofence.home and moved(self.geofence.home)
        self.position, self.velocity = moved(self.position), rotate(rotation, self.velocity)

    def advance(self, params: Params, dt: float, position: Vec3, orientation: Quat) -> None:
        if self.kind == "path":
            self._advance_path(params, dt)
        elif self.kind == "velocity":
            self._advance_velocity(params, dt, position, orientation)
        elif self.kind == "sample":
            self.elapsed_s += dt
            self._integrate(dt)
            if self.elapsed_s > _COAST_S:
                self.stop(self.position, self.velocity, self.orientation)
        if confined := self.geofence.confine(params.safety, self.position, self.velocity):
            self.position, self.velocity, self.accel = confined
            self.jerk = self.snap = ZERO
            self.fenced = True
        elif self.kind != "point":
            self.fenced = False

    def _advance_path(self, params: Params, dt: float) -> None:
        now, path = self.elapsed_s, self.path
        self.elapsed_s += dt
        if now >= path.end_s:
            self.go_to(path.position_at(path.end_s), path.orientation_at(path.end_s)[0])
        elif now >= 0.0:
            ahead_s = self._joint_lag_s or params.model.delay_s
            lag_s = self._motor_lag_s / (1.0 + params.tilt.lead)
            self.position, self.velocity, self.accel, self.jerk, self.snap = self._smoother.at(
                path.position_at, now, ahead_s, lag_s
            )
            self.orientation, self.rate = path.orientation_at(now)

    def _advance_velocity(
        self, params: Params, dt: float, position: Vec3, orientation: Quat
    ) -> None:
        limits = params.position
        x, y, z = self.velocity_command.velocity_m_s
        turn = self.velocity_command.yaw_rate_rad_s
        if self.velocity_command.heading_frame:
            yaw = yaw_of(orientation)
            x, y = x * cos(yaw) - y * sin(yaw), x * sin(yaw) + y * cos(yaw)
        if (speed := norm2(x, y)) > limits.max_speed_m_s:
            x, y = x * limits.max_speed_m_s / speed, y * limits.max_speed_m_s / speed
        fastest = max(limits.max_climb_m_s, limits.landing_speed_m_s)
        z = clamp(z, -fastest, fastest)
        vx, vy, vz = self.velocity
        x, y, z = x - vx, y - vy, z - vz
        gain = 1.0 / max(norm3(x, y, z) / _ACCEL_M_S2, _EASING_S)
        self.accel = gain * x, gain * y, gain * z
        self._integrate(dt)

        px, py, pz = position
        x, y, z = self.position[0] - px, self.position[1] - py, self.position[2] - pz
        across, up = max(1.0, norm2(x, y) / _LEASH_M), max(1.0, abs(z) / _LEASH_M)
        if across > 1.0 or up > 1.0:
            self.position = px + x / across, py + y / across, pz + z / up

        self.rate = ZERO
        if turn:
            most = params.yaw.max_rate_rad_s
            turn = clamp(turn, -most, most)
            ahead = yaw_of(multiply(self.orientation, conjugate(orientation)))
            if abs(ahead) < _LEASH_RAD or ahead * turn < 0.0:
                self.orientation = unit(multiply(about_z(turn * dt), self.orientation))
            self.rate = 0.0, 0.0, turn

    def _integrate(self, dt: float) -> None:
        x, y, z = self.position
        vx, vy, vz = self.velocity
        ax, ay, az = self.accel
        self.position = x + vx * dt, y + vy * dt, z + vz * dt
        self.velocity = vx + ax * dt, vy + ay * dt, vz + az * dt


def climbs(setpoint: PoseSetpoint | VelocitySetpoint | PackedTrajectory, height_m: float) -> bool:
    """Return whether a command leads up from this height."""
    if isinstance(setpoint, VelocitySetpoint):
        return setpoint.velocity_m_s[2] > 0.0
    top_m = setpoint.position_m[2] if isinstance(setpoint, PoseSetpoint) else setpoint.highest_m
    return top_m > height_m + _CLEARANCE_M


def with_hop(reference: Reference, hop_s: float) -> Reference:
    """Add the hop that tries a fix:  height = HOP_M (1 - cos(2 pi t / HOP_S)) / 2."""
    if reference.position is None or hop_s > HOP_S:
        return reference
    speed = 2.0 * pi / HOP_S
    rise, angle = (0.0, 0.0, 0.5 * HOP_M), speed * hop_s
    return replaced(
        reference,
        position=add(reference.position, rise, 1.0 - cos(angle)),
        velocity=add(reference.velocity, rise, speed * sin(angle)),
        accel=add(reference.accel, rise, speed * speed * cos(angle)),
    )
