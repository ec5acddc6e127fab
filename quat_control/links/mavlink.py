"""PX4 or ArduCopter over MAVLink: body rates and thrust, for the autopilot's rate loop."""

from __future__ import annotations

from math import inf, nan
from typing import Any

from quat_control.links.link import (
    ACCEL_TIMEOUT_S,
    AUTOPILOT,
    STATUS_TIMEOUT_S,
    AutopilotLink,
    Command,
    Order,
)
from quat_control.links.mavlink_session import MavlinkSession
from quat_control.links.params import MavlinkParams
from quat_control.links.stacks import ArduCopter, Px4, Stack
from quat_control.links.throttle import throttle_for, thrust_at
from quat_control.rotations import frames
from quat_control.rotations.euler import to_euler
from quat_control.rotations.floats import IDENTITY, ZERO, Quat, Vec3, about_z, as_rotation, yaw_of
from quat_control.state import AttitudeSetpoint, Fix, ImuSample
from quat_control.vehicle import Vehicle

_ARMED, _HARDWARE_IN_THE_LOOP = 128, 32  # In HEARTBEAT's `base_mode`.
_FLIGHT_TERMINATION = 8  # PX4's `system_status` while its outputs are cut, as in that simulation.
_RATES_AND_THRUST, _ATTITUDE_AND_THRUST = 128, 7
_HORIZONTAL_POSITION = 8 | 16  # Relative or absolute, in both stacks' estimator flags.
_WARNING = 4
_UNKNOWN = 65535  # A voltage, or an RC channel's pulse.
_UNKNOWN_COVARIANCE = (nan,) * 21  # The autopilot then takes the noise from its parameters.
_STICK_US = (1000.0, 2000.0)
_POSITION_TIMEOUT_S = 1.0  # Since the estimator last called its position valid.
_REASON_S = 1.0  # A warning this soon before a refusal is taken as its reason.


