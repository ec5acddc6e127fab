"""drone.launch.py under `ros2 launch`, where that is installed."""

import itertools
import os
import signal
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from support.mavlink_autopilots import UdpWire
from support.ros import Process

from quat_control.messages import conversions
from quat_control.rotations.floats import from_rpy
from quat_control.state import ImuSample

pytestmark = pytest.mark.skipif(
    not find_spec("ros2launch"),
    reason="needs ros2launch, which comes only with a ROS 2 installation",
)


@pytest.fixture
def launch(graph, tmp_path):
    started = []

    def launch(*arguments):
        file = Path(__file__).parents[2] / "launch" / "drone.launch.py"
        code = "import sys; from ros2cli.cli import main; sys.exit(main())"
        command = [sys.executable, "-c", code, "launch", str(file), "rviz:=false", *arguments]
        env = {**os.environ, "ROS_LOG_DIR": str(tmp_path / "log")}
        started.append(Process([*command, "--noninteractive"], tmp_path / "launch.log", env))

    yield launch
    assert started[0].stop(signal.SIGINT) == 0, started[0].output


def test_own_drivers_are_remapped_and_hear_nothing_in_shadow(graph, launch):
    from quat_control.nodes.support.runtime import make

    launch("link:=topics", "imu:=/my_imu", "thrusters:=/escs")
    escs, shadow = (
        graph.listen("/escs", conversions.TYPES["thrusters"]),
        graph.listen("controller/shadow"),
    )
    imu, steps = graph.publisher("/my_imu", conversions.TYPES["imu/data"]), itertools.count(1)

    def sense():
        sample = ImuSample(0.01 * next(steps), from_rpy(0.1, 0, 0), (0, 0, 0))
        imu.publish(conversions.write_event(make, sample, 0.0)[0][1])

    graph.until(lambda: len(shadow) > 20 and graph.node.count_publishers("/escs"), "shadow", sense)
    assert not escs
    assert graph.set_param("output.shadow", False).successful
    graph.until(lambda: escs, "thrusters", sense)


def test_a_link_lowers_the_gains_that_the_parameter_file_leaves_alone(graph, launch, tmp_path):
    from rcl_interfaces.srv import GetParameters

    pytest.importorskip("pymavlink", reason="needs the `mavlink` extra")
    file, wire = tmp_path / "gains.yaml", UdpWire()
    file.write_text("/**: {ros__parameters: {tilt.angle_gain: 3.0}}")
    launch("link:=mavlink", f"address:={wire.address}", f"params_file:={file}")
    names = ["tilt.angle_gain", "model.delay_s", "output.shadow", "output.level"]

    def values():
        found = graph.call("controller/get_parameters", GetParameters, names=names).values
        return found and found[3].string_value == "rates" and found

    gain, delay, shadow, _ = graph.until(values, "the bridge to set the level")
    assert (gain.double_value, delay.double_value) == pytest.approx((3.0, 0.048))
    assert shadow.bool_value
    wire.close()
