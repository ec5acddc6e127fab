"""ROS-shaped objects to and from our types.

Duck-typed, so that rclpy and rosbags share it. ROS's xyzw order stops here. Readers copy values
as they are, NaN included: judging them is the controller's job.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import nan
from typing import Any

from quat_control.errors import InputError
from quat_control.rotations.floats import ZERO, Quat, Vec3, as_rotation, rotate, unrotate
from quat_control.state import (
    MAX_WAYPOINTS,
    AttitudeSetpoint,
    Battery,
    Event,
    Fix,
    ImuSample,
    Mode,
    Output,
    PoseSetpoint,
    RatesSetpoint,
    Trajectory,
    VelocitySetpoint,
    Waypoint,
)
from quat_control.vehicle import FEWEST_ROTORS, MOST_ROTORS, Vehicle

WORLD_FRAME, BODY_FRAME = "map", "base_link"
ROTOR_NAMES = [f"rotor_{index}" for index in range(MOST_ROTORS)]
JOINT_NAMES = [f"{rotor}_{joint}" for rotor in ROTOR_NAMES[:4] for joint in ("outer", "inner")]
"""Those of a tilt-rotor, which always has four rotors."""

Make = Callable[[str], Any]
"""Returns a new, blank message of a type such as 'sensor_msgs/msg/Imu'."""

TYPES = {
    "imu/data": "sensor_msgs/msg/Imu",
    "odom": "nav_msgs/msg/Odometry",
    "pose": "geometry_msgs/msg/PoseStamped",
    "battery": "sensor_msgs/msg/BatteryState",
    "command_attitude": "geometry_msgs/msg/QuaternionStamped",
    "command_thrust": "std_msgs/msg/Float64",
    "command_rates": "geometry_msgs/msg/TwistStamped",
    "command_pose": "geometry_msgs/msg/PoseStamped",
    "command_velocity": "geometry_msgs/msg/TwistStamped",
    "command_trajectory": "trajectory_msgs/msg/MultiDOFJointTrajectory",
    "thrusters": "sensor_msgs/msg/JointState",
    "controller/disturbance": "geometry_msgs/msg/WrenchStamped",
    "controller/setpoint": "geometry_msgs/msg/PoseStamped",
    "controller/shadow": "sensor_msgs/msg/JointState",
    "controller/rates": "geometry_msgs/msg/TwistStamped",
    "controller/status": "diagnostic_msgs/msg/DiagnosticStatus",
    "controller/journal": "std_msgs/msg/String",
    "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
}
"""The controller's topics, relative to its namespace."""


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def set_stamp(stamp: Any, time_s: float) -> None:
    stamp.sec, stamp.nanosec = divmod(int(time_s) * 10**9 + round(time_s % 1.0 * 1e9), 10**9)


def xyz(vector: Any) -> Vec3:
    return vector.x, vector.y, vector.z


def wxyz(quaternion: Any) -> Quat:
    return quaternion.w, quaternion.x, quaternion.y, quaternion.z


def set_xyz(vector: Any, value: Vec3) -> None:
    vector.x, vector.y, vector.z = map(float, value)


def set_wxyz(quaternion: Any, value: Quat) -> None:
    quaternion.w, quaternion.x, quaternion.y, quaternion.z = map(float, value)


def read_imu(msg: Any) -> ImuSample:
    # REP-145: a first covariance of -1 marks a field as absent.
    return ImuSample(
        seconds(msg.header.stamp),
        None if msg.orientation_covariance[0] == -1.0 else wxyz(msg.orientation),
        (nan, nan, nan)
        if msg.angular_velocity_covariance[0] == -1.0
        else xyz(msg.angular_velocity),
        None if msg.linear_acceleration_covariance[0] == -1.0 else xyz(msg.linear_acceleration),
    )


def read_odom(msg: Any) -> Fix:
    _require_world(msg)
    orientation, velocity = wxyz(msg.pose.pose.orientation), xyz(msg.twist.twist.linear)
    # The twist is in the child frame, which is the body unless it names the world again.
    in_world = msg.child_frame_id and msg.child_frame_id == msg.header.frame_id
    if not in_world and (q := as_rotation(orientation)):
        velocity = rotate(q, velocity)
    known = msg.twist.covariance[0] != -1.0
    position = xyz(msg.pose.pose.position)
    return Fix(seconds(msg.header.stamp), position, velocity if known else None, orientation)


