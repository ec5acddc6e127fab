"""PX4 or ArduCopter over MAVLink: body rates and thrust, for the autopilot's rate loop."""

from __future__ import annotations

import importlib
from math import inf, isfinite
from typing import Any, NamedTuple

from quat_control.errors import InputError
from quat_control.links.link import (
    ACCEL_TIMEOUT_S,
    CLOCK_RESTART_S,
    PX4_OFFBOARD,
    SET_MODE,
    STATUS_TIMEOUT_S,
    AutopilotLink,
    Command,
)
from quat_control.links.params import MavlinkParams
from quat_control.links.ports import MISSING_EXTRA, open_port
from quat_control.links.throttle import throttle_for, thrust_at
from quat_control.rotations import frames
from quat_control.rotations.floats import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    about_z,
    as_rotation,
    body_z,
    yaw_of,
)
from quat_control.state import AttitudeSetpoint, Fix, ImuSample
from quat_control.vehicle import Vehicle


class Stack(NamedTuple):
    """What differs between the two. `curve` and `timeout` name parameters."""

    streams_hz: dict[str, int]
    curve: str
    timeout: str
    others: tuple[str, ...]


_STREAMS_HZ = {
    "ATTITUDE_QUATERNION": 50,
    "LOCAL_POSITION_NED": 30,
    "ATTITUDE_TARGET": 25,
    "EXTENDED_SYS_STATE": 5,
}
PX4 = Stack(
    {**_STREAMS_HZ, "HIGHRES_IMU": 50, "ESTIMATOR_STATUS": 5},
    "THR_MDL_FAC",
    "COM_OF_LOSS_T",
    ("MAV_FWDEXTSP",),
)
ARDUCOPTER = Stack(
    {**_STREAMS_HZ, "SCALED_IMU": 50, "EKF_STATUS_REPORT": 5},
    "MOT_THST_EXPO",
    "GUID_TIMEOUT",
    ("GUID_OPTIONS", "ATC_ANGLE_BOOST"),
)
_STACKS = {12: PX4, 3: ARDUCOPTER}  # By HEARTBEAT's `autopilot`.
_ROTORS_BY_TYPE = {2: 4, 13: 6, 14: 8, 35: 10, 29: 12}  # By HEARTBEAT's `type`.
_GENERIC, _GENERIC_MULTIROTOR = 0, 43  # Types that tell no count.
_STANDARD_COUNTS = (4, 6, 8)  # A vehicle with another count may have to borrow a type.
_ONBOARD_CONTROLLER, _NO_AUTOPILOT, _ACTIVE, _ARMED = 18, 8, 4, 128
_AUTOPILOT, _ONBOARD_COMPUTER = 1, 191
_SET_INTERVAL, _REQUEST_MESSAGE = 511, 512
_GUIDED, _GUIDED_NOGPS, _THRUST_AS_THRUST = 4, 20, 8
_RATES_AND_THRUST, _ATTITUDE_AND_THRUST = 128, 7
_HORIZONTAL_POSITION = 8 | 16  # Relative or absolute, in both stacks' estimator flags.
_LONGEST_TIMEOUT_S = 1.0
_MOST_READS = 200  # In one poll, so that a flood cannot starve the timeouts.
_WARNING = 4
_HEARTBEAT_PERIOD_S = 1.0
_MODE_PERIOD_S = 0.1  # Of asking for the mode, which PX4 tells only once a second by itself.
_STREAM_TIMEOUT_S = 0.5  # With no attitude for this long, the streams are asked for again,
_STREAM_RETRY_S = 1.5  # but no more often than this.
_POSITION_TIMEOUT_S = 1.0  # Since the estimator last called its position valid.
_REASON_S = 1.0  # A warning this soon before a refusal is taken as its reason.
_LEAST_COS_TILT = 0.1  # ArduCopter's limit in its angle boost.


