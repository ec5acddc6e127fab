"""PX4 over uXRCE-DDS: a command for each motor. Messages are duck-typed, so this needs no ROS."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, nan
from typing import Any

from quat_control.errors import InputError
from quat_control.links.link import (
    AUTOPILOT,
    ONBOARD_COMPUTER,
    STATUS_TIMEOUT_S,
    AutopilotLink,
    Command,
    Order,
)
from quat_control.links.params import Px4Params
from quat_control.links.px4_estimate import NED, Px4Estimate
from quat_control.links.stacks import PX4_HOLD, PX4_LAND, PX4_OFFBOARD, PX4_SPOOL_UP_S
from quat_control.links.throttle import throttle_for, thrust_at
from quat_control.rotations import frames
from quat_control.rotations.floats import Quat, Vec3
from quat_control.state import AttitudeSetpoint
from quat_control.vehicle import Vehicle

HEARD = {
    "vehicle_odometry": "VehicleOdometry",
    "sensor_combined": "SensorCombined",
    "vehicle_local_position": "VehicleLocalPosition",
    "vehicle_status": "VehicleStatus",
    "vehicle_control_mode": "VehicleControlMode",
    "vehicle_land_detected": "VehicleLandDetected",
    "vehicle_command_ack": "VehicleCommandAck",
    "battery_status": "BatteryStatus",
    "manual_control_setpoint": "ManualControlSetpoint",
    # Stock firmware does not export these. The last two serve only the comparison in shadow.
    "vehicle_angular_velocity": "VehicleAngularVelocity",
    "actuator_armed": "ActuatorArmed",
    "vehicle_attitude_setpoint": "VehicleAttitudeSetpoint",
    "actuator_motors": "ActuatorMotors",
}
SENT = {
    "offboard_control_mode": "OffboardControlMode",
    "actuator_motors": "ActuatorMotors",
    "vehicle_thrust_setpoint": "VehicleThrustSetpoint",
    "vehicle_command": "VehicleCommand",
    "vehicle_visual_odometry": "VehicleOdometry",
}

_ARMED, _OFFBOARD = 2, 14
_MOTOR_SLOTS = 12  # ActuatorMotors.NUM_CONTROLS. Slot i is PX4's Motor i + 1, and our rotor_i.
# A state this much older than the newest is out of date. Less, and the two were sent together;
# more, and PX4 has restarted.
_OUTDATED_US = (5_000, 500_000)
_TAKE_OFF_S = 2.0  # After PX4 last said "landed", the vehicle may still be on the ground.
_UNMEASURED = (
    *("velocity", "angular_velocity"),
    *("position_variance", "orientation_variance", "velocity_variance"),
)


def topic_name(direction: str, name: str, message_class: Any) -> str:
    """Return a topic's name, which carries the message's version if that is above 0."""
    version = getattr(message_class, "MESSAGE_VERSION", 0)
    return f"fmu/{direction}/{name}" + (f"_v{version}" if version else "")


def describe_motors(vehicle: Vehicle) -> list[str]:
    """Say where the vehicle file puts each of PX4's motors, in the terms of PX4's own geometry."""
    places = (frames.frd_from_flu(arm) for arm in vehicle.arms_m)
    return [
        f"Motor {number} must be at X {x + 0.0:.2f}, Y {y + 0.0:.2f} and turn {rotor.spin.upper()}"
        for number, ((x, y, _), rotor) in enumerate(zip(places, vehicle.rotors, strict=True), 1)
    ]


class Px4Link(AutopilotLink):
    """`publish` takes a name in SENT and the message's fields.

    It leaves the stamps at 0, which PX4 reads as "now". Any other is judged by the agent's clock,
    and a heartbeat from a clock that is a little behind would count as lost.
    """

    level = "motors"
    spool_up_s = PX4_SPOOL_UP_S
    offboard_order = PX4_OFFBOARD
    hold_orders = (PX4_HOLD,)
    land_order = PX4_LAND

    def __init__(
        self, vehicle: Vehicle, params: Px4Params, publish: Callable[[str, dict[str, Any]], None]
    ) -> None:
        super().__init__(vehicle, params.system_id)
        if len(vehicle.rotors) > _MOTOR_SLOTS:
            raise InputError(
                f"{vehicle.name}: has {len(vehicle.rotors)} rotors, but PX4's actuator_motors "
                f"carries at most {_MOTOR_SLOTS}; fly it with link:=mavlink or link:=topics"
            )
        self._curve, self._publish = params.thr_mdl_fac, publish
        self._estimate = Px4Estimate()
        self._now, self._state_us, self._their_id = 0.0, 0, params.system_id
        self._landed_s = self._on_ground_s = -inf
        self._tells_kill = self._checks_pass = False

    def receive(self, name: str, msg: Any, now: float) -> None:
        """Take a message of a topic in HEARD."""
        self._now = now
        getattr(self, f"_on_{name}")(msg)

    def poll(self, now: float, engaged: bool) -> None:
        if now - self._landed_s > STATUS_TIMEOUT_S:
            self.landed = None
        if not (engaged or self.armed):
            self._estimate.clock.offset_us = 0

    def trouble(self) -> str:
        if self._their_id != self._system_id:
            return f"this PX4 is system {self._their_id}, but system_id is {self._system_id}"
        if self._landed_s == -inf:
            return f"PX4 does not say whether it has landed; {_export('vehicle_land_detected')}"
        return "PX4 is in offboard mode already" if self.obeys_us else ""

    def warning(self) -> str:
        if self._estimate.rate_is_filtered:
            return ""
        return f"vibration can reach the rate loop; {_export('vehicle_angular_velocity')}"

    def prime(self, neutral: Command) -> None:
        self._publish("offboard_control_mode", {"direct_actuator": True})

    def send(self, command: Command, heartbeat: bool = True) -> None:
        if self.offboard:  # In any other mode these would fight PX4's own.
            vehicle, volts = self._vehicle, self.supply.voltage_v
            throttles = [
                throttle_for(vehicle.motors, k, thrust, self._curve, volts)
                for k, thrust in zip(
                    vehicle.thrust_coefficients_n_s2, command.thrusts_n, strict=True
                )
            ]
            unused = [nan] * (_MOTOR_SLOTS - len(throttles))
            self._publish("actuator_motors", {"control": throttles + unused})
            # The land detector reads this, and would disarm in the air if it stayed at zero.
            collective = sum(throttles) / len(throttles)
            self._publish("vehicle_thrust_setpoint", {"xyz": [0.0, 0.0, -collective]})
        if heartbeat:
            self.prime(command)

    def let_go(self, last: Command) -> None:
        self.send(last, heartbeat=False)

    def send_pose(self, time_s: float, position_m: Vec3, q_wxyz: Quat) -> None:
        fields: dict[str, Any] = {name: [nan] * 3 for name in _UNMEASURED}
        fields.update(
            pose_frame=NED,
            position=list(frames.ned_from_enu(position_m)),
            q=list(frames.ned_frd_from_enu_flu(q_wxyz)),
        )
        self._publish("vehicle_visual_odometry", fields)

    def ask(self, order: Order) -> None:
        fields: dict[str, Any] = {f"param{n}": float(x) for n, x in enumerate(order.params, 1)}
        fields.update(
            command=order.command,
            target_system=self._system_id,
            target_component=AUTOPILOT,
            source_system=self._system_id,
            source_component=ONBOARD_COMPUTER,
            from_external=True,
        )
        self._publish("vehicle_command", fields)

    def _thrust_n(self, coefficient_n_s2: float, throttle: float) -> float:
        motors, volts = self._vehicle.motors, self.supply.voltage_v
        return thrust_at(motors, coefficient_n_s2, float(throttle), self._curve, volts)

    def _on_vehicle_odometry(self, msg: Any) -> None:
        if self._estimate.clock.stepped(msg.timestamp_sample, self._now):
            self._state_us = 0  # Or the next news of the mode would pass for old.
        sample, fix = self._estimate.read(msg, self._now)
        if sample:
            self.sample, self.orientation_wxyz = sample, sample.orientation_wxyz
        self.fix = fix or self.fix

    def _on_sensor_combined(self, msg: Any) -> None:
        self._estimate.take_raw_imu(msg, self._now)

    def _on_vehicle_angular_velocity(self, msg: Any) -> None:
        self._estimate.take_filtered_rate(msg, self._now)

    def _on_vehicle_local_position(self, msg: Any) -> None:
        self._estimate.take_validity(msg, self._now)

    def _on_vehicle_status(self, msg: Any) -> None:
        self._their_id, self.status_s = msg.system_id, self._now
        if self._is_newest(msg):
            self.armed, self.offboard = msg.arming_state == _ARMED, msg.nav_state == _OFFBOARD
            self.mode = msg.nav_state
        if not self._tells_kill:
            self._infer_kill(bool(msg.pre_flight_checks_pass))

    def _infer_kill(self, checks_pass: bool) -> None:
        """The kill switch fails the arming checks. Aloft much else may, and a fall tells."""
        if checks_pass or not self.armed:
            self.killed = False
        elif self._checks_pass and self._now - self._on_ground_s < _TAKE_OFF_S:
            self.killed = True
        self._checks_pass = checks_pass

    def _on_actuator_armed(self, msg: Any) -> None:
        self._tells_kill = True
        self.killed = bool(msg.kill if hasattr(msg, "kill") else msg.manual_lockdown)  # Up to 1.16.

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
        if self.landed or msg.landed:
            self._on_ground_s = self._now
        self.landed, self._landed_s = bool(msg.landed), self._now

    def _on_vehicle_command_ack(self, msg: Any) -> None:
        self._take_ack(msg)

    def _on_battery_status(self, msg: Any) -> None:
        if msg.connected:
            self._take_battery(msg.voltage_v, msg.current_a, msg.remaining, self._now)

    def _on_manual_control_setpoint(self, msg: Any) -> None:
        if msg.valid:
            self._take_stick(0.5 * (msg.throttle + 1.0), self._now)

    def _on_vehicle_attitude_setpoint(self, msg: Any) -> None:
        thrust = self._thrust_n(self._vehicle.lift_coefficient_n_s2, -msg.thrust_body[2])
        self.setpoint = AttitudeSetpoint(frames.enu_flu_from_ned_frd(msg.q_d), thrust)

    def _on_actuator_motors(self, msg: Any) -> None:
        pairs = zip(self._vehicle.thrust_coefficients_n_s2, msg.control, strict=False)
        thrusts = tuple(self._thrust_n(k, u) if self.armed and u >= 0.0 else 0.0 for k, u in pairs)
        time_s = self._estimate.clock.seconds(msg.timestamp)
        self.command = Command.of_rotors(self._vehicle, time_s, thrusts)


def _export(name: str) -> str:
    return f"add /fmu/out/{name} to the firmware's dds_topics.yaml"
