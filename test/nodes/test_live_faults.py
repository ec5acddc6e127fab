"""Faults from the field that belong to ROS, through a live controller."""

from math import nan, radians

import pytest
from support.live import Imu, diagnostics

from quat_control.messages import conversions
from quat_control.rotations.floats import from_rpy
from quat_control.state import AttitudeSetpoint

PATIENT = {"safety__imu_timeout_s": 5, "safety__imu_resume_s": 10}


@pytest.mark.parametrize("reliable", [False, True])
def test_an_imu_of_either_reliability_is_heard(graph, reliable):
    from rclpy.qos import qos_profile_sensor_data

    graph.start("controller")
    assert Imu(graph, qos=10 if reliable else qos_profile_sensor_data).answer() == (0.0,) * 4


def test_a_missing_imu_is_named(graph):
    controller, reports = graph.start("controller", namespace="uav"), graph.listen("/diagnostics")
    graph.until(lambda: "/uav/imu/data" in controller.output and reports)
    assert "waiting for /uav/imu/data" in reports[-1].status[0].message


def test_whole_numbers_take_effect_by_every_route_and_bad_values_by_none(graph, tmp_path):
    from rcl_interfaces.srv import GetParameters

    file = tmp_path / "params.yaml"
    file.write_text("/**:\n  ros__parameters:\n    model: {b0_scale: [8, 8, 3]}\n")
    graph.start("controller", "--params-file", str(file), tilt__angle_gain=2, **PATIENT)
    imu = Imu(graph, from_rpy(radians(2), 0, 0))

    def first_roll_torque():
        assert graph.request("arm").success
        a, b, c, d = (speed**2 for speed in imu.answer())
        graph.request("disarm")
        return b + c - a - d

    start = first_roll_torque()
    assert graph.set_param("tilt.angle_gain", 4).successful
    assert first_roll_torque() == pytest.approx(2 * start)
    assert graph.set_param("model.b0_scale", [2, 2, 1]).successful
    assert first_roll_torque() == pytest.approx(8 * start)

    for name, values in {
        "tilt.angle_gain": [-1, -1.0, nan, "fast", True, [1, 2, 3]],
        "model.b0_scale": [[1, 1], [1.0, nan, 1.0], [1, 0, 1], 2],
    }.items():
        for value in values:
            result = graph.set_param(name, value)
            assert not result.successful and name in result.reason, (value, result)
    assert first_roll_torque() == pytest.approx(8 * start)
    [kept] = graph.call(
        "controller/get_parameters", GetParameters, names=["tilt.angle_gain"]
    ).values
    assert kept.integer_value == 4


@pytest.mark.parametrize("value", ["-1", ".nan", "fast"])
def test_a_bad_value_at_start_up_is_refused_by_name(graph, value):
    controller = graph.start("controller", tilt__angle_gain=value)
    assert controller.wait(60) == 2
    assert controller.output.startswith("error: tilt.angle_gain is ")


def test_a_looping_bag_resets_once_with_one_log_line(graph):
    controller = graph.start("controller", **PATIENT)
    imu = Imu(graph, period_s=0.01)
    graph.request("arm")
    imu.answer()
    now, first = imu.time_s, len(imu.heard)
    for stamp in (now, now - 0.005):
        imu.time_s = stamp - 0.01
        imu.send()
    for stamp in (now + 0.01, 0.0, 0.01):
        imu.time_s = stamp - 0.01
        assert all(imu.answer())
    stamps = [conversions.seconds(msg.header.stamp) for msg in imu.heard[first:]]
    assert stamps == pytest.approx([now + 0.01, 0.0, 0.01])
    graph.until(lambda: "clock jumped" in controller.output)
    graph.spin(0.3, imu.send)
    assert controller.output.count("clock jumped") == 1


def test_an_imu_that_stops_gets_zeros_and_no_repeats(graph):
    graph.start("controller")
    imu, reports = Imu(graph), graph.listen("/diagnostics")
    graph.until(lambda: graph.request("arm", imu.send).success and all(imu.answer()))
    first = len(imu.heard)
    graph.until(lambda: "disarmed when the IMU was lost" in diagnostics(reports).get("faults", ""))
    assert imu.heard[first:] and not any(any(msg.velocity) for msg in imu.heard[first:])
    assert imu.answer() == (0.0,) * 4


def test_a_streamed_setpoint_that_stops_is_given_up(graph):
    graph.start("controller", **PATIENT)
    imu, reports = Imu(graph, period_s=0.02), graph.listen("/diagnostics")
    targets = graph.listen("controller/setpoint")
    graph.request("arm")

    def stream():
        graph.send(AttitudeSetpoint(from_rpy(radians(20), 0, 0)))
        imu.send()

    graph.until(lambda: targets and targets[-1].pose.orientation.x > 0.17, meanwhile=stream)
    graph.until(lambda: diagnostics(reports).get("mode") == "failsafe", meanwhile=imu.send)
    assert diagnostics(reports)["faults"] == "commands stopped"
    graph.until(lambda: targets[-1].pose.orientation.x == 0, meanwhile=imu.send)
