"""The bridge as a process of its own, with a probe in the controller's place."""

import os
import signal
from math import inf, nan
from pathlib import Path

import pytest

from quat_control.messages.conversions import seconds


def children(pid):
    return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def running(pid):
    try:
        return bool(Path(f"/proc/{pid}/cmdline").read_bytes())
    except OSError:
        return False


def test_bad_speeds_and_silence_stop_the_motors_but_do_not_kill_them(graph):
    from sensor_msgs.msg import Imu, JointState

    bridge = graph.start("gazebo_bridge", lockstep="true", real_time_factor=0)
    odom, clock = graph.listen("odom"), graph.listen("/clock", "rosgraph_msgs/msg/Clock")
    thrusters, samples, speeds = graph.publisher("thrusters"), [], [0.0] * 4

    def answer(sample):
        samples.append(sample)
        names = [f"rotor_{index}" for index in range(4)]
        thrusters.publish(JointState(header=sample.header, name=names, velocity=speeds))

    def lift_m_s2(command):
        speeds[:], count = command, len(samples)
        graph.until(lambda: len(samples) > count + 50, "50 samples")
        return sum(sample.linear_acceleration.z for sample in samples[-10:]) / 10

    graph.node.create_subscription(Imu, "imu/data", answer, 10)
    full_m_s2 = 4 * 8.54858e-6 * 1000**2 / 2.0
    assert lift_m_s2([0.0] * 4) == pytest.approx(9.81, abs=0.5)
    for _ in range(3):
        assert lift_m_s2([inf] * 4) == pytest.approx(full_m_s2, abs=0.7)
    assert lift_m_s2([nan, nan, -2000.0, -inf]) == pytest.approx(0.0, abs=0.7)
    assert lift_m_s2([1000.0] * 4) == pytest.approx(full_m_s2, abs=0.7)
    assert odom[-1].pose.pose.position.z > 1.0
    assert seconds(clock[-1].clock) == pytest.approx(seconds(samples[-1].header.stamp), abs=0.5)
    (link,) = children(bridge.pid)
    started = [link, *children(link)]
    assert (bridge.stop(), len(started)) == (0, 2)
    graph.until(lambda: not any(map(running, started)), "Gazebo's end")


def test_running_free_it_stops_the_motors_when_commands_stop(graph):
    from sensor_msgs.msg import JointState

    bridge, samples = graph.start("gazebo_bridge"), graph.listen("imu/data")
    full = JointState(name=[f"rotor_{index}" for index in range(4)], velocity=[1000.0] * 4)
    thrusters = graph.publisher("thrusters")
    graph.until(
        lambda: samples and samples[-1].linear_acceleration.z > 16.0,
        "full thrust",
        lambda: thrusters.publish(full),
    )
    graph.until(lambda: abs(samples[-1].linear_acceleration.z) < 1.0, "free fall")
    assert seconds(samples[-1].header.stamp) < 1000.0  # Simulated time.

    # If Gazebo dies, the bridge says so and ends.
    (link,) = children(bridge.pid)
    (server,) = children(link)
    os.kill(server, signal.SIGKILL)
    assert bridge.wait(60) == 2
    assert "error: Gazebo failed: its server ended with status -9" in bridge.output
    assert "Traceback" not in bridge.output
    assert not running(link)
