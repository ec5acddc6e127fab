"""Fly a real vehicle, starting in shadow. See docs/drone.md."""

from launch.actions import GroupAction
from launch_ros.actions import SetParameter, SetRemap
from launch_ros.parameter_descriptions import ParameterValue

from quat_control.files.schema import Spec
from quat_control.links.params import link_gains
from quat_control.nodes.bringup.launch_helpers import describe
from quat_control.vehicle import load_vehicle

ARGUMENTS = {
    "link": (None, "px4 (uXRCE-DDS), mavlink, or topics (your own drivers)."),
    "address": ("", "mavlink: udpin:HOST:PORT, udpout:HOST:PORT or a serial device."),
    "baud": ("", "mavlink: speed of a serial device. Empty: 921600."),
    "system_id": ("", "px4, mavlink: the autopilot's system id. Empty: 1."),
    "imu": ("imu/data", "topics: your IMU driver's topic."),
    "odom": ("odom", "topics: your odometry topic."),
    "pose": ("pose", "Your motion capture or visual odometry topic."),
    "thrusters": ("thrusters", "topics: the topic that your ESC driver takes."),
}
LINK = Spec("text", "", choices=("px4", "mavlink", "topics"))


def nodes(wiring):
    link = LINK.check("link", wiring.arguments["link"])
    gains = link_gains(load_vehicle(wiring.vehicle), link)
    defaults = [  # A bare sequence would reach the node as the text of a tuple.
        SetParameter(name, ParameterValue(list(value)) if isinstance(value, tuple) else value)
        for name, value in gains.items()
        if name not in wiring.params
    ]
    remaps, bridges = [SetRemap("pose", wiring.arguments["pose"])], []
    if link == "topics":
        names = {"imu/data": "imu", "odom": "odom", "thrusters": "thrusters"}
        remaps += [SetRemap(topic, wiring.arguments[name]) for topic, name in names.items()]
    else:
        options = wiring.given(address=str, baud=int, system_id=int)
        bridges.append(wiring.node(f"{link}_bridge", vehicle=wiring.vehicle, **options))
    controller = wiring.node("controller", vehicle=wiring.vehicle, **{"output.shadow": True})
    # A full disk must not end a flight.
    return [*remaps, *wiring.observers(vital=False), GroupAction([*defaults, controller]), *bridges]


def generate_launch_description():
    return describe(nodes, ARGUMENTS, real=True)
