"""`quat-control replay`: the controller over a recording, offline."""

from __future__ import annotations

import argparse
import json
import sys
from contextlib import ExitStack
from typing import Any

from quat_control.analysis.replay import Replay
from quat_control.analysis.report import write_report
from quat_control.analysis.trace import Trace
from quat_control.cli.options import add_flags, read_choices
from quat_control.cli.outputs import check_outputs
from quat_control.logs.flight_bag import FlightBag
from quat_control.logs.readers import open_log
from quat_control.vehicle import Vehicle
from quat_control.yamlfile import Section

_SIMULATOR = ("scenario", "seed", "lockstep", "real_time_factor", "summary_file", "force")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a ROS 2 bag: its folder, .mcap or .db3")
    parser.add_argument("--topic", help="the IMU topic (default: chosen by what each one holds)")
    add_flags(parser, "vehicle", "params", "set", "record", "report", "json", "force")


def run(args: argparse.Namespace) -> int:
    check_outputs(args)
    vehicle, overrides = read_overrides(args)
    with ExitStack() as stack:
        log = stack.enter_context(open_log(args.file, args.topic))
        replay = Replay(log, vehicle, overrides)
        trace = Trace(log.path.resolve().name)
        listeners = [trace] if args.report else []
        if args.record:
            bag = stack.enter_context(FlightBag(args.record, replay.dispatcher))
            summary = replay.run([*listeners, bag], bag.mark_gap)
        else:
            summary = replay.run(listeners)
    if args.report:
        trace.summary = {**summary, "set": dict(overrides)}
        write_report([trace], args.report)
    if args.json:
        print(json.dumps(summary, indent=2))
    else:
        print("\n".join(_describe(summary, args)))
        for warning in summary["warnings"]:
            print(f"warning: {warning}", file=sys.stderr)
    return 0 if summary["attitude_source"] else 1


def read_overrides(args: argparse.Namespace) -> tuple[Vehicle | None, Section]:
    """Like `read_choices`, but pass over what a parameter file holds for the simulator."""
    vehicle, values = read_choices(args)
    return vehicle, values.only(
        name
        for name in values
        if values.place(name) == "--set" or not (name in _SIMULATOR or name.startswith("plant."))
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
    return [line.format(**summary) for line in lines] + written
