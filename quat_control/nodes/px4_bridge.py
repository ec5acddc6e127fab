"""The bridge to PX4 over uXRCE-DDS."""

from __future__ import annotations

import importlib
import sys
from functools import partial
from typing import Any

from quat_control.errors import InputError
from quat_control.links.params import Px4Params
from quat_control.links.px4 import HEARD, SENT, Px4Link, describe_motors, topic_name
from quat_control.nodes.support.bridge_node import BridgeNode
from quat_control.nodes.support.runtime import best_effort, run

_WATCH_S = 0.02
# Of the other topics, only the newest message matters.
_DEPTHS = {"vehicle_command": 5, "vehicle_command_ack": 5, "sensor_combined": 2}
_HOW = (
    "clone https://github.com/PX4/px4_msgs into your workspace, on the release/ branch of your "
    "firmware (1.15 or later), and build it with colcon"
)


class Px4BridgeNode(BridgeNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("px4_bridge", **options)
        params = self.settings(Px4Params())
        try:
            kinds = importlib.import_module("px4_msgs.msg")
        except ImportError:
            raise InputError(f"the px4 link needs px4_msgs: {_HOW}") from None
        if not hasattr(getattr(kinds, "OffboardControlMode", None), "direct_actuator"):
            raise InputError(f"this px4_msgs is too old: {_HOW}")
        self._link, self._outputs = Px4Link(self.vehicle, params, self._publish), {}
        for name, type_name in SENT.items():
            kind = getattr(kinds, type_name)
            qos = best_effort(_DEPTHS.get(name, 1))
            self._outputs[name] = self.create_publisher(kind, topic_name("in", name, kind), qos)
        for name, type_name in HEARD.items():
            kind = getattr(kinds, type_name)
            qos = best_effort(_DEPTHS.get(name, 1))
            topic, hear = topic_name("out", name, kind), partial(self._on_message, name)
            self.create_subscription(kind, topic, hear, qos)
        self.connect(self._link, params, _WATCH_S)
        for line in describe_motors(self.vehicle):
            self.get_logger().info(line)
        status = topic_name("out", "vehicle_status", kinds.VehicleStatus)
        self.get_logger().info(f"looking for PX4 on {self.resolve_topic_name(status)}")

    def _on_message(self, name: str, msg: Any) -> None:
        self._link.receive(name, msg, self.now())
        if name == "vehicle_odometry":
            self.tick()

    def _publish(self, name: str, fields: dict[str, Any]) -> None:
        publisher = self._outputs[name]
        publisher.publish(publisher.msg_type(**fields))


def main(args: list[str] | None = None) -> int:
    return run(Px4BridgeNode, args)


if __name__ == "__main__":
    sys.exit(main())
