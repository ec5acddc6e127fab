import json
import os
import sys
from pathlib import Path

import pytest
from support.ros import Process

from quat_control.vehicle import load_vehicle

SCRIPT = Path(__file__).parents[2] / "examples" / "esc_driver.py"


@pytest.fixture
def start(graph, tmp_path):
    drivers = []

    def start(vehicle):
        command = [sys.executable, str(SCRIPT), "--ros-args", "-p", f"vehicle:={vehicle}"]
        drivers.append(Process(command, tmp_path / "esc.log", dict(os.environ)))
        return drivers[0]

    yield start
    assert drivers[0].stop() == 0


def test_it_follows_thrusters_and_stops_without_them(graph, start):
    driver, outlet = start("hexa"), graph.publisher("thrusters")
    names = [f"rotor_{index}" for index in range(8)]
    octo = outlet.msg_type(name=names, velocity=[1000.0] * 8)
    graph.until(lambda: "not for" in driver.output, "a refusal", lambda: outlet.publish(octo))
    assert " 2000" not in driver.output
    speeds = [575.0, 575.0, float("nan"), 2000.0, 575.0, 150.0]
    command = outlet.msg_type(name=names[:6][::-1], velocity=speeds)
    wanted = "1100 1550 2000 1000 1550 1550\n"
    graph.until(lambda: wanted in driver.output, "pulses", lambda: outlet.publish(command))
    stopped = " ".join(["1000"] * 6) + "\n"
    graph.until(lambda: driver.output.endswith(stopped), "the timeout")


def test_it_uses_the_thrust_curve_and_the_battery(graph, start, tmp_path):
    from sensor_msgs.msg import BatteryState

    vehicle = load_vehicle().as_dict()
    curve = {"command": [0.4, 1], "speed_rad_s": [600, 1100], "voltage_v": 16}
    vehicle["motors"]["thrust_curve"] = curve
    (tmp_path / "mine.yaml").write_text(json.dumps(vehicle))
    driver, outlet = start(tmp_path / "mine.yaml"), graph.publisher("thrusters")
    names = [f"rotor_{index}" for index in range(4)]
    command = outlet.msg_type(name=names, velocity=[150.0, 600.0, 850.0, 1100.0])
    at_16_v, at_14_v = "1100 1400 1700 2000\n", "1114 1457 1800 2000\n"
    graph.until(lambda: at_16_v in driver.output, "pulses", lambda: outlet.publish(command))
    battery = graph.node.create_publisher(BatteryState, "battery", 1)

    def publish():
        battery.publish(BatteryState(voltage=14.0))
        outlet.publish(command)

    graph.until(lambda: at_14_v in driver.output, "longer pulses", publish)
