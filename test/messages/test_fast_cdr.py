"""Our encoding against rclpy's own."""

import random
import struct

import pytest

from quat_control.errors import InputError
from quat_control.messages import cdr, conversions, fast_cdr
from quat_control.state import MAX_WAYPOINTS, Fix, ImuSample, Mode, Output, Trajectory, Waypoint

serialization = pytest.importorskip("rclpy.serialization", reason="needs ROS 2, or the `ros` extra")
runtime = pytest.importorskip("quat_control.nodes.support.runtime")

FRAMES = ["x" * length for length in range(9)] + ["größe"]  # Every padding.
rng = random.Random(1)


def numbers(count):
    return tuple(rng.uniform(-9, 9) for _ in range(count))


def maybe(count):
    return rng.choice([numbers(count), None])


def message(event, frame="map"):
    [(_, msg)] = conversions.write_event(runtime.make, event, 0.0)
    msg.header.frame_id = frame
    return msg


def path(count, start_s=None):
    points = [Waypoint(0.37 * i, numbers(3), numbers(4), maybe(3), maybe(3)) for i in range(count)]
    return Trajectory(tuple(points), start_s)


def read_trajectory(data):
    reading = fast_cdr.read_trajectory(data)
    try:
        while True:
            next(reading)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("frame", FRAMES)
def test_imu_and_odom_read_as_they_do_through_rclpy(frame):
    for child in FRAMES:
        imu = message(ImuSample(rng.uniform(0, 2e9), maybe(4), numbers(3), maybe(3)), frame)
        imu.angular_velocity_covariance[0] = rng.choice([-1.0, 0.1, 0.1])
        odom = message(Fix(rng.uniform(0, 2e9), numbers(3), numbers(3), numbers(4)), frame)
        odom.child_frame_id, odom.twist.covariance[0] = child, rng.choice([-1.0, 0.1, 0.1])
        imu_data, odom_data = map(serialization.serialize_message, (imu, odom))
        assert fast_cdr.is_plain(imu_data) and fast_cdr.is_plain(odom_data)
        stamp = imu.header.stamp.sec, imu.header.stamp.nanosec
        assert repr(fast_cdr.read_imu(imu_data)) == repr((conversions.read_imu(imu), stamp))
        fixes = map(conversions.read_odom, (fast_cdr.decode_odom(odom_data), odom))
        assert len(set(map(repr, fixes))) == 1


@pytest.mark.parametrize("frame", FRAMES)
def test_a_trajectory_reads_as_it_does_through_rclpy(frame):
    for count, names in ((0, []), (1, ["a"]), (5, FRAMES), (120, [frame])):
        msg = message(path(count, rng.choice([None, 12.5])), frame)
        msg.joint_names = names
        for point in msg.points[::3]:
            point.velocities = [*point.velocities, runtime.make("geometry_msgs/msg/Twist")]
        data = serialization.serialize_message(msg)
        assert read_trajectory(data) == conversions.read_command_trajectory(msg)


def test_too_many_points_are_refused_before_any_is_read():
    data = serialization.serialize_message(message(path(0)))
    with pytest.raises(InputError, match=f"has {MAX_WAYPOINTS + 1} points"):
        next(fast_cdr.read_trajectory(data[:-4] + struct.pack("<I", MAX_WAYPOINTS + 1)))


def test_a_trajectory_with_no_safe_meaning_is_refused():
    doubled = message(path(3))
    doubled.points[2].transforms = [*doubled.points[2].transforms] * 2
    for msg, cause in ((doubled, "exactly one"), (message(path(3), "map_ned"), "z down")):
        with pytest.raises(InputError, match=cause):
            read_trajectory(serialization.serialize_message(msg))


@pytest.mark.parametrize(
    ("read", "event"),
    [
        (fast_cdr.read_imu, ImuSample(1.0, None, numbers(3))),
        (fast_cdr.decode_odom, Fix(1.0, numbers(3), numbers(3))),
        (read_trajectory, path(3)),
    ],
)
def test_a_message_cut_short_anywhere_is_refused(read, event):
    data = serialization.serialize_message(message(event))
    for length in range(len(data)):
        if read is fast_cdr.read_imu and length < 2:  # With no encoding named, rclpy gets it.
            assert read(data[:length]) is None
            continue
        with pytest.raises(InputError):
            read(data[:length])


@pytest.mark.parametrize("tilts", range(4))
@pytest.mark.parametrize("frame", FRAMES)
def test_rclpy_reads_our_thrusters(frame, tilts):
    output = Output(1.7e9 + 0.25, numbers(4), numbers(4), Mode.POSITION, joints_rad=numbers(tilts))
    expected = conversions.write_thrusters(runtime.make, output)
    expected.header.frame_id = frame
    expected.name = [*expected.name[:4], *(f"tilt_{frame}{index}" for index in range(tilts))]
    data = fast_cdr.Thrusters(expected).encode(output)
    assert serialization.deserialize_message(data, type(expected)) == expected
    # rosbags, unlike rclpy, leaves no spare bytes and zeroes its padding.
    assert data == cdr.serialize(cdr.deserialize(data, conversions.TYPES["thrusters"]))
