"""PX4 over uXRCE-DDS: four motor commands. Messages are duck-typed, so this needs no ROS."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, nan
from typing import Any

from quat_control.links.link import PX4_OFFBOARD, SET_MODE, Command, Link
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
_MOTOR_SLOTS = 12


def topic_name(direction: str, name: str, message_class: Any) -> str:
    """Return a topic's name, which carries the message's version if that is above 0."""
    version = getattr(message_class, "MESSAGE_VERSION", 0)
    return f"fmu/{direction}/{name}" + (f"_v{version}" if version else "")


class Px4Link(Link):
    """`publish` takes a name in SENT and the message's fields, and adds the timestamp."""

    level = "motors"

    def __init__(
        self, vehicle: Vehicle, params: Px4Params, publish: Callable[[str, dict[str, Any]], None]
    ) -> None:
        super().__init__()
        self._motors, self._params, self._publish = vehicle.motors, params, publish
        self._accel: Vec3 | None = None
        self._now, self._state_us, self._system_id = 0.0, 0, params.system_id
        self._accel_s = self._located_s = self._landed_s = -inf

    def receive(self, name: str, msg: Any, now: float) -> None:
        """Take a message of a topic in HEARD."""
        self._now = now
        getattr(self, f"_on_{name}")(msg)

    def poll(self, now: float, engaged: bool) -> None:
        if now - self._landed_s > 2.5:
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
            curve = self._params.thr_mdl_fac
            four = [throttle_for(self._motors, thrust, curve) for thrust in command.thrusts_n]
            self._publish("actuator_motors", {"control": four + [nan] * (_MOTOR_SLOTS - 4)})
            # The land detector reads this, and would disarm in the air if it stayed at zero.
            self._publish("vehicle_thrust_setpoint", {"xyz": [0.0, 0.0, -0.25 * sum(four)]})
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
        accel = self._accel if self._now - self._accel_s < 0.2 else None
        rate = flu_from_frd(msg.angular_velocity)
        self.sample = ImuSample(time_s, q, rate, accel, msg.reset_counter)
        if self._now - self._located_s > 0.5:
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
        if 5_000 < self._state_us - msg.timestamp < 500_000:  # The two are sent together.
            return False
        self._state_us = msg.timestamp
        return True

    def _on_vehicle_land_detected(self, msg: Any) -> None:
        self.landed, self._landed_s = bool(msg.landed), self._now

    def _on_vehicle_command_ack(self, msg: Any) -> None:
        self.acknowledged(msg.command, msg.result)

    def _on_vehicle_attitude_setpoint(self, msg: Any) -> None:
        thrust = thrust_at(self._motors, -float(msg.thrust_body[2]), self._params.thr_mdl_fac)
        self.setpoint = AttitudeSetpoint(enu_flu_from_ned_frd(msg.q_d), 4.0 * thrust)

    def _on_actuator_motors(self, msg: Any) -> None:
        curve = self._params.thr_mdl_fac
        thrusts = tuple(
            thrust_at(self._motors, float(value), curve) if self.armed and value >= 0.0 else 0.0
            for value in msg.control[:4]
        )
        self.command = Command(1e-6 * msg.timestamp, thrusts)
