"""Settings as ROS parameters that can be changed while a node runs."""

from __future__ import annotations

import difflib
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from quat_control.errors import InputError
from quat_control.files.schema import Settings, Spec

T = TypeVar("T", bound=Settings)

_OVERRIDES = "_parameter_overrides"  # Private to rclpy's Node: no release has a public way.
_MISSPELT = 0.85  # A name at least this like one of ours, by difflib's ratio, was meant for it.


class LiveSettings(Generic[T]):
    """Declares every setting, refuses bad values by name, and collects the accepted ones."""

    def __init__(self, node: Node, defaults: T) -> None:
        self._node = node
        self.initial = defaults.updated(_overrides(node, defaults))
        self.touched: set[str] = set()
        """The names that may have changed since `changes` was last called."""
        self._specs = {name: spec for name, spec, _ in defaults.entries()}
        for name, spec, value in self.initial.entries():
            plain = list(value) if isinstance(value, tuple) else value
            node.declare_parameter(name, plain, _descriptor(spec), ignore_override=True)
        node.add_on_set_parameters_callback(self._validate)

    def changes(self) -> dict[str, Any]:
        """Read back what was set. Validation cannot apply it: a later callback may yet refuse."""
        names, self.touched = sorted(self.touched), set()
        return {
            name: self._specs[name].check(name, self._node.get_parameter(name).value)
            for name in names
        }

    def _validate(self, parameters: list[Any]) -> Any:
        ours = [parameter for parameter in parameters if parameter.name in self._specs]
        try:
            for parameter in ours:
                self._specs[parameter.name].check(parameter.name, parameter.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.touched.update(parameter.name for parameter in ours)
        return SetParametersResult(successful=True)


def _overrides(node: Node, defaults: Settings) -> dict[str, Any]:
    """Return the start-up values meant for these settings, misspelt ones included.

    ROS passes over names that no node declares, so a slip in a gain's name would go unnoticed.
    """
    given = getattr(node, _OVERRIDES, None)
    if not isinstance(given, dict):
        node.get_logger().warning(
            "this rclpy does not list the start-up parameters, so a misspelt name goes unnoticed"
        )
        return _known_overrides(node, defaults)
    names = list(defaults.values())
    groups = {name.partition(".")[0] for name in names}
    leaves = {name.partition(".")[2] for name in names}
    return {
        name: parameter.value
        for name, parameter in given.items()
        if not name.startswith("plant.")
        and (
            name.lower().partition(".")[0] in groups
            or name in leaves
            or difflib.get_close_matches(name, names, n=1, cutoff=_MISSPELT)
        )
    }


def _known_overrides(node: Node, defaults: Settings) -> dict[str, Any]:
    """Find the start-up values by public calls alone, declaring each name for a moment."""
    found = {}
    for name, default in defaults.values().items():
        plain = list(default) if isinstance(default, tuple) else default
        value = node.declare_parameter(name, plain, ParameterDescriptor(dynamic_typing=True)).value
        node.undeclare_parameter(name)
        if type(value) is not type(plain) or value != plain:
            found[name] = value
    return found


def _descriptor(spec: Spec) -> Any:
    # Dynamic typing lets a whole number be given for a real one.
    descriptor = ParameterDescriptor(
        description=f"{spec.doc} [{spec.unit}]" if spec.unit else spec.doc,
        additional_constraints=spec.expected,
        dynamic_typing=True,
    )
    if spec.kind == "number":
        low, high = map(float, spec.limits)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
