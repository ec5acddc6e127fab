"""The bridge to PX4 or ArduCopter over MAVLink."""

from __future__ import annotations

import sys
from typing import Any

from quat_control.links.mavlink import MavlinkLink
from quat_control.links.params import MavlinkParams
from quat_control.nodes.support.bridge_node import BridgeNode
from quat_control.nodes.support.runtime import run

_POLL_S = 0.004


class MavlinkBridgeNode(BridgeNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("mavlink_bridge", **options)
        params = self.settings(MavlinkParams())
        self._link = MavlinkLink(self.vehicle, params)
        self.connect(self._link, params, _POLL_S)
        self.get_logger().info(f"looking for autopilot {params.system_id} on {params.address}")

    def close(self) -> None:
        super().close()
        self._link.close()


def main(args: list[str] | None = None) -> int:
    return run(MavlinkBridgeNode, args)


if __name__ == "__main__":
    sys.exit(main())
