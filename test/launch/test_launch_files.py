"""Run the launch files under launch_testing and `ros2 launch`, where those are installed."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from quat_control.nodes.support.isolation import local_environment

HERE = Path(__file__).parent
LAUNCH = HERE.parents[1] / "launch"

pytestmark = pytest.mark.skipif(
    not (find_spec("launch_testing") and find_spec("ros2launch")),
    reason="needs launch_testing and ros2launch, which come only with a ROS 2 installation",
)


def run(cwd, module, *arguments):
    """Call a tool's `main` in a process of its own, so that it can have a domain of its own."""
    env = local_environment(os.environ) | {"ROS_DOMAIN_ID": "100", "ROS_LOG_DIR": str(cwd / "log")}
    env["PYTHONPATH"] = os.pathsep.join([*filter(None, [env.get("PYTHONPATH")]), str(HERE.parent)])
    code = f"import sys; from {module} import main; sys.exit(main())"
    command = [sys.executable, "-c", code, *map(str, arguments), "rviz:=false"]
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=300)
    return done.returncode, done.stdout + done.stderr


def test_a_simulated_flight_is_recorded_and_played_again(tmp_path):
    (tmp_path / "gains.yaml").write_text("/**: {ros__parameters: {position.takeoff_height_m: 0.8}}")
    arguments = ["params_file:=gains.yaml", "vehicle:=crazyflie", "namespace:=uav1"]
    for file, own in (("fly_sim.py", "record:=bag"), ("fly_replay.py", "bag:=bag")):
        status, output = run(tmp_path, "launch_testing.launch_test", HERE / file, own, *arguments)
        assert status == 0, output


def test_a_scenario_ends_the_launch(tmp_path):
    arguments = [
        "scenario:=hover",
        "lockstep:=true",
        "real_time_factor:=0",
        "summary_file:=summary.json",
    ]
    status, output = run(tmp_path, "ros2cli.cli", "launch", LAUNCH / "sim.launch.py", *arguments)
    assert status == 0, output
    assert json.loads((tmp_path / "summary.json").read_text())["passed"]


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("params_file:=absent.yaml", "absent.yaml: cannot be read"),
        ("vehicle:=crazyfly", "did you mean 'crazyflie'"),
        ("seed:=one", "seed is 'one'"),
        ("scenario:=hovre", "did you mean 'hover'"),
    ],
)
def test_a_bad_argument_fails_the_launch(tmp_path, argument, cause):
    status, output = run(tmp_path, "ros2cli.cli", "launch", LAUNCH / "sim.launch.py", argument)
    assert status == 1, output
    assert cause in output
