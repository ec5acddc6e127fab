"""Keeps a MAVLink connection up: our heartbeat, the autopilot's streams, and its parameters."""

from __future__ import annotations

import importlib
import struct
from collections.abc import Iterator
from math import inf, isfinite
from typing import Any

from quat_control.errors import InputError
from quat_control.links.link import (
    AUTOPILOT,
    CLOCK_RESTART_S,
    ONBOARD_COMPUTER,
    STATUS_TIMEOUT_S,
    Order,
)
from quat_control.links.params import MavlinkParams
from quat_control.links.ports import MISSING_EXTRA, open_port
from quat_control.links.stacks import STACKS, Px4, Stack
from quat_control.vehicle import Vehicle

_ONBOARD_CONTROLLER, _NO_AUTOPILOT, _ACTIVE = 18, 8, 4
_SET_INTERVAL, _REQUEST_MESSAGE = 511, 512
_INT32 = 6  # MAV_PARAM_TYPE.
_MOST_READS = 200  # In one poll, so that a flood cannot starve the timeouts.
_HEARTBEAT_PERIOD_S = 1.0
_MODE_PERIOD_S = 0.1  # Of asking for the mode, which PX4 tells only once a second by itself.
_STREAM_TIMEOUT_S = 0.5  # With no attitude for this long, the streams are asked for again,
_STREAM_RETRY_S = 1.5  # but no more often than this.


class MavlinkSession:
    def __init__(self, vehicle: Vehicle, params: MavlinkParams) -> None:
        try:  # This dialect holds the common messages too, and reads MAVLink 1 and 2.
            self._dialect = importlib.import_module("pymavlink.dialects.v20.ardupilotmega")
        except ImportError:
            raise InputError(MISSING_EXTRA) from None
        self._vehicle, self._system = vehicle, params.system_id
        self._port = open_port(params.address, params.baud)
        # Not a ground station's id, whose heartbeat would hide the loss of the real one.
        self.mav = self._dialect.MAVLink(self._port, self._system, ONBOARD_COMPUTER)
        self.mav.robust_parsing = True
        self.stack: Stack | None = None
        self.boot_ms = 0
        """The stamp of the last attitude."""
        self._now = 0.0
        self._heard_s = self._greeted_s = self._asked_s = self._streams_s = self._sampled_s = -inf
        self._unconfirmed = 0

    def close(self) -> None:
        self._port.close()

    def read(self, now: float) -> Iterator[Any]:
        """Yield the messages that have come from our autopilot."""
        self._now = now
        for _ in range(_MOST_READS):
            if not (data := self._port.read()):
                break
            for msg in self.mav.parse_buffer(data) or ():
                if (msg.get_srcSystem(), msg.get_srcComponent()) == (self._system, AUTOPILOT):
                    self._port.trust_sender()
                    if handle := getattr(self, f"_on_{msg.get_type().lower()}", None):
                        handle(msg)
                    yield msg

    def keep_up(self, watch_mode: bool) -> None:
        if self._now - self._greeted_s >= _HEARTBEAT_PERIOD_S:
            self._greeted_s = self._now
            self._greet()
        if watch_mode and self._now - self._asked_s >= _MODE_PERIOD_S:
            self._asked_s = self._now
            self.ask(Order(_REQUEST_MESSAGE, (self._id_of("HEARTBEAT"),)))

    def ask(self, order: Order) -> None:
        padded = (*order.params, *(0.0,) * (7 - len(order.params)))
        self.mav.command_long_send(self._system, AUTOPILOT, order.command, 0, *padded)

    def _id_of(self, message_name: str) -> int:
        return int(getattr(self._dialect, f"MAVLINK_MSG_ID_{message_name}"))

    def _greet(self) -> None:
        self._port.reopen()
        self.mav.heartbeat_send(_ONBOARD_CONTROLLER, _NO_AUTOPILOT, 0, 0, _ACTIVE)
        if self._now - self._heard_s > STATUS_TIMEOUT_S or not (stack := self.stack):
            self._forget()
            return
        for name in stack.parameters:  # They can change at any time.
            self.mav.param_request_read_send(self._system, AUTOPILOT, name.encode(), -1)
        if stack.needs_version and not stack.version:
            self.ask(Order(_REQUEST_MESSAGE, (self._id_of("AUTOPILOT_VERSION"),)))
        # A quick reboot shows only as an attitude that has stopped.
        missing = self._unconfirmed or self._now - self._sampled_s > _STREAM_TIMEOUT_S
        if self._streams_s == -inf or (missing and self._now - self._streams_s > _STREAM_RETRY_S):
            self._streams_s, self._unconfirmed = self._now, len(stack.streams_hz)
            for name, rate_hz in stack.streams_hz.items():
                self.ask(Order(_SET_INTERVAL, (self._id_of(name), 1e6 / rate_hz)))

    def _forget(self) -> None:
        """An autopilot that has rebooted streams at its own rates, and may be set up otherwise."""
        if self.stack:
            self.stack = type(self.stack)(self._vehicle)
        self._streams_s = -inf

    def _on_heartbeat(self, msg: Any) -> None:
        self._heard_s, kind = self._now, STACKS.get(msg.autopilot)
        if kind is None:
            self.stack = None
        elif not isinstance(self.stack, kind):
            self.stack, self._greeted_s = kind(self._vehicle), -inf

    def _on_attitude_quaternion(self, msg: Any) -> None:
        if msg.time_boot_ms < self.boot_ms - 1e3 * CLOCK_RESTART_S:
            self._forget()
        self.boot_ms, self._sampled_s = msg.time_boot_ms, self._now

    def _on_param_value(self, msg: Any) -> None:
        stack, value = self.stack, msg.param_value
        if stack and msg.param_id in stack.parameters and isfinite(value):
            if isinstance(stack, Px4) and msg.param_type == _INT32:
                # PX4 sends a whole number as the float with the same bytes.
                (value,) = struct.unpack("<i", struct.pack("<f", value))
            stack.values[msg.param_id] = value

    def _on_autopilot_version(self, msg: Any) -> None:
        if self.stack and msg.flight_sw_version:
            self.stack.version = msg.flight_sw_version >> 24, msg.flight_sw_version >> 16 & 0xFF

    def _on_command_ack(self, msg: Any) -> None:
        ours = msg.target_component in (0, ONBOARD_COMPUTER)
        if ours and msg.command == _SET_INTERVAL and msg.result == 0:
            self._unconfirmed = max(self._unconfirmed - 1, 0)
