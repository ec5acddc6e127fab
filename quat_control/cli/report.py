"""`quat-control report`: one HTML page about recorded flights."""

from __future__ import annotations

import argparse
import json
from math import inf
from pathlib import Path
from typing import Any

from quat_control.analysis.finding import shown
from quat_control.analysis.page.alignment import ALIGN_HELP, check_align
from quat_control.analysis.replay import Replay
from quat_control.analysis.report import MAX_TRACES, write_report
from quat_control.analysis.trace import Trace, differing_settings
from quat_control.cli.log_options import FILE_HELP, add_log_flags, opened
from quat_control.cli.options import add_flags
from quat_control.cli.outputs import check_outputs
from quat_control.cli.replay import read_overrides
from quat_control.cli.verdicts import as_json, as_text
from quat_control.errors import InputError
from quat_control.tuning.advice.advise import advise

DEFAULT_PAGE = "report.html"
_MOST_DIFFERENCES = 20


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help=f"{FILE_HELP}; several overlay")
    add_flags(parser, "vehicle", "params", "set", "report", "json", "force")
    for flag, which in (("from", "first"), ("to", "last")):
        words = f"the {which} moment to judge and draw, in seconds from the recording's start"
        parser.add_argument(f"--{flag}", dest=f"{flag}_s", metavar="S", type=_seconds, help=words)
    parser.add_argument("--align", metavar="MOMENT", default="start", help=ALIGN_HELP)
    add_log_flags(parser)
    parser.set_defaults(report=DEFAULT_PAGE)
    parser.epilog = f"Without --report the page is {DEFAULT_PAGE}."


def run(args: argparse.Namespace) -> int:
    if len(args.files) > MAX_TRACES:
        raise InputError(f"{len(args.files)} files were given; a report shows up to {MAX_TRACES}")
    between = _between(args)
    check_align(args.align, len(args.files))
    check_outputs(args)
    vehicle, overrides = read_overrides(args)
    names = [Path(file).resolve().name for file in args.files]
    traces, summaries = [], []
    for file, name in zip(args.files, names, strict=True):
        with opened(args, file) as log:
            replay = Replay(log, vehicle, overrides)
            traces.append(replay.traced(name if names.count(name) == 1 else file, between))
            summaries.append(replay.run())
            if between and not len(traces[-1]):
                length = f"it lasts {summaries[-1]['duration_s']:.1f} s"
                raise InputError(f"{file}: has no sample between --from and --to; {length}")
    for trace in traces:
        advise(trace)
    write_report(traces, args.report, args.align)
    if args.json:
        flights = [
            {"file": file, **summary, **_replayed(trace), **as_json(trace)}
            for file, summary, trace in zip(args.files, summaries, traces, strict=True)
        ]
        result = {"report": args.report, "flights": flights}
        print(json.dumps(result | {"differences": differing_settings(traces)}, indent=2))
    else:
        print("\n".join([*map(as_text, traces), *_differences(traces), f"Wrote {args.report}"]))
    return 0 if all(summary["attitude_source"] for summary in summaries) else 1


def _seconds(text: str) -> float:
    try:
        if 0.0 <= float(text) < inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected seconds from the start, 0 or more, not '{text}'")


def _between(args: argparse.Namespace) -> tuple[float, float] | None:
    if args.from_s is None and args.to_s is None:
        return None
    from_s, to_s = args.from_s or 0.0, inf if args.to_s is None else args.to_s
    if to_s <= from_s:
        raise InputError(f"--to is {to_s:g}; expected a time after {from_s:g} s")
    return from_s, to_s


def _replayed(trace: Trace) -> dict[str, Any]:
    return {key: trace.summary[key] for key in ("thrusters", "set")}


def _differences(traces: list[Trace]) -> list[str]:
    differing = list(differing_settings(traces).items())
    lines = [
        f"- {name}: {' | '.join('none' if value is None else shown(value) for value in values)}"
        for name, values in differing[:_MOST_DIFFERENCES]
    ]
    if (more := len(differing) - _MOST_DIFFERENCES) > 0:
        lines.append(f"- and {more} more")
    return ["Settings that differ:", *lines] if lines else []
