"""The attitude and thrust of attitude mode. Each comes by itself, and lapses by itself."""

from __future__ import annotations

from math import radians
from typing import Final

from quat_control.config import Params
from quat_control.config.safety import SafetyParams
from quat_control.control.snapshot import Stateful
from quat_control.control.supervision.streams import NEVER, STREAM_GAP_S
from quat_control.rotations.floats import IDENTITY, Quat, Vec3, tilted_at_most
from quat_control.state import AttitudeSetpoint, RatesSetpoint
from quat_control.vehicle import Vehicle

_LIFTING: Final = 0.6  # Of the weight. A pilot who never asked for this much has not flown.


class ManualCommands(Stateful):
    SAVED = (
        "orientation",
        "body_rate",
        "thrust_n",
        "attitude_s",
        "thrust_s",
        "thrust_streamed",
        "bidden",
        "lifted",
    )

    def __init__(self, vehicle: Vehicle) -> None:
        self._weight_n = vehicle.weight_n
        self.orientation = IDENTITY
        self.reset()

    def reset(self) -> None:
        self.attitude_s = self.thrust_s = NEVER
        self.bidden = self.lifted = False
        self.body_rate: Vec3 | None = None
        self.forget_thrust()

    def forget_thrust(self) -> None:
        self.thrust_n: float | None = None
        """None stands for the weight."""
        self.thrust_streamed = False

    @property
    def is_unbidden(self) -> bool:
        """Whether no command has come since arming."""
        return not self.bidden

    def is_idling(self, params: Params, hover: float) -> bool:
        """Whether the thrust commanded is far too small to fly on."""
        most_n = params.land.max_thrust * hover * self._weight_n
        return self.thrust_n is not None and self.thrust_n < most_n

    def obey(
        self, params: SafetyParams, setpoint: AttitudeSetpoint | RatesSetpoint, now_s: float
    ) -> None:
        self.bidden = True
        if isinstance(setpoint, RatesSetpoint):
            self.body_rate = setpoint.rate_rad_s
            self.attitude_s = now_s
        elif setpoint.orientation_wxyz is not None:
            self.body_rate = None
            limit = radians(params.max_tilt_deg)
            self.orientation = tilted_at_most(setpoint.orientation_wxyz, limit)
            self.attitude_s = now_s
        if setpoint.thrust_n is not None:
            self.thrust_streamed = now_s - self.thrust_s < STREAM_GAP_S or bool(self.body_rate)
            self.thrust_n = setpoint.thrust_n
            self.thrust_s = now_s
        self.lifted |= (self.thrust_n or 0.0) > _LIFTING * self._weight_n

    def lapse(self, params: SafetyParams, now_s: float, level: Quat, keep_thrust: bool) -> bool:
        """Replace whichever half has stopped coming. Return whether both have."""
        expiry_s = now_s - (params.rates_timeout_s if self.body_rate else params.command_timeout_s)
        if self.attitude_s < expiry_s:
            self.body_rate = None
        if NEVER < max(self.attitude_s, self.thrust_s) < expiry_s:
            if self.thrust_streamed and not keep_thrust:
                self.forget_thrust()
            return True
        if self.thrust_streamed and self.thrust_s < expiry_s and not keep_thrust:
            self.forget_thrust()
        if NEVER < self.attitude_s < expiry_s:
            self.orientation = level
            self.attitude_s = NEVER
        return False
