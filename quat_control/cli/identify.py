"""`quat-control identify`: a vehicle's inertia, motor lag and delay, from a recording."""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

import yaml

from quat_control.cli.log_options import FILE_HELP, add_log_flags, opened
from quat_control.cli.options import add_flags
from quat_control.errors import InputError
from quat_control.logs.bag.writer import check_writable
from quat_control.tuning.identify.identify import AXES, TOO_LITTLE, Identified, identify
from quat_control.vehicle import load_vehicle

_TIMING = {"motor_lag_s": "Motor lag", "delay_s": "Delay", "lag_plus_delay_s": "Together"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    parser.add_argument(
        "--vehicle",
        metavar="NAME|FILE",
        help="gives mass, geometry and thrust (default: the recording's own, or else x500)",
    )
    parser.add_argument("--output", metavar="FILE.yaml", help="write a vehicle file")
    add_flags(parser, "json", "force")
    add_log_flags(parser)


def run(args: argparse.Namespace) -> int:
    output = _checked_output(args)
    vehicle = None if args.vehicle is None else load_vehicle(args.vehicle)
    with opened(args, args.file) as log:
        result = identify(log, vehicle)
        if output and not any(result.b0):
            result.warnings.append(f"{output} was not written, as nothing was identified")
            output = None
        for warning in result.warnings:
            log.warn(warning)
    if output:
        text = _vehicle_file(result, output)
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(text, encoding="utf-8")
    summary = {**result.as_dict(), "warnings": log.warnings}
    if args.json:
        print(json.dumps(summary, indent=2))
    else:
        print("\n".join(_describe(summary) + ([f"Wrote {output}"] if output else [])))
    return 0 if result.complete else 1


def _checked_output(args: argparse.Namespace) -> Path | None:
    if args.output is None:
        return None
    output = Path(args.output).expanduser()
    if output.exists():
        if not output.is_file():
            raise InputError(f"{output}: --output takes a file, such as my_drone.yaml")
        source = Path(args.file).expanduser().resolve()
        if output.resolve().is_relative_to(
            source.parent if source.name == "metadata.yaml" else source
        ):
            raise InputError(f"{output}: --output would replace the recording; name another file")
        if not args.force:
            raise InputError(f"{output}: already exists; replace it with --force")
    check_writable(output)
    return output


def _vehicle_file(result: Identified, output: Path) -> str:
    try:
        content = result.vehicle().as_dict()
    except InputError as error:
        raise InputError(f"{output}: the values found make no vehicle: {error}") from None
    del content["name"]  # It takes the name of its file.
    notes = [
        "Written by `quat-control identify`. What is not identified is the base vehicle's.",
        *_table(result.as_dict()),
    ]
    body = yaml.safe_dump(content, sort_keys=False, default_flow_style=None)
    return "".join(f"# {note}\n" for note in notes) + body


def _describe(summary: dict[str, Any]) -> list[str]:
    lines = _table(summary)
    if summary["instrument"]:
        heading = "From {used_s:.1f} s of flight, with the geometry and thrust of the {vehicle}."
        lines.insert(0, heading.format(**summary) + " +- is one standard deviation.")
    if any(TOO_LITTLE in (refusal or "") for refusal in summary["refusals"]):
        again = summary["instrument"] == "excitation"
        lines.append(
            "Raise excite.strength or excite.duration_s, and fly again."
            if again
            else "Record a flight with the `excite` scenario or service."
        )
    return lines


def _table(summary: dict[str, Any]) -> list[str]:
    sigma = summary["sigma"]
    lines = [f"{'':7}{'fit R2':8}{'b0, rad/s^2 per N m':22}inertia, kg m^2"]
    for axis, name in enumerate(AXES):
        b0, inertia = (
            f"{summary[key][axis]:.4g} +- {float(format(sigma[key][axis], '.2g')):g}"
            if summary[key][axis]
            else ""
            for key in ("b0", "inertia_kg_m2")
        )
        r2 = summary["fit_r2"][axis]
        r2 = "-" if r2 is None else f"{r2:.2f}" if r2 > -10.0 else "< -10"
        lines.append(f"{name:7}{r2:8}" + (summary["refusals"][axis] or f"{b0:22}{inertia}"))
    if summary["motor_lag_s"] is None:
        return [*lines, "Motor lag and delay: not identified."]
    parts = (
        f"{label} {1e3 * summary[key]:.1f} +- {1e3 * sigma[key]:.1f} ms."
        for key, label in _TIMING.items()
    )
    return [*lines, " ".join(parts)]
