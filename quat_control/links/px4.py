"""PX4 over uXRCE-DDS: a command for each motor. Messages are duck-typed, so this needs no ROS."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, nan
from typing import Any

from quat_control.errors import InputError
from quat_control.links.link import (
    ACCEL_TIMEOUT_S,
    PX4_OFFBOARD,
    SET_MODE,
    STATUS_TIMEOUT_S,
    AutopilotLink,
    Command,
)
from quat_control.links.params import Px4Params
from quat_control.links.throttle import throttle_for, thrust_at
from quat_control.rotations.floats import Vec3, as_rotation, rotate
from quat_control.rotations.frames import enu_flu_from_ned_frd, enu_from_ned, flu_from_frd
from quat_control.state import AttitudeSetpoint, Fix, ImuSample
from quat_control.vehicle import Vehicle

HEARD = {
    "vehicle_odometry": "VehicleOdometry",
    "sensor_combined": "SensorCombined",
    "vehicle_local_position": "VehicleLocalPosition",
    "vehicle_status": "VehicleStatus",
    "vehicle_control_mode": "VehicleControlMode",
    "vehicle_land_detected": "VehicleLandDetected",
    "vehicle_command_ack": "VehicleCommandAck",
    # Stock firmware does not export these two. They serve only the comparison in shadow.
    "vehicle_attitude_setpoint": "VehicleAttitudeSetpoint",
    "actuator_motors": "ActuatorMotors",
}
SENT = {
    "offboard_control_mode": "OffboardControlMode",
    "actuator_motors": "ActuatorMotors",
    "vehicle_thrust_setpoint": "VehicleThrustSetpoint",
    "vehicle_command": "VehicleCommand",
}

_ARMED, _OFFBOARD = 2, 14
_WORLD_FRAMES, _BODY_FRAME = (1, 2), 3  # NED, or NED with any heading; FRD.
_AUTO, _HOLD = 4, 3
_ONBOARD_COMPUTER = 191
_MOTOR_SLOTS = 12  # ActuatorMotors.NUM_CONTROLS. Slot i is PX4's Motor i + 1, and our rotor_i.
_POSITION_TIMEOUT_S = 0.5  # Since the estimator last called its position valid.
# A state this much older than the newest is out of date. Less, and the two were sent together;
# more, and PX4 has restarted.
_OUTDATED_US = (5_000, 500_000)


def topic_name(direction: str, name: str, message_class: Any) -> str:
    """Return a topic's name, which carries the message's version if that is above 0."""
    version = getattr(message_class, "MESSAGE_VERSION", 0)
    return f"fmu/{direction}/{name}" + (f"_v{version}" if version else "")


class Px4Link(AutopilotLink):
    """`publish` takes a name in SENT and the message's fields, and adds the timestamp."""

    level = "motors"

    def __init__(
        self, vehicle: Vehicle, params: Px4Params, publish: Callable[[str, dict[str, Any]], None]
    ) -> None:
        super().__init__()
        if len(vehicle.rotors) > _MOTOR_SLOTS:
            raise InputError(
                f"{vehicle.name}: has {len(vehicle.rotors)} rotors, but PX4's actuator_motors "
                f"carries at most {_MOTOR_SLOTS}; fly it with link:=mavlink or link:=topics"
            )
        self._vehicle, self._params, self._publish = vehicle, params, publish
        self._accel: Vec3 | None = None
        self._now, self._state_us, self._system_id = 0.0, 0, params.system_id
        self._accel_s = self._located_s = self._landed_s = -inf

    def receive(self, name: str, msg: Any, now: float) -> None:
        """Take a message of a topic in HEARD."""
        self._now = now
        getattr(self, f"_on_{name}")(msg)

    def poll(self, now: float, engaged: bool) -> None:
        if now - self._landed_s > STATUS_TIMEOUT_S:
            self.landed = None

    def trouble(self) -> str:
        if self._system_id != self._params.system_id:
            return (
                f"this PX4 is system {self._system_id}, but system_id is {self._params.system_id}"
            )
        return "PX4 is in offboard mode already" if self.armed and self.offboard else ""

    def prime(self, neutral: Command) -> None:
        self._publish("offboard_control_mode", {"direct_actuator": True})

    def send(self, command: Command, heartbeat: bool = True) -> None:
        if self.offboard:  # In any other mode these would fight PX4's own.
            vehicle, curve = self._vehicle, self._params.thr_mdl_fac
            pairs = zip(vehicle.thrust_coefficients_n_s2, command.thrusts_n, strict=True)
            throttles = [throttle_for(vehicle.motors, k, thrust, curve) for k, thrust in pairs]
            unused = [nan] * (_MOTOR_SLOTS - len(throttles))
            self._publish("actuator_motors", {"control": throttles + unused})
            # The land detector reads this, and would disarm in the air if it stayed at zero.
            collective = sum(throttles) / len(throttles)
            self._publish("vehicle_thrust_setpoint", {"xyz": [0.0, 0.0, -collective]})
        if heartbeat:
            self.prime(command)

    def let_go(self, trim: Command, heard: bool = True) -> None:
        # PX4 keeps the last motor command until its timeout, so ask it to take over sooner.
        self.send(trim, heartbeat=False)
        if heard:
            self.ask(SET_MODE, 1, _AUTO, _HOLD)

    def ask_offboard(self) -> None:
        self.ask(SET_MODE, 1, PX4_OFFBOARD)

    def ask(self, command: int, *params: float) -> None:
        fields: dict[str, Any] = {f"param{n}": float(value) for n, value in enumerate(params, 1)}
        fields.update(
            command=command,
            target_system=self._params.system_id,
            target_component=1,
            source_system=self._params.system_id,
            source_component=_ONBOARD_COMPUTER,
            from_external=True,
        )
        self._publish("vehicle_command", fields)

    def _on_vehicle_odometry(self, msg: Any) -> None:
        q = as_rotation(enu_flu_from_ned_frd(msg.q))
        if q is None or msg.pose_frame not in _WORLD_FRAMES:
            return
        time_s = 1e-6 * msg.timestamp_sample
        accel = self._accel if self._now - self._accel_s < ACCEL_TIMEOUT_S else None
        rate = flu_from_frd(msg.angular_velocity)
        self.sample = ImuSample(time_s, q, rate, accel, msg.reset_counter)
        if self._now - self._located_s > _POSITION_TIMEOUT_S:
            return
        if msg.velocity_frame == msg.pose_frame:
            self.fix = Fix(time_s, enu_from_ned(msg.position), enu_from_ned(msg.velocity))
        elif msg.velocity_frame == _BODY_FRAME:
            velocity = rotate(q, flu_from_frd(msg.velocity))
            self.fix = Fix(time_s, enu_from_ned(msg.position), velocity)

    def _on_sensor_combined(self, msg: Any) -> None:
        self._accel, self._accel_s = flu_from_frd(msg.accelerometer_m_s2), self._now

    def _on_vehicle_local_position(self, msg: Any) -> None:
        # Odometry goes on giving numbers after the estimator has lost its aiding.
        self._located_s = self._now if msg.xy_valid and msg.z_valid else -inf

    def _on_vehicle_status(self, msg: Any) -> None:
        self._system_id, self.status_s = msg.system_id, self._now
        if self._is_newest(msg):
            self.armed, self.offboard = msg.arming_state == _ARMED, msg.nav_state == _OFFBOARD
            self.mode = msg.nav_state

    def _on_vehicle_control_mode(self, msg: Any) -> None:
        """The same news up to 0.2 s sooner, since vehicle_status is capped at 5 Hz."""
        if self._is_newest(msg):
            self.armed, self.offboard = msg.flag_armed, msg.flag_control_offboard_enabled

    def _is_newest(self, msg: Any) -> bool:
        if _OUTDATED_US[0] < self._state_us - msg.timestamp < _OUTDATED_US[1]:
            return False
        self._state_us = msg.timestamp
        return True

    def _on_vehicle_land_detected(self, msg: Any) -> None:
        self.landed, self._landed_s = bool(msg.landed), self._now

    def _on_vehicle_command_ack(self, msg: Any) -> None:
        self.acknowledged(msg.command, msg.result)

    def _on_vehicle_attitude_setpoint(self, msg: Any) -> None:
        vehicle, curve = self._vehicle, self._params.thr_mdl_fac
        throttle = -float(msg.thrust_body[2])
        thrust = thrust_at(vehicle.motors, vehicle.lift_coefficient_n_s2, throttle, curve)
        self.setpoint = AttitudeSetpoint(enu_flu_from_ned_frd(msg.q_d), thrust)

    def _on_actuator_motors(self, msg: Any) -> None:
        vehicle, curve = self._vehicle, self._params.thr_mdl_fac
        thrusts = tuple(
            thrust_at(vehicle.motors, k, float(value), curve)
            if self.armed and value >= 0.0
            else 0.0
            for k, value in zip(vehicle.thrust_coefficients_n_s2, msg.control, strict=False)
        )
        self.command = Command.of_rotors(vehicle, 1e-6 * msg.timestamp, thrusts)
