"""`quat-control report`: one HTML page about recorded flights."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from quat_control.analysis.findings import verdict
from quat_control.analysis.replay import Replay
from quat_control.analysis.report import MAX_TRACES, write_report
from quat_control.analysis.trace import Trace, replay_trace
from quat_control.cli.log_options import FILE_HELP, add_log_flags, opened
from quat_control.cli.options import add_flags
from quat_control.cli.outputs import check_outputs
from quat_control.cli.replay import read_overrides
from quat_control.errors import InputError
from quat_control.files.yamlfile import Section
from quat_control.logs.log import FlightLog
from quat_control.vehicle import Vehicle

DEFAULT_PAGE = "report.html"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help=f"{FILE_HELP}; several overlay")
    add_flags(parser, "vehicle", "params", "set", "report", "json", "force")
    add_log_flags(parser)
    parser.set_defaults(report=DEFAULT_PAGE)
    parser.epilog = f"Without --report the page is {DEFAULT_PAGE}."


def run(args: argparse.Namespace) -> int:
    if len(args.files) > MAX_TRACES:
        raise InputError(f"{len(args.files)} files were given; a report shows up to {MAX_TRACES}")
    check_outputs(args)
    vehicle, overrides = read_overrides(args)
    names = [Path(file).resolve().name for file in args.files]
    traces = []
    for file, name in zip(args.files, names, strict=True):
        with opened(args, file) as log:
            traces.append(_trace(log, name if names.count(name) == 1 else file, vehicle, overrides))
    write_report(traces, args.report)
    if args.json:
        flights = [
            {"file": file, **t.summary, "findings": [f.as_dict() for f in verdict(t).findings]}
            for file, t in zip(args.files, traces, strict=True)
        ]
        print(json.dumps({"report": args.report, "flights": flights}, indent=2))
    else:
        for trace in traces:
            headline, _, findings, _ = verdict(trace)
            print(f"{trace.label}: {headline}")
            for finding in findings:
                print(f"- {finding.title}. {finding.evidence} {finding.advice}".rstrip())
        print(f"Wrote {args.report}")
    return 0 if all(trace.summary["attitude_source"] for trace in traces) else 1


def _trace(log: FlightLog, label: str, vehicle: Vehicle | None, overrides: Section) -> Trace:
    as_flown = vehicle is None and not overrides
    replay = Replay(log, vehicle, overrides, as_flown)
    trace = replay_trace(label, log, replay.dispatcher, as_flown)
    summary = replay.run([trace])
    trace.summary = {
        **summary,
        "thrusters": "as flown" if as_flown and summary["compared"] else "computed by replay",
        "set": dict(overrides),
    }
    return trace
