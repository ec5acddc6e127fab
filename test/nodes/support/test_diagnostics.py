"""What a live controller says of frames and faults, and how gravely."""

import pytest
from support.bags import new_dispatcher, read_bag
from support.live import Imu, diagnostics

from quat_control.cli import main
from quat_control.control import faults
from quat_control.messages import conversions
from quat_control.rotations.floats import IDENTITY, ZERO
from quat_control.state import (
    AttitudeSetpoint,
    Fix,
    ImuSample,
    PoseSetpoint,
    Trajectory,
    VelocitySetpoint,
    Waypoint,
)

statuses = pytest.importorskip("diagnostic_msgs.msg", reason="needs ROS 2").DiagnosticStatus
HERE = (0.0, 0.0, 5.0)
FADE = """
duration_s: 13
start: {position_m: [0, 0, 5]}
plant: {imu: {rate_hz: 100}}
params: {safety.warn_hover_thrust: 0.65, safety.max_hover_thrust: 0.8}
events:
  - {at_s: 0.1, request: arm}
  - {at_s: 0.2, pose: {position_m: [0, 0, 5]}}
  - {at_s: 0.5, fade: {thrust_share: 0.77, over_s: 1}}
  - {at_s: 7, fade: {thrust_share: 0.66, over_s: 0.5}}
"""


def test_a_command_in_another_frame_is_obeyed_and_warned_of_while_it_lasts(graph):
    from quat_control.nodes.support.runtime import make

    controller = graph.start("controller", safety__imu_timeout_s=5, safety__command_timeout_s=600)
    imu, reports = Imu(graph), graph.listen("/diagnostics")
    targets = graph.listen("controller/setpoint")

    def send(event, frame):
        [(topic, msg)] = conversions.write_event(make, event, 0.0)
        msg.header.frame_id = frame
        graph.publisher(topic).publish(msg)

    def sense():
        send(Fix(imu.time_s, HERE, ZERO, IDENTITY), "odom")
        send(Fix(imu.time_s, HERE), "mocap")  # Ignored, since odometry is coming.
        imu.send()

    def command(event, frame, said):
        def meanwhile():
            send(event, frame)
            sense()

        graph.until(lambda: diagnostics(reports).get("frame_mismatch") == said, frame, meanwhile)

    def mismatch(topic):
        return f"{topic} is in the frame 'map' but the fixes are in 'odom'"

    graph.spin(0.2, sense)
    assert graph.request("arm", sense).success
    pose, velocity = PoseSetpoint((0.2, 0.0, 5.0)), VelocitySetpoint(ZERO)
    command(pose, "map", mismatch("command_pose"))
    graph.until(lambda: targets[-1].pose.position.x > 0.01, "the command to be obeyed", sense)
    count = len(reports)
    graph.until(lambda: len(reports) > count, "another report, with no further command", sense)
    [status] = reports[-1].status
    assert status.level == statuses.WARN and mismatch("command_pose") in status.message

    for event, topic, agreeing in [
        (pose, "command_pose", "/odom"),
        (pose, "command_pose", ""),
        (velocity, "command_velocity", "uav/base_link"),
        (Trajectory((Waypoint(1.0, HERE),)), "command_trajectory", "odom"),
        (AttitudeSetpoint(IDENTITY), "command_attitude", "odom"),
    ]:
        command(event, "map", mismatch(topic))
        command(event, agreeing, "")
    send(pose, "map")
    graph.until(lambda: diagnostics(reports)["frame_mismatch"], "a single command", sense)
    assert graph.request("land", sense).success
    graph.until(lambda: not diagnostics(reports)["frame_mismatch"], "its end", sense)
    assert controller.output.count(mismatch("command_pose")) == 1


def test_a_fault_that_passes_between_two_reports_is_still_told(graph):
    from quat_control.nodes.support.diagnostics import Health

    dispatcher = new_dispatcher()
    reports, health = graph.listen("/diagnostics"), Health(graph.node, dispatcher, "imu/data")
    output = dispatcher.handle(ImuSample(1.0, IDENTITY, ZERO))
    health.stepped(0.0, output._replace(faults=(faults.FIX_LATE,)))
    health.stepped(0.0, output)
    graph.until(lambda: len(reports) >= 2, "two reports", health.tick)
    told = [(report.status[0].level, report.status[0].message) for report in reports[:2]]
    assert told == [(statuses.WARN, f"disarmed; {faults.FIX_LATE}"), (statuses.OK, "disarmed")]


def test_a_warning_is_warn_and_a_forced_landing_is_error(graph, tmp_path):
    (scenario := tmp_path / "fade.yaml").write_text(FADE)
    reports = graph.listen("/diagnostics")
    graph.start("controller", use_sim_time=True)
    graph.until(lambda: reports, "a report, before a flight that may outrun discovery")
    graph.start("simulator", scenario=scenario, lockstep=True, real_time_factor=0)
    graph.until(lambda: diagnostics(reports).get("mode") == "landing", "a forced landing")
    levels = {report.status[0].message: report.status[0].level for report in reports}
    assert levels["position"] == statuses.OK
    assert levels[f"position; {faults.THRUST_LOW}"] == statuses.WARN
    assert levels[f"landing; {faults.THRUST_GONE}"] == statuses.ERROR


def test_a_bag_written_without_ros_has_the_same_levels(tmp_path):
    (scenario := tmp_path / "fade.yaml").write_text(FADE)
    main(["sim", str(scenario), "--record", str(tmp_path / "bag")])
    rows = read_bag(tmp_path / "bag")
    levels = {m.status[0].message: m.status[0].level for t, _, m in rows if t == "/diagnostics"}
    expected = {"position": 0, faults.THRUST_LOW: 1, faults.THRUST_GONE: 2}
    assert {said: levels[said] for said in expected} == expected