def read_pose(msg: Any) -> Fix:
    _require_world(msg)
    return Fix(seconds(msg.header.stamp), xyz(msg.pose.position), None, wxyz(msg.pose.orientation))


def read_battery(msg: Any) -> Battery:
    # `present` is not read: it is false in every message whose driver does not set it.
    return Battery(float(msg.voltage), float(msg.percentage), len(msg.cell_voltage))


def read_command_attitude(msg: Any) -> AttitudeSetpoint:
    _require_enu(msg)
    return AttitudeSetpoint(wxyz(msg.quaternion))


def read_command_thrust(msg: Any) -> AttitudeSetpoint:
    return AttitudeSetpoint(thrust_n=msg.data)


def read_command_rates(msg: Any) -> RatesSetpoint:
    _require_enu(msg)
    return RatesSetpoint(xyz(msg.twist.angular), msg.twist.linear.z)


def read_command_pose(msg: Any) -> PoseSetpoint:
    _require_world(msg)
    return PoseSetpoint(xyz(msg.pose.position), wxyz(msg.pose.orientation))


def read_command_velocity(msg: Any) -> VelocitySetpoint:
    _require_enu(msg)
    in_body = is_body_frame(msg.header.frame_id)
    return VelocitySetpoint(xyz(msg.twist.linear), msg.twist.angular.z, in_body)


def read_command_trajectory(msg: Any) -> Trajectory:
    _require_world(msg)
    if len(msg.points) > MAX_WAYPOINTS:
        raise InputError(f"has {len(msg.points)} points; the limit is {MAX_WAYPOINTS}")
    if any(len(point.transforms) != 1 for point in msg.points):
        raise InputError("each point must hold exactly one transform")
    points = tuple(
        Waypoint(
            seconds(point.time_from_start),
            xyz(point.transforms[0].translation),
            wxyz(point.transforms[0].rotation),
            xyz(point.velocities[0].linear) if len(point.velocities) else None,
            xyz(point.accelerations[0].linear) if len(point.accelerations) else None,
        )
        for point in msg.points
    )
    return Trajectory(points, seconds(msg.header.stamp) or None)


READERS: dict[str, Callable[[Any], Event]] = {
    "imu/data": read_imu,
    "odom": read_odom,
    "pose": read_pose,
    "battery": read_battery,
    "command_attitude": read_command_attitude,
    "command_thrust": read_command_thrust,
    "command_rates": read_command_rates,
    "command_pose": read_command_pose,
    "command_velocity": read_command_velocity,
    "command_trajectory": read_command_trajectory,
}
"""By input topic. A reader raises InputError for a message that has no safe meaning."""


def is_body_frame(frame: str) -> bool:
    return frame.endswith(("base_link", "base_footprint"))


def _require_enu(msg: Any) -> None:
    if msg.header.frame_id.lower().endswith(("_ned", "_frd")):
        raise InputError(f"frame '{msg.header.frame_id}' has z down; expected ENU")


def _require_world(msg: Any) -> None:
    _require_enu(msg)
    if is_body_frame(msg.header.frame_id):
        raise InputError(f"frame '{msg.header.frame_id}' moves with the body; expected the world")


def write_event(make: Make, event: Event, time_s: float) -> list[tuple[str, Any]]:
    """Return the topics and messages that carry an event; none for one that has no topic.

    `time_s` stamps commands. Measurements keep their own stamps.
    """
    if isinstance(event, ImuSample):
        return [("imu/data", _write_imu(make, event))]
    if isinstance(event, Fix):
        if event.velocity_m_s is None:
            pose = _write_pose(make, event.time_s, event.position_m, event.orientation_wxyz)
            return [("pose", pose)]
        return [("odom", _write_odom(make, event, event.velocity_m_s))]
    if isinstance(event, Battery):
        return [("battery", _write_battery(make, event, time_s))]
    if isinstance(event, AttitudeSetpoint):
        return _write_attitude(make, event, time_s)
    if isinstance(event, RatesSetpoint):
        msg = _stamped(make, "command_rates", time_s, BODY_FRAME)
        set_xyz(msg.twist.angular, event.rate_rad_s)
        msg.twist.linear.z = float(event.thrust_n)
        return [("command_rates", msg)]
    if isinstance(event, PoseSetpoint):
        pose = _write_pose(make, time_s, event.position_m, event.orientation_wxyz)
        return [("command_pose", pose)]
    if isinstance(event, VelocitySetpoint):
        frame = BODY_FRAME if event.heading_frame else WORLD_FRAME
        msg = _stamped(make, "command_velocity", time_s, frame)
        set_xyz(msg.twist.linear, event.velocity_m_s)
        msg.twist.angular.z = float(event.yaw_rate_rad_s)
        return [("command_velocity", msg)]
    if isinstance(event, Trajectory):
        return [("command_trajectory", _write_trajectory(make, event))]
    return []


