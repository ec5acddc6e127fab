"""`quat-control identify`: a vehicle's inertia, motor lag and delay, from a recording."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from quat_control.cli.log_options import FILE_HELP, add_log_flags, opened
from quat_control.cli.options import add_flags
from quat_control.cli.outputs import check_outputs
from quat_control.errors import InputError
from quat_control.files.atomic_write import write_whole
from quat_control.logs.bag.writer import check_writable
from quat_control.logs.log import FlightLog
from quat_control.tuning.identify.identify import MOST_LOGS, identify
from quat_control.tuning.identify.output import as_text, vehicle_file, write_page
from quat_control.vehicle import load_vehicle


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help=f"{FILE_HELP}; several are joined")
    parser.add_argument(
        "--vehicle",
        metavar="NAME|FILE",
        help="gives mass, geometry and thrust (default: the recording's own, or else a preset)",
    )
    parser.add_argument("--output", metavar="FILE.yaml", help="write a vehicle file")
    add_flags(parser, "report", "json", "force")
    add_log_flags(parser)


def run(args: argparse.Namespace) -> int:
    _check_files(args.files)
    check_outputs(args)
    output = _checked_output(args)
    vehicle = None if args.vehicle is None else load_vehicle(args.vehicle)
    names = [Path(file).resolve().name for file in args.files]
    warnings: list[str] = []

    def each_log() -> Generator[FlightLog, None, None]:
        for file, name in zip(args.files, names, strict=True):
            with opened(args, file) as log:
                yield log
            warnings.extend(f"{name}: " * (len(names) > 1) + text for text in log.warnings)

    with closing(each_log()) as logs:
        result = identify(logs, vehicle)
    if output and not (any(result.b0) or result.has_rate_loop):
        result.warnings.append(f"{output} was not written, as nothing was identified")
        output = None
    for warning in result.warnings:
        print(f"warning: {', '.join(names)}: {warning}", file=sys.stderr)
    warnings += result.warnings
    if args.report:
        write_page(result, names, warnings, args.report)
    if output:
        try:
            write_whole(output, vehicle_file(result))
        except InputError as error:
            raise InputError(f"{output}: the values found make no vehicle: {error}") from None
    if args.json:
        print(json.dumps({**result.as_dict(), "warnings": warnings}, indent=2))
    else:
        written = [f"Wrote {path}" for path in (output, args.report) if path]
        print("\n".join(as_text(result) + written))
    return 0 if result.complete else 1


def _check_files(files: list[str]) -> None:
    if len(files) > MOST_LOGS:
        raise InputError(f"{len(files)} files were given; identify takes up to {MOST_LOGS}")
    paths = [Path(file).expanduser().resolve() for file in files]
    for file, path in zip(files, paths, strict=True):
        if paths.count(path) > 1:  # It would pass for twice the evidence.
            raise InputError(f"{file}: is given twice")


def _checked_output(args: argparse.Namespace) -> Path | None:
    if args.output is None:
        return None
    output = Path(args.output).expanduser()
    if args.report and output.resolve() == Path(args.report).expanduser().resolve():
        raise InputError(f"{output}: --output and --report name the same file")
    if output.exists():
        if not output.is_file():
            raise InputError(f"{output}: --output takes a file, such as my_drone.yaml")
        for source in (Path(file).expanduser().resolve() for file in args.files):
            if output.resolve().is_relative_to(
                source.parent if source.name == "metadata.yaml" else source
            ):
                raise InputError(
                    f"{output}: --output would replace the recording; name another file"
                )
        if not args.force:
            raise InputError(f"{output}: already exists; replace it with --force")
    check_writable(output)
    return output