class MavlinkLink(AutopilotLink):
    level = "rates"

    def __init__(self, vehicle: Vehicle, params: MavlinkParams) -> None:
        super().__init__(vehicle, params.system_id)
        self._session = MavlinkSession(vehicle, params)
        # Until one is known, control is refused, and this only stands in.
        self._stack: Stack = Px4(vehicle)
        self._mav_type, self._said = 0, ""
        self._accel: Vec3 | None = None
        self._now = 0.0
        self._accel_s = self._located_s = self._landed_s = self._said_s = -inf

    def close(self) -> None:
        self._session.close()

    @property
    def spool_up_s(self) -> float:
        return self._stack.spool_up_s

    @property
    def offboard_order(self) -> Order:
        return self._stack.offboard_order(self._located)

    @property
    def hold_orders(self) -> tuple[Order, ...]:
        return self._stack.hold_orders

    @property
    def land_order(self) -> Order:
        return self._stack.land_order

    def poll(self, now: float, engaged: bool) -> None:
        self._now = now
        for msg in self._session.read(now):
            self._stack = self._session.stack or self._stack
            if handle := getattr(self, f"_on_{msg.get_type().lower()}", None):
                handle(msg)
        if now - self._landed_s > STATUS_TIMEOUT_S:
            self.landed = None
        self._session.keep_up(watch_mode=engaged)

    def trouble(self) -> str:
        if (stack := self._session.stack) is None:
            return "the autopilot is not PX4 or ArduCopter"
        return stack.trouble(self._mav_type, self.armed, self.airborne, self.offboard)

    def prime(self, neutral: Command) -> None:
        if self._stack.needs_priming:  # ArduCopter needs none, and in guided mode would obey it.
            self.send(neutral)

    def send(self, command: Command, heartbeat: bool = True) -> None:
        # Outside offboard and guided mode both stacks ignore this.
        throttle = self._throttle(command.thrust_n) / self._stack.boost(self._q)
        self._aim(_RATES_AND_THRUST, IDENTITY, command.rate_rad_s, throttle)

    def let_go(self, last: Command) -> None:
        # Both hold the last command until their timeout, and a held rate would roll the vehicle.
        # PX4 may take 0.5 s to start its attitude loop, and flies the last rates meanwhile.
        throttle = self._throttle(last.thrust_n)
        self._aim(_RATES_AND_THRUST, IDENTITY, ZERO, throttle)
        self._aim(_ATTITUDE_AND_THRUST, about_z(yaw_of(self._q)), ZERO, throttle)

    def send_pose(self, time_s: float, position_m: Vec3, q_wxyz: Quat) -> None:
        # Not ODOMETRY: ArduCopter would take its velocity for a measurement.
        self._session.mav.vision_position_estimate_send(
            max(round(1e6 * time_s), 0),
            *frames.ned_from_enu(position_m),
            *to_euler(frames.ned_frd_from_enu_flu(q_wxyz)),
            _UNKNOWN_COVARIANCE,
        )

    def ask(self, order: Order) -> None:
        self._session.ask(order)

    @property
    def _q(self) -> Quat:
        return self.orientation_wxyz or IDENTITY

    @property
    def _located(self) -> bool:
        return self._now - self._located_s < _POSITION_TIMEOUT_S

    def _throttle(self, thrust_n: float) -> float:
        vehicle, stack = self._vehicle, self._stack
        volts = stack.voltage_for_curve(self.supply.voltage_v)
        k = vehicle.lift_coefficient_n_s2
        return throttle_for(vehicle.motors, k, thrust_n, stack.curve, volts)

    def _thrust_n(self, throttle: float) -> float:
        vehicle, stack = self._vehicle, self._stack
        volts = stack.voltage_for_curve(self.supply.voltage_v)
        k = vehicle.lift_coefficient_n_s2
        return thrust_at(vehicle.motors, k, throttle, stack.curve, volts)

    def _aim(self, mask: int, q: Quat, rate: Vec3, throttle: float) -> None:
        self._session.mav.set_attitude_target_send(
            self._session.boot_ms,
            self._system_id,
            AUTOPILOT,
            mask,
            frames.ned_frd_from_enu_flu(q),
            *frames.frd_from_flu(rate),
            throttle,
        )

    def _on_heartbeat(self, msg: Any) -> None:
        self._mav_type, self.status_s = msg.type, self._now
        self.armed, self.mode = bool(msg.base_mode & _ARMED), msg.custom_mode
        self.offboard = self._stack.is_offboard(self.mode)
        simulated = msg.base_mode & _HARDWARE_IN_THE_LOOP
        self.killed = msg.system_status == _FLIGHT_TERMINATION and not simulated

    def _on_attitude_quaternion(self, msg: Any) -> None:
        if q := as_rotation(frames.enu_flu_from_ned_frd((msg.q1, msg.q2, msg.q3, msg.q4))):
            rate = frames.flu_from_frd((msg.rollspeed, msg.pitchspeed, msg.yawspeed))
            accel = self._accel if self._now - self._accel_s < ACCEL_TIMEOUT_S else None
            self.orientation_wxyz = q
            self.sample = ImuSample(1e-3 * msg.time_boot_ms, q, rate, accel)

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
        if isinstance(self._stack, ArduCopter):
            accel = [9.80665e-3 * milli_g for milli_g in (msg.xacc, msg.yacc, msg.zacc)]
            self._accel, self._accel_s = frames.flu_from_frd(accel), self._now

    def _on_attitude_target(self, msg: Any) -> None:
        stack, target = self._stack, as_rotation(frames.enu_flu_from_ned_frd(msg.q))
        if target and stack.curve_name in stack.values:
            thrust = self._thrust_n(msg.thrust * stack.boost(self._q))
            told = frames.flu_from_frd((msg.body_roll_rate, msg.body_pitch_rate, msg.body_yaw_rate))
            rate = stack.rate_target(self._q, target, told)
            self.setpoint = AttitudeSetpoint(target, thrust)
            self.command = Command(1e-3 * msg.time_boot_ms, thrust * self.armed, (), rate)

    def _on_extended_sys_state(self, msg: Any) -> None:
        self.landed = msg.landed_state == 1 if msg.landed_state else None
        self._landed_s = self._now

    def _on_sys_status(self, msg: Any) -> None:
        if msg.voltage_battery != _UNKNOWN:
            volts, amperes = 1e-3 * msg.voltage_battery, 1e-2 * msg.current_battery
            self._take_battery(volts, amperes, msg.battery_remaining / 100.0, self._now)

    def _on_rc_channels(self, msg: Any) -> None:
        channel = int(self._stack.values.get(self._stack.stick_name, 0))
        pulse_us = getattr(msg, f"chan{channel}_raw", 0)
        if channel <= msg.chancount and pulse_us not in (0, _UNKNOWN):
            low, high = _STICK_US
            self._take_stick((pulse_us - low) / (high - low), self._now)

    def _on_statustext(self, msg: Any) -> None:
        if msg.severity <= _WARNING:
            self._said, self._said_s = " ".join(msg.text.split()), self._now

    def _on_command_ack(self, msg: Any) -> None:
        before = self.refusal
        self._take_ack(msg)
        if self.refusal and not before and self._now - self._said_s < _REASON_S:
            self.refusal += f" ({self._said})"
