import json
import os
import re
import signal
import subprocess
import sys

import pytest
from rosbags.highlevel import AnyReader

from quat_control import sim
from quat_control.cli import main
from quat_control.control.faults import FIX_FROZEN, NO_POSITION

FLY = [sys.executable, "-m", "quat_control", "fly"]


def test_it_flies_as_sim_does_and_out_of_the_users_domain(graph, tmp_path):
    overheard = graph.listen("thrusters")
    command = [*FLY, "step", "--fast", "--json", "--set", "plant.inertia_scale=1.2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as flight:
        graph.until(lambda: flight.poll() is not None, "the flight's end")
        summary = json.load(flight.stdout)
    offline = sim.run("step", plant={"inertia_scale": 1.2})
    assert (flight.returncode, summary["steps"], overheard) == (0, offline.steps, [])
    assert summary.keys() == offline.as_dict().keys()
    assert summary["checks"][0]["value"] == pytest.approx(offline.checks[0].value, abs=0.03)


def test_a_tilt_rotor_flies_through_the_topics_and_replays_exactly(private_ros, tmp_path, capsys):
    bag = tmp_path / "bag"
    subprocess.run([*FLY, "pitch-turn", "--fast", "--record", bag], check=True, timeout=200)
    with AnyReader([bag]) as reader:
        *_, (connection, _, last) = reader.messages(reader.topics["/thrusters"].connections)
        msg = reader.deserialize(last, connection.msgtype)
    assert msg.name[3:6] == ["rotor_3", "rotor_0_outer", "rotor_0_inner"]
    assert len(msg.name) == len(msg.position) == len(msg.velocity) == len(msg.effort) == 12
    assert abs(msg.position[4::2]) == pytest.approx([6.283] * 4, abs=0.1)  # One whole turn.
    assert main(["replay", str(bag), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["compared"] == summary["samples"] and summary["max_difference_n"] == 0


def test_a_hexacopter_flies_through_the_topics_and_replays_exactly(private_ros, tmp_path, capsys):
    bag = tmp_path / "bag"
    command = [*FLY, "step", "--vehicle", "hexa", "--fast", "--record", bag]
    subprocess.run(command, check=True, timeout=200)
    with AnyReader([bag]) as reader:
        connection, _, data = next(reader.messages(reader.topics["/thrusters"].connections))
        names = reader.deserialize(data, connection.msgtype).name
    assert names == [f"rotor_{index}" for index in range(6)]
    assert main(["replay", str(bag), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["compared"] == summary["samples"] and summary["max_difference_n"] == 0


def test_a_frozen_pose_ends_in_a_landing_and_is_named(private_ros, tmp_path):
    report = tmp_path / "frozen.html"
    command = [*FLY, "frozen-pose", "--fast", "--json", "--report", report]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stdout + done.stderr
    summary = json.loads(done.stdout)
    assert summary["travel_m"] < 4 and summary["touchdown_speed_m_s"] < 1.5
    assert summary["duration_s"] < 30  # It ends early only once the motors stop on the ground.
    # `fly` learns of faults from /diagnostics alone.
    raised = {fault["text"] for fault in summary["faults"]}
    assert {FIX_FROZEN, NO_POSITION} <= raised and summary["unexpected_faults"] == []
    assert re.search(f"(Failsafe|Fault): {FIX_FROZEN}", report.read_text())


def test_ctrl_c_leaves_a_whole_bag_and_a_report(private_ros, tmp_path):
    bag, report = tmp_path / "bag", tmp_path / "demo.html"
    with subprocess.Popen(
        [*FLY, "--record", bag, "--report", report],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "ROS_DOMAIN_ID": "215"},
    ) as flight:
        said = ""
        while "mode position" not in said and (line := flight.stderr.readline()):
            said += line
        flight.send_signal(signal.SIGINT)
        out, err = flight.communicate(timeout=60)
    assert re.search(r"To watch: ROS_DOMAIN_ID=(\d+) rviz2", said)[1] != "215"
    assert (flight.returncode, "Traceback" in err) == (1, False)
    assert "stopped at" in out
    assert f"report: {report}" in out
    with AnyReader([bag]) as reader:
        assert reader.topics["/thrusters"].msgcount >= int(re.search(r"(\d+) steps", out)[1]) > 100
        *_, (connection, _, last) = reader.messages(reader.topics["/thrusters"].connections)
        assert not any(reader.deserialize(last, connection.msgtype).velocity)


def test_without_ros_it_says_what_to_do(monkeypatch, capsys):
    for name in [name for name in sys.modules if name.startswith(("rclpy", "quat_control.nodes."))]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "rclpy", None)  # Makes the import fail.
    assert main(["fly"]) == 2
    assert "pip install '.[ros]'" in capsys.readouterr().err
