"""The Gazebo bridge: the simulator node's topics and parameters, with Gazebo as its plant."""

from __future__ import annotations

import os
import sys
from typing import Any

from quat_control.nodes.simulator import Setup, SimulatorNode
from quat_control.nodes.support.runtime import run
from quat_control.sim.gazebo.install import Installation
from quat_control.sim.gazebo.plant import GazeboPlant
from quat_control.sim.gazebo.world import World


class GazeboBridge(SimulatorNode):
    """It starts Gazebo, steps it, and ends it. Time is always simulated, and goes on /clock."""

    NAME = "gazebo_bridge"
    MAY_LAG = True

    def __init__(
        self,
        setup: Setup | None = None,
        gui: bool = False,
        gazebo: Installation | None = None,
        **node_kwargs: Any,
    ) -> None:
        self._gui, self._gazebo = gui, gazebo
        self.world: World | None = None
        super().__init__(setup, **node_kwargs)

    def read_plant_settings(self) -> None:
        self._gui = self.setting("gui", False, "Open Gazebo's window.")

    def new_plant(self, setup: Setup) -> GazeboPlant:
        """All share one world, which stays at its start until a command reaches a plant."""
        if not self.world:
            if self._gui and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
                self.get_logger().warning("there is no display; going on without Gazebo's window")
                self._gui = False
            start = setup.scenario.start.truth(setup.seed) if setup.scenario else None
            self.world = World(setup.vehicle, setup.plant, start, self._gui, gazebo=self._gazebo)
            for warning in self.world.warnings:
                self.get_logger().warning(warning)
            self.get_logger().info(f"Gazebo is up in GZ_PARTITION={self.world.server.partition}")
        return GazeboPlant(self.world, setup.seed)

    def close(self) -> None:
        if self.world:
            self.world.close()
        super().close()


def main(args: list[str] | None = None) -> int:
    return run(GazeboBridge, args)


if __name__ == "__main__":
    sys.exit(main())
