from math import isnan, sqrt

import pytest

from quat_control.errors import InputError
from quat_control.messages import conversions
from quat_control.state import (
    AttitudeSetpoint,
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

pytest.importorskip("rclpy", reason="needs ROS 2's message classes")
from rclpy.serialization import deserialize_message, serialize_message

from quat_control.nodes.support.runtime import make

Q, V = (0.1, 0.7, -0.5, 0.5), (1.0, 2.0, 3.0)
NORTH = (sqrt(0.5), 0.0, 0.0, sqrt(0.5))


def written(event):
    ((_, msg),) = conversions.write_event(make, event, 5.0)
    return msg


@pytest.mark.parametrize(
    "event",
    [
        ImuSample(1.5, Q, V, (0.0, 0.0, 9.81)),
        ImuSample(1.5, None, V, None),
        Fix(1.5, V, None, Q),
        Fix(1.5, V, (4.0, 5.0, 6.0), (1.0, 0.0, 0.0, 0.0)),
        AttitudeSetpoint(Q),
        AttitudeSetpoint(thrust_n=12.0),
        PoseSetpoint(V, Q),
        VelocitySetpoint(V, 0.5),
        VelocitySetpoint(V, 0.5, heading_frame=True),
        Trajectory((Waypoint(0.0, V, Q), Waypoint(0.25, V, Q, V, V)), 7.0),
        Trajectory((Waypoint(1.0, V, Q),)),
        RatesSetpoint(V, 12.5),
    ],
)
def test_events_survive_the_wire(event):
    ((topic, msg),) = conversions.write_event(make, event, 5.0)
    assert (
        conversions.READERS[topic](deserialize_message(serialize_message(msg), type(msg))) == event
    )


def test_quaternion_parts_go_to_the_fields_of_their_names():
    q = written(ImuSample(0.0, Q, V)).orientation
    assert (q.w, q.x, q.y, q.z) == Q


def test_odometry_twist_is_in_the_child_frame():
    msg = written(Fix(0.0, V, (0.0, 2.0, 0.0), NORTH))  # Nose north, flying north.
    assert conversions.xyz(msg.twist.twist.linear) == pytest.approx((2, 0, 0))
    assert conversions.read_odom(msg).velocity_m_s == pytest.approx((0, 2, 0))
    msg.child_frame_id = "map"
    assert conversions.read_odom(msg).velocity_m_s == pytest.approx((2, 0, 0))
    msg.twist.covariance[0] = -1.0
    assert conversions.read_odom(msg).velocity_m_s is None


def test_an_absent_gyro_is_not_read_as_rest():
    msg = written(ImuSample(0.0, Q, V))
    msg.angular_velocity_covariance[0] = -1.0
    assert all(map(isnan, conversions.read_imu(msg).rate_rad_s))


@pytest.mark.parametrize("frame", ["map_ned", "uav1/base_link", "base_link_frd"])
def test_a_pose_in_a_frame_with_no_safe_meaning_is_refused(frame):
    msg = written(PoseSetpoint(V))
    msg.header.frame_id = frame
    with pytest.raises(InputError, match=frame):
        conversions.read_command_pose(msg)


@pytest.mark.parametrize(
    ("time_s", "expected"),
    [(0.9999999999, (1, 0)), (1_700_000_000.25, (1_700_000_000, 25 * 10**7))],
)
def test_stamps_carry_into_seconds(time_s, expected):
    stamp = make("builtin_interfaces/msg/Time")
    conversions.set_stamp(stamp, time_s)
    assert (stamp.sec, stamp.nanosec) == expected


def test_thrusters_are_read_by_name():
    output = Output(1.0, (10.0, 20.0, 30.0, 40.0), (1.0, 2.0, 3.0, 4.0), Mode.ATTITUDE)
    msg = conversions.write_thrusters(make, output)
    assert list(msg.effort) == [1, 2, 3, 4]
    msg.name = msg.name[::-1]
    assert conversions.read_speeds(msg) == (40, 30, 20, 10)
    msg.name = msg.name[:3]
    with pytest.raises(InputError, match="rotor_0"):
        conversions.read_speeds(msg)


@pytest.mark.parametrize("count", [4, 6, 11, 16])
def test_thrusters_hold_any_number_of_rotors(count):
    speeds = tuple(map(float, range(count)))
    msg = conversions.write_thrusters(make, Output(1.0, speeds, speeds, Mode.ATTITUDE))
    assert msg.name[-1] == f"rotor_{count - 1}"
    assert conversions.read_speeds(msg) == conversions.read_speeds(msg, count) == speeds
    with pytest.raises(InputError, match=f"has {count} rotors, but the vehicle has 5"):
        conversions.read_speeds(msg, 5)
    msg.velocity = msg.velocity[:-1]
    with pytest.raises(InputError, match=f"no velocity for 'rotor_{count - 1}'"):
        conversions.read_speeds(msg)