def write_thrusters(make: Make, output: Output) -> Any:
    msg = _stamped(make, "thrusters", output.time_s, BODY_FRAME)
    msg.name = [*ROTOR_NAMES[: len(output.speeds_rad_s)], *JOINT_NAMES[: len(output.joints_rad)]]
    msg.position, msg.velocity, msg.effort = map(list, thruster_arrays(output))
    return msg


def thruster_arrays(output: Output) -> tuple[tuple[float, ...], ...]:
    """Return the `position`, `velocity` and `effort` of a `thrusters` message."""
    speeds, thrusts, joints = output.speeds_rad_s, output.thrusts_n, output.joints_rad
    if not joints:
        return (), speeds, thrusts
    # JointState wants its arrays to be as long as its names, so zeros fill the unused places.
    unused = (0.0,) * len(joints)
    return (0.0,) * len(speeds) + joints, speeds + unused, thrusts + unused


def read_joints(msg: Any) -> tuple[float, ...]:
    """Return the joint angles of a `thrusters` message, in order; none unless all are there."""
    by_name = dict(zip(msg.name, msg.position, strict=False))
    if not all(name in by_name for name in JOINT_NAMES):
        return ()
    return tuple(float(by_name[name]) for name in JOINT_NAMES)


def read_speeds(msg: Any, rotors: int | None = None) -> tuple[float, ...]:
    """Return the rotor speeds of a `thrusters` message, in rotor order.

    Given the vehicle's count of `rotors`, a message for another vehicle is refused.
    """
    named = [count for count, name in enumerate(ROTOR_NAMES, 1) if name in msg.name]
    by_name = dict(zip(msg.name, msg.velocity, strict=False))
    try:
        speeds = tuple(float(by_name[name]) for name in ROTOR_NAMES[: max([FEWEST_ROTORS, *named])])
    except KeyError as missing:
        raise InputError(f"thrusters: no velocity for {missing}") from None
    if rotors not in (None, len(speeds)):
        raise InputError(f"thrusters: has {len(speeds)} rotors, but the vehicle has {rotors}")
    return speeds


def collective_n(vehicle: Vehicle, thrusts_n: Sequence[float]) -> float:
    """Return the thrust along the body's z axis. With canted rotors, that is less than the sum."""
    pairs = zip(vehicle.rotors, thrusts_n, strict=False)
    return float(sum(rotor.direction[2] * thrust for rotor, thrust in pairs))


def write_rates(make: Make, output: Output, vehicle: Vehicle) -> Any:
    """Body rates, with the collective thrust (N) as `linear.z`. Zeros if the motors are off."""
    msg = _stamped(make, "controller/rates", output.time_s, BODY_FRAME)
    if any(output.thrusts_n):
        set_xyz(msg.twist.angular, output.target_rate_rad_s)
        msg.twist.linear.z = collective_n(vehicle, output.thrusts_n)
    return msg


def write_disturbance(make: Make, output: Output) -> Any:
    """Force and torque, both in body axes."""
    msg = _stamped(make, "controller/disturbance", output.time_s, BODY_FRAME)
    set_xyz(msg.wrench.force, unrotate(output.orientation_wxyz, output.disturbance_force_n))
    set_xyz(msg.wrench.torque, output.disturbance_torque_nm)
    return msg


def write_setpoint(make: Make, output: Output) -> Any:
    """What is being tracked. With no position target, the position is the vehicle's own."""
    position = output.target_position_m or output.position_m or ZERO
    return _write_pose(make, output.time_s, position, output.target_wxyz)


