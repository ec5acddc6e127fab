"""What the launch files share: their arguments, and the nodes that every flight has."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from quat_control.errors import InputError
from quat_control.files import presets
from quat_control.files.paramfile import read_param_file
from quat_control.files.schema import Spec
from quat_control.nodes.support.isolation import local_environment
from quat_control.sim.scenario.scenario import load_scenario
from quat_control.vehicle import load_vehicle

Arguments = Mapping[str, tuple[str | None, str]]
"""Launch arguments by name: the default (None if it is required) and a description."""

_SHARED: Arguments = {
    "vehicle": (
        "",
        "A vehicle preset or file. Empty: the one in params_file or the scenario, or x500.",
    ),
    "params_file": ("", "A ROS parameter file, given to every node."),
    "namespace": ("", "Namespace of all nodes and topics."),
    "rviz": ("true", "Start RViz."),
    "record": ("", "Write a bag into this folder."),
    "force": ("false", "Replace output that is already there."),
}
_NETWORK: Arguments = {
    "network": ("false", "Let other machines, and so real vehicles, hear this flight.")
}


def describe(
    build: Callable[[Wiring], list[Any]], arguments: Arguments, *, real: bool = False
) -> Any:
    """Return a launch description. Unless the vehicle is `real`, it stays on this machine."""
    declared = {**arguments, **_SHARED, **({} if real else _NETWORK)}

    def start(context: Any) -> list[Any]:
        return build(Wiring({name: context.launch_configurations[name] for name in declared}))

    actions = [
        DeclareLaunchArgument(name, default_value=default, description=doc)
        for name, (default, doc) in declared.items()
    ]
    return LaunchDescription([*actions, OpaqueFunction(function=start)])


class Wiring:
    """Makes nodes from the launch arguments. Bad arguments are refused before any node starts."""

    def __init__(self, arguments: dict[str, str]) -> None:
        self.arguments = arguments
        file = arguments["params_file"]
        # Read here because launch_ros only warns of a missing file, and flies without it.
        self.params = read_param_file(file) if file else {}
        self._files = [Path(file).expanduser()] if file else []
        scenario = arguments.get("scenario") or self.params.get("scenario")
        usual = load_scenario(str(scenario)).vehicle if scenario else "x500"
        self.vehicle = arguments["vehicle"] or str(self.params.get("vehicle", usual))
        load_vehicle(self.vehicle)
        local = "network" in arguments and not self.flag("network")
        self.environment = local_environment(os.environ) if local else None

    def flag(self, name: str) -> bool:
        return bool(Spec("flag", "").check(name, self.arguments[name]))

    def given(self, **kinds: type) -> dict[str, Any]:
        """Return these arguments in their types. An empty one leaves its value to params_file."""
        values: dict[str, Any] = {}
        for name, kind in kinds.items():
            if text := self.arguments[name]:
                try:
                    values[name] = self.flag(name) if kind is bool else kind(text)
                except ValueError:
                    expected = {bool: "true or false", int: "a whole number"}.get(kind, "a number")
                    raise InputError(f"{name} is '{text}'; expected {expected}") from None
        return values

    def node(self, name: str, *, vital: bool = True, **parameters: Any) -> Any:
        """One of our nodes. The launch ends when a vital one does, and fails if that one failed."""
        typed = {
            key: ParameterValue(value, value_type=type(value)) for key, value in parameters.items()
        }
        # As a module, which is found after pip and after colcon alike.
        return Node(
            executable=sys.executable,
            arguments=["-m", f"quat_control.nodes.{name}"],
            exec_name=name,
            name=name,
            namespace=self.arguments["namespace"],
            parameters=[*self._files, typed],
            env=self.environment,
            output="screen",
            on_exit=_end_launch if vital else None,
        )

    def observers(self, *, vital: bool = True) -> list[Any]:
        """The visualizer, and RViz and the recorder if asked for. `vital` is the recorder's."""
        actions = [self.node("visualizer", vital=False, vehicle=self.vehicle)]
        if output := self.arguments["record"]:
            actions.append(
                self.node("recorder", vital=vital, output=output, force=self.flag("force"))
            )
        if self.flag("rviz"):
            actions.append(self._rviz())
        return actions

    def _rviz(self) -> Any:
        if not os.environ.get("AMENT_PREFIX_PATH") or "rviz2" not in get_packages_with_prefixes():
            return LogInfo(msg="rviz2 is not installed; going on without it")
        return Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", str(presets.config_dir() / "rviz" / "quat_control.rviz")],
            namespace=self.arguments["namespace"],
            env=self.environment,
        )


def _end_launch(event: Any, context: Any) -> Any:
    if context.is_shutdown:
        return None
    if event.returncode:  # An exception is the only way to make `ros2 launch` exit with 1.
        raise RuntimeError(f"{event.process_name} ended with status {event.returncode}")
    return Shutdown(reason=f"{event.process_name} has finished")
