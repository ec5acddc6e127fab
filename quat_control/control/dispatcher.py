"""Turns a stream of events into calls of the autopilot.

The node, the simulator and replay all go through here, so the same events give the same bits.
Only a sample may go straight to `autopilot.accept_sample`, where each microsecond counts.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from quat_control.config import Params
from quat_control.control import snapshot
from quat_control.control.autopilot import LAW, Autopilot
from quat_control.control.migration import migrated
from quat_control.errors import InputError, suggest
from quat_control.state import (
    Battery,
    Event,
    Fix,
    ImuSample,
    ImuSilence,
    Output,
    ParamChange,
    Reply,
    Request,
)
from quat_control.vehicle import Vehicle

Listener = Callable[[Event, Output | Reply | None], None]
"""Told of each event and its result, by whoever drives the dispatcher, once the result is sent."""

ACTIONS = ("arm", "disarm", "takeoff", "hold", "return_home", "land", "kill", "excite")


class Dispatcher:
    def __init__(self, vehicle: Vehicle, params: Params | None = None) -> None:
        self.vehicle = vehicle
        self.autopilot = Autopilot(vehicle, params)

    @property
    def params(self) -> Params:
        return self.autopilot.params

    def handle(self, event: Event) -> Output | Reply | None:
        autopilot = self.autopilot
        if isinstance(event, ImuSample):
            return autopilot.accept_sample(event.time_s, event)
        if isinstance(event, Fix):
            autopilot.accept_fix(event)
            return None
        if isinstance(event, Battery):
            autopilot.accept_battery(event)
            return None
        if isinstance(event, Request):
            if event.action not in ACTIONS:
                return Reply(False, f"unknown request; {suggest(event.action, ACTIONS)}")
            reply: Reply = getattr(autopilot, event.action)()
            return reply
        if isinstance(event, ParamChange):
            try:
                autopilot.params = autopilot.params.updated(event.values)
            except InputError as error:
                return Reply(False, str(error))
            return Reply(True, "")
        if isinstance(event, ImuSilence):
            return autopilot.imu_silent(event.seconds)
        autopilot.accept_setpoint(event)
        return None

    def snapshot(self, keep_bytes: bool = False) -> dict[str, Any]:
        """Return the inner state as JSON data. The vehicle and the parameters are not in it."""
        state = snapshot.save(self.autopilot, keep_bytes)
        return {"format": snapshot.FORMAT, "law": LAW, "state": state}

    def restore(self, data: Any) -> None:
        """Go back to a snapshot. If it does not fit, raise ValueError and change nothing."""
        autopilot = Autopilot(self.vehicle, self.params)
        state, partial = migrated(data)
        snapshot.load(autopilot, state, partial)
        self.autopilot = autopilot
