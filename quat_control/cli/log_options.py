"""The flags of every subcommand that reads a recording, and the opening of one."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from quat_control.logs.log import FlightLog
from quat_control.logs.options import CHOICES, LogOptions, flag
from quat_control.logs.readers import open_log

FILE_HELP = "a ROS bag, a log of PX4, ArduPilot, Betaflight, INAV or a Crazyflie, or a table"

_FLAGS: dict[str, dict[str, Any]] = {
    "frame": dict(help="enu: z up, with an FLU body; ned: z down, with an FRD body"),
    "delimiter": dict(metavar="SIGN", help="between cells: one sign, 'tab' or 'space'"),
    "decimal_comma": dict(action="store_true", help="1,234 is a little over one"),
    "skip_head": dict(metavar="N", type=int, default=0, help="lines to leave out at the start"),
    "skip_tail": dict(metavar="N", type=int, default=0, help="lines to leave out at the end"),
    "time_column": dict(metavar="COLUMN", help="the time, as a number or in ISO 8601"),
    "quat_columns": dict(metavar="COLUMNS", help="the quaternion's four"),
    "euler_columns": dict(metavar="COLUMNS", help="roll, pitch and yaw"),
    "gyro_columns": dict(metavar="COLUMNS", help="the gyro's x, y and z"),
    "accel_columns": dict(metavar="COLUMNS", help="the accelerometer's x, y and z"),
    "position_columns": dict(metavar="COLUMNS", help="x, y and z, in metres"),
    "motor_columns": dict(metavar="COLUMNS", help="the commands of 4 to 16 motors"),
    "quat_order": dict(help="scalar first or last"),
    "time_unit": dict(help="of the time column"),
    "angle_unit": dict(help="of roll, pitch and yaw"),
    "gyro_unit": dict(help="of the gyro"),
    "accel_unit": dict(help="of the accelerometer"),
    "motor_unit": dict(help="of the motor commands"),
    "sample_rate": dict(metavar="HZ", type=float, help="rows a second, in place of a time column"),
}


def add_log_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading a recording",
        "Each of these is inferred where the file makes it clear. Bags take --topic, --frame, "
        "--gyro-unit and --accel-unit, an autopilot's log takes --topic, and tables take all. "
        "Columns are names or numbers from 1, as in 'qw,qx,qy,qz' or '2-5', or 'none'.",
    )
    group.add_argument(
        "--topic",
        help="the source of samples: a topic, a message, or the number of a log or a system",
    )
    for name, details in _FLAGS.items():
        choices: dict[str, Any] = {"choices": CHOICES[name]} if name in CHOICES else {}
        group.add_argument(flag(name), **details, **choices)


def log_options(args: argparse.Namespace) -> LogOptions:
    return LogOptions(**{name: getattr(args, name) for name in _FLAGS})


@contextmanager
def opened(args: argparse.Namespace, path: str | Path) -> Iterator[FlightLog]:
    """Open a recording, with a progress bar on a terminal.

    Inferences and warnings are printed at the end, so that bad input still gets just one line.
    """
    name = Path(path).resolve().name
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.percentage:3.0f}%"),
        console=Console(stderr=True, quiet=not sys.stderr.isatty()),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    ) as bar:
        task = bar.add_task(name, total=1.0)

        def progress(share: float) -> None:
            bar.update(task, completed=share)

        with open_log(path, args.topic, log_options(args), progress) as log:
            yield log
    for kind, lines in (("inferred", log.inferences), ("warning", log.warnings)):
        for line in lines:
            print(f"{kind}: {name}: {line}", file=sys.stderr)
