"""The Gazebo bridge: the simulator node's topics and parameters, with Gazebo as its plant."""

from __future__ import annotations

import os
import sys
from typing import Any

from rosgraph_msgs.msg import Clock

from quat_control.nodes.runtime import run
from quat_control.nodes.simulator import Setup, SimulatorNode
from quat_control.sim.gazebo.plant import GazeboPlant
from quat_control.sim.gazebo.server import GazeboError
from quat_control.sim.gazebo.world import World

_NAME = ["--ros-args", "-r", "__node:=gazebo_bridge"]


class GazeboBridge(SimulatorNode):
    """It starts Gazebo, steps it, and ends it. Time is always simulated, and goes on /clock."""

    def __init__(self, setup: Setup | None = None, gui: bool = False, **node_kwargs: Any) -> None:
        self._gui, self._has_turn = gui, True
        self.world: World | None = None
        super().__init__(setup, cli_args=_NAME, **node_kwargs)
        self._clock_out = self._clock_out or self.create_publisher(Clock, "/clock", 1)
        self._epoch_s = self._paced_from_s = 0.0

    def _read_setup(self) -> Setup:
        self._gui = self.setting("gui", False, "Open Gazebo's window.")
        return super()._read_setup()

    def _new_plant(self) -> Any:
        """All share one world, which stays at its start until a command reaches a plant."""
        setup = self._setup
        if not self.world:
            if self._gui and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
                self.get_logger().warning("there is no display; going on without Gazebo's window")
                self._gui = False
            start = setup.scenario.start.truth(setup.seed) if setup.scenario else None
            self.world = World(setup.vehicle, setup.plant, start, self._gui)
            for warning in self.world.warnings:
                self.get_logger().warning(warning)
            self.get_logger().info(f"Gazebo is up in GZ_PARTITION={self.world.server.partition}")
        return GazeboPlant(self.world, setup.seed)

    def _tick(self) -> None:
        self._has_turn = True
        super()._tick()

    def _may_step(self) -> bool:
        # A Gazebo that is behind the wall clock stays behind. Catching up would starve commands.
        return super()._may_step() and (self._has_turn or self._setup.lockstep)

    def _send_sample(self) -> None:
        self._has_turn = False
        try:
            super()._send_sample()
        except GazeboError as error:
            if not self.conductor:
                raise
            self.conductor.judge.fail(str(error))

    def close(self) -> None:
        if self.world:
            self.world.close()
        super().close()


def main(args: list[str] | None = None) -> int:
    return run(GazeboBridge, args)


if __name__ == "__main__":
    sys.exit(main())
