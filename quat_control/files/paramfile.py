"""ROS parameter files and NAME=VALUE settings, read and written without ROS."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from quat_control.errors import InputError, suggest
from quat_control.files.schema import Settings
from quat_control.files.yamlfile import Section, parse_yaml, read_yaml

_MARKER = "ros__parameters"
_NODES = ("*", "**", "controller", "simulator")
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")  # Every node's.


def read_param_file(path: str | Path) -> Section:
    """Return the values that a ROS parameter file gives the controller and the simulator.

    Names are dotted. Sections for other nodes are passed over, as ROS passes over them.
    """
    document = read_yaml(Path(path).expanduser())
    found = list(_node_sections(document, ""))
    if not found:  # Bare 'tilt: {...}' lines, which ROS would refuse but which can mean one thing.
        found = [("/**", document)]
    ours = [(node, part) for node, part in found if node.rpartition("/")[2] in _NODES]
    if not ours:
        raise document.error("", f"has parameters for '{found[0][0]}' only; start it with '/**:'")
    spaces = sorted({node.rpartition("/")[0] for node, _ in ours if "*" not in node})
    if len(spaces) > 1:
        cause = f"has parameters for several vehicles ({', '.join(spaces)}); give one's alone"
        raise document.error("", cause)
    values = Section(document.source)
    for _, part in ours:
        values.merge(part)
    return values.only(name for name in values if name.partition(".")[0] not in _ROS_OWN)


def _node_sections(section: Section, node: str) -> Iterable[tuple[str, Section]]:
    for key, value in section.items():
        if key == _MARKER:
            yield node or "/**", section.section(key)
        elif key.startswith("ros") and "param" in key:
            raise section.error(key, f"unknown key '{key}'; {suggest(key, [_MARKER])}")
        elif isinstance(value, Section) and (
            below := list(_node_sections(value, _join(node, key)))
        ):
            yield from below
        elif value is not None and _holds_marker(section):
            raise section.error(key, f"'{key}' must be indented under {_MARKER}")


def _join(node: str, key: str) -> str:
    return f"{node}/{key.strip('/')}"


def _holds_marker(section: Section) -> bool:
    parts = (value for value in section.values() if isinstance(value, Section))
    return _MARKER in section or any(map(_holds_marker, parts))


def parse_assignments(assignments: Iterable[str]) -> Section:
    """Read `--set NAME=VALUE` arguments. Values are YAML, as they are for `ros2 param set`."""
    values = Section("--set")
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: expected NAME=VALUE")
        name = name.removesuffix(":").strip().lower()
        values[name] = parse_yaml(value, f"--set {name}")
    return values


def format_param_file(settings: Settings, heading: str) -> str:
    """Write settings as a ROS parameter file, each with its description, unit and range."""
    lines = [*(f"# {line}" for line in textwrap.wrap(heading, 98)), "/**:", f"  {_MARKER}:"]
    group = ""
    for name, spec, value in settings.entries():
        parent, _, leaf = name.rpartition(".")
        if parent and parent != group:
            lines.append(f"    {parent}:")
        group, indent = parent, " " * (6 if parent else 4)
        comment = f"{spec.doc} ({spec.expected})"
        lines += [f"{indent}# {line}" for line in textwrap.wrap(comment, 92)]
        lines.append(f"{indent}{leaf}: {format_value(value)}")
    return "\n".join(lines) + "\n"


def format_value(value: Any) -> str:
    """Write one value as YAML, with numbers to four figures."""
    if isinstance(value, tuple):
        return "[" + ", ".join(map(format_value, value)) + "]"
    plain = float(f"{value:.4g}") if isinstance(value, float) else value
    return yaml.safe_dump([plain], default_flow_style=True).strip()[1:-1]
