from itertools import islice

import numpy as np
import pytest
from support.bags import read_bag, record, rolling_imu, script, write_bag
from support.data import recording
from support.recordings import (
    assert_follows,
    motion,
    px4_topics,
    write_ros1,
    write_table,
    write_ulog,
)
from support.ros import PATIENCE_S

from quat_control.logs.readers import open_log
from quat_control.messages import cdr
from quat_control.messages.conversions import read_imu


def stamp(msg):
    return msg.header.stamp.sec, msg.header.stamp.nanosec


def test_inputs_are_played_as_recorded_and_thrusters_never(graph, tmp_path):
    record(tmp_path / "bag", script(1.0))
    heard = {name: graph.listen(f"/uav1/{name}") for name in ("imu/data", "odom", "thrusters")}
    player = graph.start("player", namespace="uav1", bag=tmp_path / "bag", rate=2)
    graph.until(lambda: player.poll() is not None, "the end of the bag")
    graph.until(lambda: len(heard["imu/data"]) == 100, "every sample")
    recorded = [stamp(msg) for topic, _, msg in read_bag(tmp_path / "bag") if topic == "/imu/data"]
    assert list(map(stamp, heard["imu/data"])) == recorded
    assert heard["odom"] and not heard["thrusters"] and player.returncode == 0


def test_a_real_recording_played_into_the_controller_gives_thrusters(graph):
    bag = recording("magsweep")
    thrusters = graph.listen("thrusters")
    graph.start("controller", safety__arm_max_tilt_deg=180.0, safety__imu_timeout_s=5.0)
    player = graph.start("player", bag=bag, loop="true")
    graph.until(lambda: thrusters, "thrusters")
    assert graph.request("arm").success
    graph.until(lambda: sum(sum(msg.effort) > 1.0 for msg in thrusters) >= 20, "thrust")
    assert np.isfinite([list(msg.effort) for msg in thrusters]).all()
    assert player.stop() == 0


def test_every_kind_of_recording_is_played_in_ros_frames(graph, tmp_path):
    truth = motion(40)
    ned = truth.in_ned()
    table = write_table(tmp_path / "f.csv", "t,qw,qx,qy,qz,gx,gy,gz", ned.time, ned.wxyz, ned.gyro)
    settings = {
        "ros1": dict(bag=write_ros1(tmp_path / "f.bag", truth, "BZ2")),
        "ulog": dict(bag=write_ulog(tmp_path / "f.ulg", px4_topics(truth))),
        "table": dict(bag=table, options="--frame ned"),
    }
    heard = {kind: graph.listen(f"/{kind}/imu/data") for kind in settings}
    for kind, given in settings.items():
        player = graph.start("player", namespace=kind, **given)
        assert player.wait(PATIENCE_S) == 0 and "inferred: " in player.output
        graph.until(lambda kind=kind: len(heard[kind]) == 40, f"every sample of the {kind}")
        assert_follows([read_imu(msg) for msg in heard[kind]], truth)


def test_looping_carries_the_stamps_on(tmp_path):
    pytest.importorskip("rclpy")
    from quat_control.nodes.player import schedule

    with open_log(write_bag(tmp_path / "bag", rolling_imu("/imu", 10))) as log:
        played = list(islice(schedule(log, loop=True), 35))
    sent = [cdr.deserialize(message.data, "sensor_msgs/msg/Imu") for message in played]
    assert set(np.diff([sec * 10**9 + nanosec for sec, nanosec in map(stamp, sent)])) == {10**7}
    assert [message.time_ns for message in played] == [index * 10**7 for index in range(35)]


def test_bad_settings_get_one_line(graph):
    players = {
        "nowhere: there is no such": graph.start("player", bag="nowhere"),
        "rate is 0": graph.start("player", bag="nowhere", rate=0),
    }
    for cause, player in players.items():
        assert player.wait(PATIENCE_S) == 2
        assert cause in player.output and "Traceback" not in player.output
