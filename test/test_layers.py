"""The package is built in layers, and the control law stands alone."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "quat_control"

# A part imports only from its own row and those below it.
ROWS = [
    {"__main__", "cli"},
    {"nodes", "viewer", "mission"},
    {"tuning"},
    {"analysis", "importing"},
    {"sim", "logs", "links"},
    {"control"},
    {"messages"},
    {"config", "vehicle", "state", "tiltrotor"},
    {"rotations", "files"},
    {"errors", "__init__", "native"},
]
RANK = {part: rank for rank, row in enumerate(ROWS) for part in row}
ROS = ("rclpy", "rcl_interfaces", "builtin_interfaces", "tf2_ros", "launch", "launch_ros")


def imports_of(source, package):
    """Every module that a file may import, those inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def all_imports():
    for path in sorted(PACKAGE.rglob("*.py")):
        inside = path.relative_to(PACKAGE).with_suffix("").parts
        for name in imports_of(path.read_text(), ".".join((PACKAGE.name, *inside[:-1]))):
            yield inside, name.split(".")


IMPORTS = list(all_imports())


def loaded_by(module):
    """The modules that importing this one brings into a new interpreter."""
    code = f"import sys; old = set(sys.modules); import {module}; print(*set(sys.modules) - old)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_every_form_of_import_is_seen():
    source = "import a.b\nfrom .. import cli\ndef f():\n    from .c import d"
    assert list(imports_of(source, "p.q")) == ["a.b", "p.cli", "p.q.c.d"]


def test_every_part_has_a_row():
    assert {inside[0] for inside, _ in IMPORTS} <= set(RANK)


def test_no_part_imports_from_above():
    upward = [
        ("/".join(inside), ".".join(name))
        for inside, name in IMPORTS
        if name[0] == PACKAGE.name and name[1:] and RANK.get(name[1], len(ROWS)) < RANK[inside[0]]
    ]
    assert upward == []


def test_only_nodes_import_ros():
    users = {inside[0] for inside, name in IMPORTS if name[0] in ROS or name[0].endswith("_msgs")}
    assert users == {"nodes"}


def test_the_plant_knows_nothing_of_the_controller():
    used = {
        tuple(name[1:3])
        for inside, name in IMPORTS
        if inside[:2] == ("sim", "plant") and name[0] == PACKAGE.name
    }
    assert ("sim", "plant") in used
    assert not {part for part in used if part[0] in ("control", "config", "sim")} - {
        ("sim", "plant")
    }


def test_the_control_law_needs_only_numpy_and_yaml():
    tops = {name.partition(".")[0] for name in loaded_by("quat_control.control")}
    others = {top for top in tops - sys.stdlib_module_names if "cython" not in top}
    assert {top for top in others if not top.startswith("_")} == {"quat_control", "numpy", "yaml"}
