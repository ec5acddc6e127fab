"""`quat-control report`: one HTML page about recorded flights."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from quat_control.analysis.replay import Replay
from quat_control.analysis.report import MAX_TRACES, write_report
from quat_control.analysis.trace import Trace
from quat_control.cli.options import add_flags
from quat_control.cli.outputs import check_outputs
from quat_control.cli.replay import read_overrides
from quat_control.errors import InputError
from quat_control.logs.readers import open_log

DEFAULT_PAGE = "report.html"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="ROS 2 bags, to be overlaid")
    parser.add_argument("--topic", help="the IMU topic (default: chosen by what each one holds)")
    add_flags(parser, "vehicle", "params", "set", "report", "json", "force")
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
        trace = Trace(name if names.count(name) == 1 else file)
        with open_log(file, args.topic) as log:
            as_flown = vehicle is None and not overrides
            summary = Replay(log, vehicle, overrides, as_flown).run([trace])
        thrusters = "as flown" if as_flown and summary["compared"] else "computed by replay"
        trace.summary = {**summary, "thrusters": thrusters, "set": dict(overrides)}
        traces.append(trace)
    write_report(traces, args.report)
    if args.json:
        flights = [{"file": f, **t.summary} for f, t in zip(args.files, traces, strict=True)]
        print(json.dumps({"report": args.report, "flights": flights}, indent=2))
    else:
        for trace in traces:
            for warning in trace.summary["warnings"]:
                print(f"warning: {trace.label}: {warning}", file=sys.stderr)
        print(f"Wrote {args.report}")
    return 0 if all(trace.summary["attitude_source"] for trace in traces) else 1