class MavlinkLink(AutopilotLink):
    level = "rates"

    def __init__(self, vehicle: Vehicle, params: MavlinkParams) -> None:
        super().__init__()
        try:  # This dialect holds the common messages too, and reads MAVLink 1 and 2.
            self._dialect = importlib.import_module("pymavlink.dialects.v20.ardupilotmega")
        except ImportError:
            raise InputError(MISSING_EXTRA) from None
        self._motors, self._lift_n_s2 = vehicle.motors, vehicle.lift_coefficient_n_s2
        self._rotors, self._system = len(vehicle.rotors), params.system_id
        self._port = open_port(params.address, params.baud)
        # Not a ground station's id, whose heartbeat would hide the loss of the real one.
        self._mav = self._dialect.MAVLink(self._port, self._system, _ONBOARD_COMPUTER)
        self._mav.robust_parsing = True
        self._stack: Stack | None = None
        self._kind, self._values = _GENERIC, dict[str, float]()
        self._q, self._boot_ms, self._said = IDENTITY, 0, ""
        self._accel: Vec3 | None = None
        self._now = 0.0
        self._accel_s = self._located_s = self._landed_s = self._said_s = -inf
        self._greeted_s = self._asked_s = self._streams_s = self._sampled_s = -inf
        self._unconfirmed = 0

    def close(self) -> None:
        self._port.close()

    def poll(self, now: float, engaged: bool) -> None:
        self._now = now
        for _ in range(_MOST_READS):
            if not (data := self._port.read()):
                break
            for msg in self._mav.parse_buffer(data) or ():
                if (msg.get_srcSystem(), msg.get_srcComponent()) == (self._system, _AUTOPILOT):
                    self._port.trust_sender()
                    if handle := getattr(self, f"_on_{msg.get_type().lower()}", None):
                        handle(msg)
        if now - self._landed_s > STATUS_TIMEOUT_S:
            self.landed = None
        if now - self._greeted_s >= _HEARTBEAT_PERIOD_S:
            self._greeted_s = now
            self._greet()
        if engaged and now - self._asked_s >= _MODE_PERIOD_S:
            self._asked_s = now
            self.ask(_REQUEST_MESSAGE, self._dialect.MAVLINK_MSG_ID_HEARTBEAT)

    def _greet(self) -> None:
        self._port.reopen()
        self._mav.heartbeat_send(_ONBOARD_CONTROLLER, _NO_AUTOPILOT, 0, 0, _ACTIVE)
        if self._now - self.status_s > STATUS_TIMEOUT_S or not (stack := self._stack):
            self._forget()
            return
        for name in (stack.curve, stack.timeout, *stack.others):  # They can change at any time.
            self._mav.param_request_read_send(self._system, _AUTOPILOT, name.encode(), -1)
        # A quick reboot shows only as an attitude that has stopped.
        missing = self._unconfirmed or self._now - self._sampled_s > _STREAM_TIMEOUT_S
        if self._streams_s == -inf or (missing and self._now - self._streams_s > _STREAM_RETRY_S):
            self._streams_s, self._unconfirmed = self._now, len(stack.streams_hz)
            for name, rate_hz in stack.streams_hz.items():
                number = getattr(self._dialect, f"MAVLINK_MSG_ID_{name}")
                self.ask(_SET_INTERVAL, number, 1e6 / rate_hz)

    def _forget(self) -> None:
        """An autopilot that has rebooted streams at its own rates, and may be set up otherwise."""
        self._values.clear()
        self._streams_s = -inf

    def trouble(self) -> str:
        stack, values = self._stack, self._values
        if stack is None:
            return "the autopilot is not PX4 or ArduCopter"
        if wrong := self._wrong_airframe():
            return wrong
        for name in (stack.curve, stack.timeout, *stack.others):
            if name not in values:
                return f"the autopilot has not told its parameter {name}"
        if not 0.0 < values[stack.timeout] <= _LONGEST_TIMEOUT_S:
            return (
                f"{stack.timeout} is {values[stack.timeout]:g} s, and a last command would be held "
                f"that long; set it above 0 and to {_LONGEST_TIMEOUT_S:g} or less"
            )
        if not 0.0 <= values[stack.curve] <= 1.0:
            return f"{stack.curve} is {values[stack.curve]:g}; expected 0 to 1"
        if stack is ARDUCOPTER:
            if not int(values["GUID_OPTIONS"]) & _THRUST_AS_THRUST:
                return "ArduCopter would take thrust for a climb rate; add 8 to GUID_OPTIONS"
        elif not values["MAV_FWDEXTSP"]:
            return "PX4 would ignore the commands; set MAV_FWDEXTSP to 1"
        elif self.armed and self.offboard:
            return "PX4 is in offboard mode already"
        return ""

    def _wrong_airframe(self) -> str:
        """A vehicle file with the wrong number of rotors would scale every thrust wrongly."""
        theirs, standard = _ROTORS_BY_TYPE.get(self._kind), self._rotors in _STANDARD_COUNTS
        if theirs is None:
            custom = self._kind == _GENERIC and self._stack is ARDUCOPTER and not standard
            if not custom and self._kind != _GENERIC_MULTIROTOR:
                return f"the autopilot's MAV_TYPE is {self._kind}; expected a multirotor's"
        elif standard and theirs != self._rotors:
            return f"the autopilot flies {theirs} rotors, but the vehicle file has {self._rotors}"
        return ""

    def prime(self, neutral: Command) -> None:
        if self._stack is PX4:  # ArduCopter needs none, and in guided mode would obey it.
            self.send(neutral)

    def send(self, command: Command, heartbeat: bool = True) -> None:
        # Outside offboard and guided mode both stacks ignore this.
        self._aim(_RATES_AND_THRUST, IDENTITY, command.rate_rad_s, command.thrust_n, self._boost)

    def let_go(self, trim: Command, heard: bool = True) -> None:
        # Both hold the last command until their timeout, and a held rate would roll the vehicle.
        self._aim(_ATTITUDE_AND_THRUST, about_z(yaw_of(self._q)), ZERO, trim.thrust_n, 1.0)

    def ask_offboard(self) -> None:
        guided = _GUIDED if self._located else _GUIDED_NOGPS
        self.ask(SET_MODE, 1, PX4_OFFBOARD if self._stack is PX4 else guided)

    def ask(self, command: int, *params: float) -> None:
        padded = (*params, *(0.0,) * (7 - len(params)))
        self._mav.command_long_send(self._system, _AUTOPILOT, command, 0, *padded)

    @property
    def _located(self) -> bool:
        return self._now - self._located_s < _POSITION_TIMEOUT_S

    @property
    def _curve(self) -> float:
        return min(max(self._values.get(self._stack.curve, 0.0), 0.0), 1.0) if self._stack else 0.0

    @property
    def _boost(self) -> float:
        """The factor by which ArduCopter raises the throttle of a tilted vehicle."""
        return (
            1.0 / max(body_z(self._q)[2], _LEAST_COS_TILT)
            if self._values.get("ATC_ANGLE_BOOST")
            else 1.0
        )

    def _aim(self, mask: int, q: Quat, rate: Vec3, thrust_n: float, boost: float) -> None:
        self._mav.set_attitude_target_send(
            self._boot_ms,
            self._system,
            _AUTOPILOT,
            mask,
            frames.ned_frd_from_enu_flu(q),
            *frames.frd_from_flu(rate),
            throttle_for(self._motors, self._lift_n_s2, thrust_n, self._curve) / boost,
        )

    def _on_heartbeat(self, msg: Any) -> None:
        if self._stack is None:
            self._greeted_s = -inf
        self._stack, self._kind, self.status_s = _STACKS.get(msg.autopilot), msg.type, self._now
        self.armed, self.mode = bool(msg.base_mode & _ARMED), msg.custom_mode
        if self._stack is PX4:
            self.offboard = self.mode >> 16 & 0xFF == PX4_OFFBOARD
        else:
            self.offboard = self.mode in (_GUIDED, _GUIDED_NOGPS)

    def _on_attitude_quaternion(self, msg: Any) -> None:
        if msg.time_boot_ms < self._boot_ms - 1e3 * CLOCK_RESTART_S:
            self._forget()
        self._boot_ms, self._sampled_s = msg.time_boot_ms, self._now
        if q := as_rotation(frames.enu_flu_from_ned_frd((msg.q1, msg.q2, msg.q3, msg.q4))):
            rate = frames.flu_from_frd((msg.rollspeed, msg.pitchspeed, msg.yawspeed))
            accel = self._accel if self._now - self._accel_s < ACCEL_TIMEOUT_S else None
            self._q, self.sample = q, ImuSample(1e-3 * msg.time_boot_ms, q, rate, accel)

    def _on_local_position_ned(self, msg: Any) -> None:
        if self._located:  # It goes on coming after the estimator has lost its aiding.
            position = frames.enu_from_ned((msg.x, msg.y, msg.z))
            velocity = frames.enu_from_ned((msg.vx, msg.vy, msg.vz))
            self.fix = Fix(1e-3 * msg.time_boot_ms, position, velocity)

    def _on_estimator_status(self, msg: Any) -> None:
        self._located_s = self._now if msg.flags & _HORIZONTAL_POSITION else -inf

    _on_ekf_status_report = _on_estimator_status

    def _on_highres_imu(self, msg: Any) -> None:
        self._accel, self._accel_s = frames.flu_from_frd((msg.xacc, msg.yacc, msg.zacc)), self._now

    def _on_scaled_imu(self, msg: Any) -> None:
        if self._stack is ARDUCOPTER:
            accel = [9.80665e-3 * milli_g for milli_g in (msg.xacc, msg.yacc, msg.zacc)]
            self._accel, self._accel_s = frames.flu_from_frd(accel), self._now

    def _on_attitude_target(self, msg: Any) -> None:
        if self._stack and self._stack.curve in self._values:
            thrust = thrust_at(self._motors, self._lift_n_s2, msg.thrust * self._boost, self._curve)
            rate = frames.flu_from_frd((msg.body_roll_rate, msg.body_pitch_rate, msg.body_yaw_rate))
            self.setpoint = AttitudeSetpoint(frames.enu_flu_from_ned_frd(msg.q), thrust)
            self.command = Command(1e-3 * msg.time_boot_ms, thrust * self.armed, (), rate)

    def _on_extended_sys_state(self, msg: Any) -> None:
        self.landed = msg.landed_state == 1 if msg.landed_state else None
        self._landed_s = self._now

    def _on_param_value(self, msg: Any) -> None:
        stack = self._stack
        wanted = stack and msg.param_id in (stack.curve, stack.timeout, *stack.others)
        if wanted and isfinite(msg.param_value):
            self._values[msg.param_id] = msg.param_value

    def _on_statustext(self, msg: Any) -> None:
        if msg.severity <= _WARNING:
            self._said, self._said_s = " ".join(msg.text.split()), self._now

    def _on_command_ack(self, msg: Any) -> None:
        if msg.target_component not in (0, _ONBOARD_COMPUTER):
            return
        if msg.command == _SET_INTERVAL and msg.result == 0:
            self._unconfirmed = max(self._unconfirmed - 1, 0)
        before = self.refusal
        self.acknowledged(msg.command, msg.result)
        if self.refusal and not before and self._now - self._said_s < _REASON_S:
            self.refusal += f" ({self._said})"
