"""An autopilot's parameters, and the text files that hold them:

1  1  CA_ROTOR0_PX  0.15  9           QGroundControl
x + CA_ROTOR0_PX [21,97] : 0.1500     PX4's `param show`
param set-default CA_ROTOR0_PX 0.15   a PX4 airframe script
FRAME_CLASS,1                         Mission Planner, MAVProxy and ulog_params
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path

from quat_control.errors import InputError
from quat_control.importing.text import lines_of

_NAME = r"([A-Za-z][A-Za-z0-9_]{1,15})"
_GAP = r"[\s,;]+"
_SCRIPT = re.compile(rf"\bparam\s+set(?:-default)?\s+{_NAME}\s+([^\s;]+)")
_SOURCED = re.compile(r"(?:\.|sh|source)\s+\S*?([^/\s}]+)")
_FORMS = [
    re.compile(rf"\d+{_GAP}\d+{_GAP}{_NAME}{_GAP}(\S+?){_GAP}\d+"),
    re.compile(rf"(?:[x+*l]\s+)*{_NAME}\s*\[-?\d+,\s*-?\d+\]\s*:\s*(\S+)"),
    re.compile(rf"{_NAME}\s*[\s,;:=|]\s*([-+.\d$].*?|nan|inf)(?:{_GAP}@\w+)?"),
]
_MENTIONED = re.compile(r"\b[A-Z][A-Z0-9]*_[A-Z0-9_]+\b")
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_MOST_SOURCED_DEPTH = 4


@dataclass
class Parameters:
    source: str
    values: dict[str, float] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    """Why a parameter cannot be read. That matters only if it is asked for."""
    whole: bool = False
    """Whether it should hold every parameter, as a log does, or may leave out defaults."""
    texts: list[str] = field(default_factory=list)
    """What the autopilot said in a log."""
    hover_throttle: float | None = None
    """As the autopilot estimated it during a logged flight."""

    def __contains__(self, name: str) -> bool:
        return name in self.values or name in self.faults

    def __getitem__(self, name: str) -> float:
        if name in self.faults:
            raise InputError(self.faults[name])
        if name not in self.values:
            raise InputError(f"{self.source}: {name} is missing; save all the parameters again")
        if not isfinite(self.values[name]):
            raise InputError(f"{self.source}: {name} is {self.values[name]}")
        return self.values[name]

    def get(self, name: str, default: float) -> float:
        return self[name] if name in self else default  # noqa: SIM401


def read_parameter_file(path: Path, depth: int = 0) -> Parameters:
    """A script also brings the scripts that it runs, if they stand beside it."""
    found, first_lines = Parameters(str(path)), dict[str, int]()
    unread: dict[str, str] = {}
    for number, line in lines_of(path):
        line = re.sub("[\"']", "", _COLOUR.sub("", line).partition("#")[0]).strip(" \t,;|")
        if (sourced := _SOURCED.fullmatch(line)) and depth < _MOST_SOURCED_DEPTH:
            base = path.parent / sourced[1]
            if base.is_file():
                inherited = read_parameter_file(base, depth + 1)
                found.values |= inherited.values
                found.faults |= inherited.faults
        if "param " not in line:  # A command may name a parameter without setting it.
            for name in _MENTIONED.findall(line):
                unread[name] = f"{path}:{number}: {name} has no number after it"
        for name, given in _assignments(line):
            name = name.upper()
            try:
                value = float(given.replace(",", "."))
            except ValueError:
                found.faults[name] = f"{path}:{number}: {name} is '{given[:40]}'; expected a number"
                continue
            if first_lines.setdefault(name, number) != number and value != found.values[name]:
                found.faults[name] = (
                    f"{path}:{number}: {name} has another value on line {first_lines[name]}; "
                    "keep one of them"
                )
            found.values[name] = value
    # A default must not stand in for a value that is there, but damaged.
    found.faults |= {name: cause for name, cause in unread.items() if name not in found}
    return found


def _assignments(line: str) -> list[tuple[str, str]]:
    if in_script := _SCRIPT.findall(line):
        return in_script
    matches = (form.fullmatch(line) for form in _FORMS)
    return next(([(match[1], match[2])] for match in matches if match), [])
