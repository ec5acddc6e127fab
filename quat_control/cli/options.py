"""The flags that mean the same in every subcommand."""

from __future__ import annotations

import argparse
from typing import Any

from quat_control.files.paramfile import parse_assignments, read_param_file
from quat_control.files.yamlfile import Section
from quat_control.vehicle import Vehicle, load_vehicle

NODE_ONLY = (
    *("scenario", "seed", "lockstep", "real_time_factor", "summary_file", "force"),
    *("use_rclpy_executor", "realtime_priority", "cpu_core"),
)
"""The nodes' own parameters, which may stand in a dump, or in a file that a launch also reads."""


def _seed(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"expected a whole number below 2^32, not '{text}'")
    return int(text)


_FLAGS: dict[str, dict[str, Any]] = {
    "vehicle": dict(metavar="NAME|FILE", help="a vehicle preset or file (default: x500)"),
    "params": dict(metavar="FILE", help="a ROS parameter file"),
    "set": dict(metavar="NAME=VALUE", action="append", default=[], help="set one parameter"),
    "seed": dict(metavar="N", type=_seed, default=0, help="seed of the noise (default: 0)"),
    "record": dict(metavar="DIR", help="write a rosbag2 MCAP bag"),
    "report": dict(metavar="FILE.html", help="write a report"),
    "json": dict(action="store_true", help="print the summary as JSON, and nothing else"),
    "force": dict(action="store_true", help="replace existing output"),
}


def add_flags(parser: argparse.ArgumentParser, *names: str) -> None:
    for name in names:
        parser.add_argument(f"--{name}", **_FLAGS[name])


def read_choices(args: argparse.Namespace) -> tuple[Vehicle | None, Section]:
    """Return the vehicle that the user chose, if any, and their parameters by dotted name.

    `--set` wins over `--params`, and `--vehicle` over a `vehicle` parameter in either.
    """
    values = read_param_file(args.params) if args.params else Section("--set")
    values.merge(parse_assignments(args.set))
    named = values.pop("vehicle", None)
    chosen = named if args.vehicle is None else args.vehicle
    return (None if chosen is None else load_vehicle(str(chosen))), values
