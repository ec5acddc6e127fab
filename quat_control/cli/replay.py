"""`quat-control replay`: the controller over a recording, offline."""

from __future__ import annotations

import argparse
import json
from contextlib import ExitStack
from typing import Any

from quat_control.analysis.replay import Replay
from quat_control.analysis.report import write_report
from quat_control.cli.log_options import FILE_HELP, add_log_flags, opened
from quat_control.cli.options import NODE_ONLY, add_flags, read_choices
from quat_control.cli.outputs import check_outputs
from quat_control.cli.verdicts import as_json, as_text
from quat_control.files.yamlfile import Section
from quat_control.logs.bag.flight_writer import FlightBag
from quat_control.tuning.advice.advise import advise
from quat_control.vehicle import Vehicle


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    add_flags(parser, "vehicle", "params", "set", "record", "report", "json", "force")
    add_log_flags(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs(args)
    vehicle, overrides = read_overrides(args)
    with ExitStack() as stack:
        log = stack.enter_context(opened(args, args.file))
        replay = Replay(log, vehicle, overrides)
        trace = replay.traced(log.path.resolve().name) if args.report else None
        if args.record:
            bag = stack.enter_context(FlightBag(args.record, replay.dispatcher))
            summary = replay.run([bag], bag.mark_gap)
        else:
            summary = replay.run()
    if trace is not None:
        advise(trace)
        write_report([trace], args.report)
    if args.json:
        print(json.dumps(summary | ({} if trace is None else as_json(trace)), indent=2))
    else:
        if trace is not None:
            print(as_text(trace))
        print("\n".join(_describe(summary, args)))
    return 0 if summary["attitude_source"] else 1


def read_overrides(args: argparse.Namespace) -> tuple[Vehicle | None, Section]:
    """Like `read_choices`, but pass over what a parameter file holds for the simulator."""
    vehicle, values = read_choices(args)
    return vehicle, values.only(
        name
        for name in values
        if values.place(name) == "--set" or not (name in NODE_ONLY or name.startswith("plant."))
    )


def _describe(summary: dict[str, Any], args: argparse.Namespace) -> list[str]:
    lines = [
        "{topic}: {samples} samples over {duration_s:.2f} s gave {commands} commands for the "
        "{vehicle}; {dropped} dropped."
    ]
    if summary["attitude_source"]:
        lines.append(
            "Largest tilt {max_tilt_deg:.2f} deg ({attitude_source}). Largest rotor thrust "
            "{max_thrust_n:.3g} N; saturated {saturated_fraction:.0%} of the time."
        )
    if summary["max_difference_n"] == 0.0:
        lines.append("All {compared} recorded commands were reproduced exactly.")
    elif summary["compared"]:
        lines.append("The {compared} recorded commands differ by up to {max_difference_n:.3g} N.")
    written = [f"Wrote {path}" for path in (args.record, args.report) if path]
    return [
        line.format(**{**summary, "topic": summary["topic"] or "table"}) for line in lines
    ] + written