def set_level(status: Any, mode: Mode, forced_landing: bool, troubled: bool) -> None:
    """Grade the controller's DiagnosticStatus: ERROR once it has taken the flight over."""
    if forced_landing or mode in (Mode.FAILSAFE, Mode.KILLED):
        status.level = status.ERROR
    else:
        status.level = status.WARN if troubled else status.OK


def _stamped(make: Make, topic: str, time_s: float, frame: str) -> Any:
    msg = make(TYPES[topic])
    set_stamp(msg.header.stamp, time_s)
    msg.header.frame_id = frame
    return msg


def _write_imu(make: Make, sample: ImuSample) -> Any:
    msg = _stamped(make, "imu/data", sample.time_s, BODY_FRAME)
    set_xyz(msg.angular_velocity, sample.rate_rad_s)
    if sample.orientation_wxyz is None:
        msg.orientation_covariance[0] = -1.0
    else:
        set_wxyz(msg.orientation, sample.orientation_wxyz)
    if sample.accel_m_s2 is None:
        msg.linear_acceleration_covariance[0] = -1.0
    else:
        set_xyz(msg.linear_acceleration, sample.accel_m_s2)
    return msg


def _set_pose(position: Any, orientation: Any, position_m: Vec3, q: Quat | None) -> None:
    set_xyz(position, position_m)
    set_wxyz(orientation, q or (1.0, 0.0, 0.0, 0.0))


def _write_pose(make: Make, time_s: float, position_m: Vec3, q: Quat | None) -> Any:
    msg = _stamped(make, "pose", time_s, WORLD_FRAME)
    _set_pose(msg.pose.position, msg.pose.orientation, position_m, q)
    return msg


def _write_odom(make: Make, fix: Fix, velocity: Vec3) -> Any:
    msg = _stamped(make, "odom", fix.time_s, WORLD_FRAME)
    msg.child_frame_id = BODY_FRAME
    pose = msg.pose.pose
    _set_pose(pose.position, pose.orientation, fix.position_m, fix.orientation_wxyz)
    q = as_rotation(wxyz(pose.orientation))
    set_xyz(msg.twist.twist.linear, unrotate(q, velocity) if q else velocity)
    return msg


def _write_battery(make: Make, reading: Battery, time_s: float) -> Any:
    msg = _stamped(make, "battery", time_s, BODY_FRAME)
    msg.voltage = nan if reading.voltage_v is None else float(reading.voltage_v)
    msg.percentage = nan if reading.charge is None else float(reading.charge)
    msg.temperature = msg.current = msg.charge = msg.capacity = msg.design_capacity = nan
    msg.cell_voltage = [nan] * reading.cells
    msg.present = True
    return msg


def _write_attitude(make: Make, event: AttitudeSetpoint, time_s: float) -> list[tuple[str, Any]]:
    written = []
    if event.thrust_n is not None:
        msg = make(TYPES["command_thrust"])
        msg.data = float(event.thrust_n)
        written.append(("command_thrust", msg))
    if event.orientation_wxyz is not None:
        msg = _stamped(make, "command_attitude", time_s, WORLD_FRAME)
        set_wxyz(msg.quaternion, event.orientation_wxyz)
        written.append(("command_attitude", msg))
    return written


def _write_trajectory(make: Make, trajectory: Trajectory) -> Any:
    def twists(linear: Vec3 | None) -> list[Any]:
        if linear is None:
            return []
        twist = make("geometry_msgs/msg/Twist")
        set_xyz(twist.linear, linear)
        return [twist]

    def point(waypoint: Waypoint) -> Any:
        entry = make("trajectory_msgs/msg/MultiDOFJointTrajectoryPoint")
        to = make("geometry_msgs/msg/Transform")
        _set_pose(to.translation, to.rotation, waypoint.position_m, waypoint.orientation_wxyz)
        entry.transforms = [to]
        entry.velocities = twists(waypoint.velocity_m_s)
        entry.accelerations = twists(waypoint.accel_m_s2)
        set_stamp(entry.time_from_start, waypoint.time_s)
        return entry

    msg = _stamped(make, "command_trajectory", trajectory.start_s or 0.0, WORLD_FRAME)
    msg.joint_names = [BODY_FRAME]
    msg.points = [point(waypoint) for waypoint in trajectory.points]
    return msg
