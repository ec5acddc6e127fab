"""The simulator as a process of its own."""

import json
import signal
import time

import pytest
from support.ros import PATIENCE_S

from quat_control.messages import conversions
from quat_control.state import Mode, Output

FLAT_OUT = {"lockstep": True, "real_time_factor": 0}


def stamp(msg):
    return conversions.seconds(msg.header.stamp)


def command(graph, time_s, speed):
    from quat_control.nodes.support.runtime import make

    output = Output(time_s, (speed,) * 4, (0.0,) * 4, Mode.ATTITUDE)
    graph.publisher("thrusters").publish(conversions.write_thrusters(make, output))


def test_it_waits_for_a_late_controller_and_sets_the_scenarios_params(graph, tmp_path):
    scenario, summary = tmp_path / "flip.yaml", tmp_path / "out" / "summary.json"
    scenario.write_text("""
duration_s: 2
start: {position_m: [0, 0, 50], rpy_deg: [120, 0, 0]}
params: {safety.arm_max_tilt_deg: 180, model.b0_scale: [1, 1, 1]}
events: [{at_s: 0, attitude: {}}, {at_s: 0, request: arm}]
limits: [{measure: tilt_error_deg, from_s: 1.5, max: 2}]
""")
    samples = graph.listen("one/imu/data")
    simulator = graph.start(
        "simulator", namespace="one", scenario=scenario, summary_file=summary, **FLAT_OUT
    )
    graph.until(lambda: len(samples) > 3, "samples with no controller")
    graph.start("controller", namespace="one", use_sim_time=True)
    assert simulator.wait(PATIENCE_S) == 0, simulator.output
    result = json.loads(summary.read_text())
    assert (result["passed"], result["steps"]) == (True, 500)
    assert result["max_tilt_error_deg"] == pytest.approx(120)


def test_a_refusal_in_real_time_is_status_1(graph, tmp_path):
    scenario = tmp_path / "unarmed.yaml"
    scenario.write_text("duration_s: 20\nevents: [{at_s: 0.2, request: takeoff}]")
    graph.start("controller")
    simulator = graph.start("simulator", scenario=scenario)
    assert simulator.wait(PATIENCE_S) == 1
    assert "takeoff was refused" in simulator.output


def test_lock_step_waits_for_each_answer_and_outlives_a_lost_one(graph):
    samples, clock = graph.listen("imu/data"), graph.listen("/clock", "rosgraph_msgs/msg/Clock")
    graph.start("simulator", **FLAT_OUT)
    graph.until(lambda: samples and clock, "the first sample")
    graph.until(
        lambda: len(samples) > 60, meanwhile=lambda: command(graph, stamp(samples[-1]), 0.0)
    )
    # Answers with an old stamp do not count, so each further sample costs a second's wait.
    count, began = len(samples), time.monotonic()
    graph.until(lambda: len(samples) >= count + 4, meanwhile=lambda: command(graph, 0.001, 0.0))
    assert time.monotonic() - began > 1.0
    assert stamp(samples[-1]) - stamp(samples[-2]) == pytest.approx(0.004)
    assert stamp(samples[-2]) in [conversions.seconds(tick.clock) for tick in clock]


def test_in_real_time_it_climbs_when_told_and_falls_when_commands_stop(graph):
    poses = graph.listen("pose")
    simulator = graph.start("simulator", plant__odometry__source="pose", plant__imu__rate_hz=100)
    graph.until(lambda: poses, "a pose")
    assert stamp(poses[-1]) == pytest.approx(time.time(), abs=PATIENCE_S)
    assert abs(poses[-1].pose.position.z) < 0.02
    graph.until(
        lambda: poses[-1].pose.position.z > 0.3,
        "a climb",
        meanwhile=lambda: command(graph, stamp(poses[-1]), 850.0),
    )
    graph.until(lambda: poses[-1].pose.position.z < 0.05, "a fall")
    assert simulator.stop(signal.SIGTERM) == 0


def test_a_signal_during_a_scenario_is_status_0_and_no_pass(graph, tmp_path):
    samples, summary = graph.listen("imu/data"), tmp_path / "summary.json"
    simulator = graph.start("simulator", scenario="hover", summary_file=summary)
    graph.until(lambda: samples, "a sample")
    assert simulator.stop() == 0
    assert json.loads(summary.read_text())["passed"] is False


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"plant__mass_scal": 2.0}, "did you mean 'plant.mass_scale'"),
        ({"senario": "hover"}, "did you mean 'scenario'"),
        ({"real_time_factor": 0}, "needs lockstep"),
        ({"scenario": "hover", "summary_file": "kept.json"}, "already exists"),
    ],
)
def test_bad_parameters_are_one_line_and_status_2(graph, tmp_path, monkeypatch, params, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kept.json").write_text("{}")
    simulator = graph.start("simulator", **params)
    assert simulator.wait(PATIENCE_S) == 2
    assert simulator.output.count("\n") == 1
    assert cause in simulator.output


def test_faults_reach_the_topics_and_the_controllers_word_comes_back(graph, tmp_path):
    scenario, summary = tmp_path / "faults.yaml", tmp_path / "summary.json"
    scenario.write_text("""
duration_s: 2
start: {position_m: [0, 0, 50]}
expect_faults: [no IMU]
events:
  - {at_s: 0.1, request: arm}
  - {at_s: 0.2, fault: {sensor: position, kind: jump, size: 100, axis: x}}
  - {at_s: 0.3, fault: {sensor: imu, kind: delay, size: 0.02, for_s: 0.2}}
  - {at_s: 1, fault: {sensor: imu, kind: dropout, for_s: 0.8}}
""")
    fixes = graph.listen("odom")
    simulator = graph.start("simulator", scenario=scenario, summary_file=summary, **FLAT_OUT)
    graph.until(lambda: fixes, "fixes, before a flight that is over sooner than discovery may be")
    graph.start("controller", use_sim_time=True)
    graph.until(lambda: fixes[-1].pose.pose.position.x > 99, "the jump")
    assert simulator.wait(PATIENCE_S) == 0, simulator.output
    result = json.loads(summary.read_text())
    times = {fault["text"]: fault["time_s"] for fault in result["faults"]}
    assert result["steps"] == 500 and times["no IMU"] >= 1.24
