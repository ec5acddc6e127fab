"""Find Gazebo, and a Python that can talk to it. Run as a module, it says whether there is one."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from quat_control.errors import InputError

VARIABLE = "QUAT_CONTROL_GAZEBO"
LINK = Path(__file__).with_name("transport.py")
_HARMONIC = 8
_REMEDY = "run 'make setup-gazebo' in the source folder, or see docs/gazebo.md"
# These would point a self-contained Gazebo at the libraries of a sourced ROS.
_FOREIGN = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "GZ_CONFIG_PATH")


class Installation(NamedTuple):
    gz: str
    python: str
    environment: dict[str, str]


def find_gazebo() -> Installation:
    """Take the folder named by `VARIABLE`, else the one in this Python's prefix, else PATH."""
    environment, own = dict(os.environ), Path(sys.prefix) / "gazebo"
    if folder := environment.get(VARIABLE) or (own if (own / "bin" / "gz").exists() else None):
        programs = Path(folder).expanduser().absolute() / "bin"
        if not (programs / "gz").exists():
            raise InputError(f"{VARIABLE} is {folder}, which has no bin/gz; {_REMEDY}")
        environment = {name: text for name, text in environment.items() if name not in _FOREIGN}
        environment["PATH"] = os.pathsep.join([str(programs), environment.get("PATH", os.defpath)])
    gz = shutil.which("gz", path=environment.get("PATH"))
    if not gz:
        raise InputError(f"Gazebo is not installed; {_REMEDY}")
    # The server embeds Python, and aborts if the ROS wheels then try to set themselves up.
    environment["_ROS_WHEELS_BOOTSTRAP_COMPLETE"] = "1"
    version = re.match(r"\d+", _ask([gz, "sim", "--versions"], environment))
    if not version or int(version[0]) < _HARMONIC:
        raise InputError(f"{gz} is not Gazebo Harmonic or later; {_REMEDY}")
    for python in (str(Path(gz).with_name("python3")), "/usr/bin/python3", sys.executable):
        if _ask([python, str(LINK), "--probe"], environment):
            return Installation(gz, python, environment)
    raise InputError(
        f"{gz} lacks Python bindings; install python3-gz-transport13 and python3-gz-msgs10, "
        f"or {_REMEDY}"
    )


def _ask(command: list[str], environment: dict[str, str]) -> str:
    """Return what a program prints, or nothing if it fails."""
    try:
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return "" if done.returncode else done.stdout.strip()


if __name__ == "__main__":
    try:
        print(f"Using {find_gazebo().gz}")
    except InputError as error:
        sys.exit(str(error))
