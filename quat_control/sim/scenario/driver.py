"""Play a scenario's events against the clock of any plant."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import inf, nan, radians
from typing import Final

from quat_control.rotations.floats import ZERO
from quat_control.sim.plant.truth import Disturbance, Truth
from quat_control.sim.scenario.actions import (
    Action,
    Attitude,
    Disturb,
    Fade,
    GoTo,
    KillRotor,
    Velocity,
)
from quat_control.sim.scenario.figure8 import Figure8
from quat_control.sim.scenario.history import Reference
from quat_control.sim.scenario.loop import Loop
from quat_control.sim.scenario.path_file import FilePath
from quat_control.sim.scenario.scenario import Scenario
from quat_control.sim.scenario.turn import Turn
from quat_control.state import NEW_TUPLE, Request, Setpoint, Trajectory, Waypoint
from quat_control.vehicle import Vehicle

Cue = Request | Setpoint | Disturbance
"""Something to pass on: a Disturbance to the plant, and the rest to the controller."""

_STREAM_PERIOD_S: Final = 0.04  # Within the shortest command timeout that can be set.
_FADE_PERIOD_S: Final = 0.04
_INSTANT_S: Final = 1e-6


class Driver:
    """`epoch_s` is what the IMU's stamps read when the scenario's clock reads zero."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, epoch_s: float = 0.0) -> None:
        self._vehicle, self._epoch_s = vehicle, epoch_s
        self._events = deque(scenario.events)
        self._streamed: Setpoint | None = None
        self._repeat_at_s = inf
        self._path: tuple[Waypoint, ...] = ()
        self._turn: Turn | None = None
        self._file_path: FilePath | None = None
        self._path_start_s = 0.0
        self._disturbance = Disturbance()
        self._thrust_share = 1.0
        self._fade = Fade(thrust_share=1.0, over_s=0.0)
        self._fade_from, self._fade_start_s, self._fade_due_s = 1.0, 0.0, inf
        self.reference = Reference()
        self.activity = "waiting"

    def poll(self, truth: Truth) -> Sequence[Cue]:
        """Return what is due by this sample, in order, and bring `reference` up to it."""
        now_s, events = truth.time_s + _INSTANT_S, self._events
        cues = []
        while events and events[0].at_s <= now_s:
            cues.append(self._begin(events.popleft().action, truth))
        if self._streamed and now_s >= self._repeat_at_s:
            self._repeat_at_s = truth.time_s + _STREAM_PERIOD_S
            cues.append(self._streamed)
        if now_s >= self._fade_due_s:
            cues.append(self._fade_on(truth.time_s))
        if self._file_path:
            self.reference = self._file_path.reference(truth.time_s - self._path_start_s)
        elif self._path:
            self._follow(truth.time_s - self._path_start_s)
        elif self._turn:
            orientation = self._turn.orientation(truth.time_s - self._path_start_s)
            self.reference = Reference(self._turn.position_m, ZERO, nan, orientation)
        return cues

    def _begin(self, action: Action, truth: Truth) -> Cue:
        dead = self._disturbance.dead_rotors
        if isinstance(action, Disturb):
            self._disturbance = action.disturbance(self._vehicle)._replace(dead_rotors=dead)
            return self._faded()
        if isinstance(action, KillRotor):
            self._disturbance = self._disturbance._replace(dead_rotors=(*dead, action.rotor))
            return self._faded()
        if isinstance(action, Fade):
            self._fade, self._fade_from = action, self._thrust_share
            self._fade_start_s = truth.time_s
            return self._fade_on(truth.time_s)
        if action == Request("arm"):  # Commands given before arming still apply.
            return Request("arm")
        self.activity = (
            action.action if isinstance(action, Request) else type(action).__name__.lower()
        )
        if action == Request("excite"):  # It is added to the hold, which goes on.
            return Request("excite")
        self._streamed, self._path, self._turn, self._file_path = None, (), None, None
        self._repeat_at_s = truth.time_s + _STREAM_PERIOD_S
        if isinstance(action, Attitude):
            self._streamed = attitude = action.setpoint(self._vehicle)
            self.reference = Reference(orientation_wxyz=attitude.orientation_wxyz)
            return attitude
        if isinstance(action, Velocity):
            self._streamed = action.setpoint()
            self.reference = Reference(velocity_m_s=action.velocity_m_s)
            return self._streamed
        if isinstance(action, GoTo):
            self.activity = "pose"
            pose = action.setpoint()
            if self._vehicle.joints or action.roll_deg or action.pitch_deg:
                self.reference = Reference(pose.position_m, ZERO, nan, pose.orientation_wxyz)
            else:
                self.reference = Reference(pose.position_m, ZERO, radians(action.yaw_deg))
            return pose
        if isinstance(action, Turn):
            self._turn, self._path_start_s = action, truth.time_s
            return Trajectory(action.waypoints(), self._epoch_s + truth.time_s)
        if isinstance(action, Figure8 | Loop):
            self._path, self._path_start_s = action.waypoints(), truth.time_s
            self.reference = Reference(action.position_m, ZERO, radians(action.yaw_deg))
            return Trajectory(self._path, self._epoch_s + truth.time_s)
        if isinstance(action, FilePath):
            self.activity = "trajectory"
            self._file_path, self._path_start_s = action, truth.time_s
            return Trajectory(action.points, self._epoch_s + truth.time_s)
        x, y, _ = truth.position_m
        upright = action.action in ("takeoff", "land")  # The height is the controller's choice.
        self.reference = Reference((x, y, nan)) if upright else Reference()
        return action

    def _fade_on(self, time_s: float) -> Disturbance:
        fade = self._fade
        done = min((time_s - self._fade_start_s) / fade.over_s, 1.0) if fade.over_s else 1.0
        self._thrust_share = (1.0 - done) * self._fade_from + done * fade.thrust_share
        self._fade_due_s = time_s + _FADE_PERIOD_S if done < 1.0 else inf
        return self._faded()

    def _faded(self) -> Disturbance:
        if self._thrust_share == 1.0:
            return self._disturbance
        health = self._disturbance.health_of(len(self._vehicle.rotors))
        faded = tuple(self._thrust_share * share for share in health)
        return self._disturbance._replace(rotor_health=faded)

    def _follow(self, time_s: float) -> None:
        path, yaw_rad = self._path, self.reference.yaw_rad
        index = round(time_s / path[1].time_s)
        if index >= len(path):
            self.reference, self._path = Reference(path[-1].position_m, ZERO, yaw_rad), ()
            return
        point_s, position, _, velocity, accel = path[index]
        x, y, z = position
        vx, vy, vz = velocity or ZERO
        ax, ay, az = accel or ZERO
        h = time_s - point_s
        k = 0.5 * h * h
        fields = (
            (x + h * vx + k * ax, y + h * vy + k * ay, z + h * vz + k * az),
            (vx + h * ax, vy + h * ay, vz + h * az),
            yaw_rad,
            None,
        )
        self.reference = NEW_TUPLE(Reference, fields)
