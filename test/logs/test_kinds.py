"""Bags and ULogs of every make give the same motion, whole or cut off."""

import re

import numpy as np
import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode
from support.bags import write_bag
from support.recordings import (
    assert_follows,
    imu_rows,
    motion,
    px4_topics,
    read,
    write_ros1,
    write_table,
    write_ulog,
)

from quat_control.errors import InputError
from quat_control.logs.options import LogOptions
from quat_control.logs.readers import open_log
from quat_control.messages import cdr
from quat_control.messages.conversions import read_imu
from quat_control.state import GRAVITY_M_S2, Fix

M, LONG = motion(), motion(1200)
NED = M.in_ned()


def ros2(storage, mode=None):
    compression = mode and (CompressionMode[mode], CompressionFormat.ZSTD)
    return lambda path: write_bag(path, imu_rows(LONG), storage, compression=compression)


KINDS = {
    "mcap": ros2("mcap"),
    "mcap, zstd chunks": ros2("mcap", "STORAGE"),
    "mcap, zstd file": ros2("mcap", "FILE"),
    "mcap, zstd messages": ros2("mcap", "MESSAGE"),
    "sqlite3": ros2("sqlite3"),
    "sqlite3, zstd file": ros2("sqlite3", "FILE"),
    "sqlite3, zstd messages": ros2("sqlite3", "MESSAGE"),
    "ROS 1": lambda path: write_ros1(path, LONG),
    "ROS 1, bz2": lambda path: write_ros1(path, LONG, "BZ2"),
    "ROS 1, lz4": lambda path: write_ros1(path, LONG, "LZ4"),
    "ULog": lambda path: write_ulog(path, px4_topics(LONG)),
    "table": lambda path: write_table(
        path, "t,qw,qx,qy,qz,gx,gy,gz", LONG.time, LONG.wxyz, LONG.gyro
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_whole_or_cut_off_it_gives_what_is_whole(tmp_path, kind):
    path = KINDS[kind](tmp_path / "flight")
    samples, log = read(path)
    assert_follows(samples, LONG)
    assert not log.warnings
    file = next(path.glob("flight*")) if path.is_dir() else path
    data = file.read_bytes()
    kept = len(data) * 7 // 10
    for tail in (b"", bytes(len(data) - kept)):  # A full disk, and a power cut.
        file.write_bytes(data[:kept] + tail)
        samples, log = read(path)
        # zstd gives nothing of its last 128 KiB block. A ULog's last attitude may be held.
        assert (300 if "zstd" in kind else 800) < len(samples) < 1200
        assert_follows(samples, LONG, len(samples), within=0.03 if kind == "ULog" else 1e-4)
        assert "cut off" in " ".join(log.warnings)
        assert file.read_bytes() == data[:kept] + tail
    for size in (0, 10, 40):
        file.write_bytes(data[:size])
        with pytest.raises(InputError, match="flight"):
            read(path)


def test_a_ros1_bag_as_a_killed_recorder_leaves_it(tmp_path):
    """It has no index, and the chunk that was being written claims a size of zero."""
    data = bytearray(write_ros1(tmp_path / "f.bag.active", M).read_bytes())
    place = data.index(b"index_pos=") + 10
    del data[int.from_bytes(data[place : place + 8], "little") :]
    data[place : place + 8] = bytes(8)
    chunk = list(re.finditer(b"\x09\0\0\0size=", data))[-1].end()
    size = int.from_bytes(data[chunk : chunk + 4], "little")
    data[chunk : chunk + 8] = bytes(8)
    (tmp_path / "f.bag.active").write_bytes(data[: chunk + 8 + size])
    samples, log = read(tmp_path / "f.bag.active")
    assert_follows(samples, M)
    assert "never closed" in log.warnings[0]


@pytest.mark.parametrize(
    "recorded, frame, said",
    [
        (NED, "imu", "z is down (NED, FRD), by the accelerometer"),
        (NED._replace(accel=-NED.accel), "imu_ned", "by the frame 'imu_ned'"),
        (M._replace(accel=M.accel / GRAVITY_M_S2), "livox", "the accelerometer is in g"),
        (M._replace(gyro=np.degrees(M.gyro)), "imu", "the gyro is in deg/s"),
    ],
)
def test_a_driver_that_breaks_ros_rules_is_corrected_aloud(tmp_path, recorded, frame, said):
    bag = write_bag(tmp_path / "bag", imu_rows(recorded, frame=frame))
    samples, log = read(bag)
    assert_follows(samples, M)
    assert said in " ".join(log.inferences) and not log.warnings
    with open_log(bag) as log:
        played = [read_imu(cdr.deserialize(m.data, "sensor_msgs/msg/Imu")) for m in log.messages()]
    assert_follows(played, M)


def test_flags_overrule_a_bag_or_are_said_to_do_nothing(tmp_path):
    options = LogOptions(gyro_unit="deg/s", time_unit="ms")
    samples, log = read(write_bag(tmp_path / "bag", imu_rows(M)), options=options)
    assert samples[5].rate_rad_s == pytest.approx(np.radians(M.gyro[5]))
    assert "disagree" in log.warnings[0] and "--time-unit had no effect" in log.warnings[1]


def test_motion_capture_alone_will_do(tmp_path):
    rows = []
    for _, time_ns, imu in imu_rows(M):
        pose = cdr.make("geometry_msgs/msg/PoseStamped")
        pose.header, pose.pose.orientation = imu.header, imu.orientation
        rows += [("/goal_pose", time_ns, pose), ("/mocap/pose", time_ns, pose)]
    samples, log = read(write_bag(tmp_path / "bag", rows))
    assert_follows(samples, M, rates_within=0.05)
    assert (log.topic, log.warnings) == ("/mocap/pose", [])


def test_a_ulog_is_brought_to_one_clock_and_to_enu(tmp_path):
    topics = px4_topics(motion(201), every=5)
    topics["actuator_outputs"] = M.time, {"output": np.round(1500 + 100 * M.wxyz)}
    topics["vehicle_attitude_setpoint"] = M.time, {"q_d": NED.wxyz, "thrust_body": NED.accel / 20}
    samples, log = read(write_ulog(tmp_path / "f.ulg", topics))
    assert_follows(samples[:200], M, within=0.003)
    fixes = [entry.position_m for entry in log.entries() if isinstance(entry, Fix)]
    assert np.allclose(fixes[:20], M.position[::10], atol=1e-5)
    motors, target = list(log.motors())[9], list(log.targets())[9]
    assert (motors.values, motors.unit) == (tuple(np.round(1500 + 100 * M.wxyz[9])), "pwm")
    assert abs(np.dot(target.orientation_wxyz, M.wxyz[9])) == pytest.approx(1.0)
    assert target.thrust_fraction == pytest.approx(M.accel[9, 2] / 20)


def test_an_old_ulog_has_its_rates_in_the_attitude(tmp_path):
    rates = dict(zip(("rollspeed", "pitchspeed", "yawspeed"), NED.gyro.T, strict=True))
    topics = {"vehicle_attitude": (M.time, {**rates, "q": NED.wxyz})}
    assert_follows(read(write_ulog(tmp_path / "f.ulg", topics, version=0))[0], M)


def test_a_ulog_names_what_it_lacks(tmp_path):
    topics = px4_topics(M)
    with pytest.raises(InputError, match="did you mean 'vehicle_attitude'"):
        read(write_ulog(tmp_path / "f.ulg", topics), "vehicle_atitude")
    del topics["vehicle_attitude"]
    samples, log = read(write_ulog(tmp_path / "f.ulg", topics))
    assert samples[0].orientation_wxyz is None and "estimated" in log.warnings[0]
    del topics["sensor_combined"]
    with pytest.raises(InputError, match="holds no gyro"):
        read(write_ulog(tmp_path / "f.ulg", topics))


@pytest.mark.parametrize("kind", ["mcap", "ROS 1", "ULog", "table"])
def test_progress_is_told_as_a_share(tmp_path, kind):
    shares = []
    with open_log(KINDS[kind](tmp_path / "flight"), progress=shares.append) as log:
        list(log.entries())
    assert min(shares) >= 0.0 and 0.8 < max(shares) <= 1.0
