"""Nodes on real rclpy, with and without the private parts that they prefer."""

import os
import sys

import pytest
from support.bags import read_bag
from support.live import Imu
from support.ros import Process

from quat_control.config import default_params
from quat_control.errors import InputError
from quat_control.vehicle import load_vehicle

# rclpy's executor has its real wait set by then, so only we miss it, as if it had moved.
MOVED = (
    "import types, rclpy.impl.implementation_singleton as private; "
    "rest = types.SimpleNamespace(**vars(private.rclpy_implementation)); "
    "del rest.WaitSet; private.rclpy_implementation = rest"
)


@pytest.mark.parametrize(
    ("change", "forced", "said"),
    [
        ("pass", False, None),
        ("pass", True, "own executor, as asked"),
        (MOVED, False, "has no attribute 'WaitSet'"),
    ],
    ids=["wait-set", "forced", "missing"],
)
def test_the_controller_works_on_either_executor(graph, tmp_path, change, forced, said):
    code = f"from quat_control.nodes.controller import main; {change}; raise SystemExit(main())"
    values = ["vehicle:=x8", "safety.imu_timeout_s:=5", f"use_rclpy_executor:={forced}"]
    command = [sys.executable, "-c", code, "--ros-args", *(w for v in values for w in ("-p", v))]
    controller = Process(command, tmp_path / "controller.log", dict(os.environ))
    try:
        imu, reports = Imu(graph), graph.listen("/diagnostics")
        assert imu.answer() == (0.0,) * 8
        assert graph.request("arm").success
        assert min(imu.answer()) > 0.0
        graph.until(lambda: reports, "a timer's report", imu.send)
        assert not graph.set_param("use_rclpy_executor", not forced).successful
    finally:
        assert controller.stop() == 0, controller.output
    lines = [line for line in controller.output.splitlines() if "executor" in line]
    assert [said in line for line in lines] == ([True] if said else [])


def test_the_recorder_keeps_its_backlog_if_rclpy_cannot_be_polled(graph, tmp_path):
    code = (
        "from quat_control.nodes.support import polling; polling._TAKE = 'no_such_member'; "
        "from quat_control.nodes.recorder import main; raise SystemExit(main())"
    )
    command = [sys.executable, "-c", code, "--ros-args", "-p", f"output:={tmp_path / 'bag'}"]
    recorder, sent = Process(command, tmp_path / "recorder.log", dict(os.environ)), range(200)
    try:
        publisher = graph.publisher("controller/journal", qos=len(sent))
        graph.until(lambda: "recording to" in recorder.output)
        graph.spin(0.3)
        for index in sent:
            publisher.publish(publisher.msg_type(data=str(index)))
    finally:
        assert recorder.stop() == 0, recorder.output
    assert [int(msg.data) for _, _, msg in read_bag(tmp_path / "bag")] == list(sent)
    assert recorder.output.count("no_such_member") == 1


def test_start_up_values_are_read_and_checked_if_rclpy_does_not_list_them(private_ros, monkeypatch):
    import rclpy

    from quat_control.nodes.support import parameters

    monkeypatch.setattr(parameters, "_OVERRIDES", "_no_such_member")
    defaults = default_params(load_vehicle())

    def start(*values):
        context = rclpy.Context()
        context.init(args=["--ros-args", *(word for value in values for word in ("-p", value))])
        node = rclpy.create_node("controller", context=context)
        try:
            initial = parameters.LiveSettings(node, defaults).initial
            assert node.get_parameter("tilt.angle_gain").value == initial.tilt.angle_gain
            return initial
        finally:
            node.destroy_node()
            context.try_shutdown()

    wanted = {"tilt.angle_gain": 3.0, "estimator.mounting_rpy_deg": (0.0, 0.0, 90.0)}
    given = start("tilt.angle_gain:=3", "estimator.mounting_rpy_deg:=[0,0,90]")
    assert given == defaults.updated(wanted)
    with pytest.raises(InputError, match=r"tilt\.angle_gain"):
        start("tilt.angle_gain:=-3")
