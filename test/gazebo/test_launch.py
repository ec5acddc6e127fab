"""Run gazebo.launch.py under launch_testing and `ros2 launch`, where those are installed."""

import json
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
_shared = runpy.run_path(str(HERE.parent / "launch" / "test_launch_files.py"))
run, FILE = _shared["run"], _shared["LAUNCH"] / "gazebo.launch.py"
pytestmark = [_shared["pytestmark"], pytest.mark.xdist_group("launch")]  # They share a ROS domain.


def test_a_pilot_takes_off(tmp_path):
    (tmp_path / "gains.yaml").write_text("/**: {ros__parameters: {position.takeoff_height_m: 0.8}}")
    arguments = ["params_file:=gains.yaml", "vehicle:=crazyflie", "namespace:=uav1", "record:=bag"]
    status, output = run(tmp_path, "launch_testing.launch_test", HERE / "fly_gazebo.py", *arguments)
    assert status == 0, output
    assert (tmp_path / "bag" / "metadata.yaml").exists()


def test_a_scenario_ends_the_launch(tmp_path):
    arguments = ["scenario:=step", "gui:=false", "summary_file:=summary.json"]
    status, output = run(tmp_path, "ros2cli.cli", "launch", FILE, *arguments)
    assert status == 0, output
    assert json.loads((tmp_path / "summary.json").read_text())["passed"]
