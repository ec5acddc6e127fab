"""The `quat-control` command. Each subcommand is one module with `configure` and `run`."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from typing import NoReturn

from quat_control import __version__, native
from quat_control.errors import InputError

COMMANDS = {
    "fly": "fly a scenario through the real ROS nodes, in one process",
    "sim": "fly a scenario without ROS, as fast as possible",
    "replay": "run the controller over a recording",
    "report": "write one HTML page about recorded flights",
    "campaign": "fly a scenario many times, over random vehicles, winds and starts",
    "vehicle": "write a vehicle file from a log, a parameter file, a model or a named frame",
    "identify": "find a vehicle's inertia, motor lag and delay from a recording",
    "tune": "find gains for a vehicle, in the simulator",
    "convert": "convert one rotation, or a table of them, between any two forms",
    "view": "explore, convert, play back and watch attitude in a browser",
    "send": "stream a recording to a viewer that is listening",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(f"quat-control {__version__}\nform: {native.form()}")
        parser.exit()


def main(argv: list[str] | None = None) -> int:
    """Return 0 when done, 1 when the flight or check failed, and 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # An ASCII locale has no accents.
    argv = sys.argv[1:] if argv is None else argv
    parser = _Parser(prog="quat-control", description="Attitude control for ROS 2 quadrotors.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if argv[:1] == [name]:  # Only the chosen command pays for its imports.
            module = importlib.import_module(f"quat_control.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    try:
        args = parser.parse_args(argv)
        return int(args.run(args))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
