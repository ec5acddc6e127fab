"""`quat-control campaign`: fly a scenario many times, over random vehicles, winds and starts."""

from __future__ import annotations

import argparse
import json
import os
import shlex
import signal
import sys
from contextlib import closing
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress

from quat_control.cli.flight import read_plan
from quat_control.cli.options import add_flags, read_choices
from quat_control.cli.outputs import check_outputs
from quat_control.errors import InputError
from quat_control.files.schema import Spec
from quat_control.sim.scenario.faults import FAULT
from quat_control.tuning.campaign.campaign import Campaign
from quat_control.tuning.campaign.distribute import fly_locally, fly_on_cluster
from quat_control.tuning.campaign.page import is_page_of, write_campaign_page
from quat_control.tuning.campaign.results import CampaignLog, scratch_path
from quat_control.tuning.campaign.statistics import verdict

_SHOWN = 10


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", nargs="?", metavar="SCENARIO", help="(default: trial, or fault-trial)")
    add("--faults", action="store_true", help="give each flight a random sensor fault")
    add("--flights", metavar="N", default="200", help="how many (default: 200)")
    add("--spread", metavar="X", default="1", help="scales every variation, 0 to 3 (default: 1)")
    add("--output", metavar="FILE.jsonl", help="keep every flight's result; resumed if it exists")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", metavar="N", help="processes to use (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")
    add_flags(parser, "vehicle", "params", "set", "seed", "report", "json", "force")


def run(args: argparse.Namespace) -> int:
    flights = Spec("integer", "", "", (1, 1_000_000)).check("--flights", args.flights)
    spread = Spec("number", "", "", (0, 3)).check("--spread", args.spread)
    workers = args.workers or len(os.sched_getaffinity(0))
    workers = Spec("integer", "", "", (1, 1024)).check("--workers", workers)
    if args.seed + flights > 2**32:
        raise InputError("--seed plus --flights must not pass 2^32")
    args.scenario = args.scenario or ("fault-trial" if args.faults else "trial")
    plan = read_plan(argparse.Namespace(**vars(args) | {"report": None}))  # That is checked below.
    chosen = tuple(read_choices(args)[1])
    if args.faults and any(name.startswith(FAULT) for name in chosen):
        raise InputError("--faults draws each flight's fault; leave out the fault.* settings")
    campaign = Campaign(*plan, spread, faults=args.faults, chosen=chosen)
    seeds = range(args.seed, args.seed + flights)
    path = Path(args.output).expanduser() if args.output else scratch_path(campaign)
    inputs = [
        Path(name).expanduser() for name in (args.scenario, args.vehicle, args.params) if name
    ]
    if any(path.resolve() == given.resolve() for given in inputs if given.is_file()):
        raise InputError(f"{path}: --output would replace an input; name another file")
    page = _checked_page(args, campaign, path)
    output = path
    replacing = args.force and bool(args.output) and path.is_file() and path.stat().st_size > 0
    if replacing:  # The old results stay until the new ones are whole. The same command resumes.
        path = output.resolve().with_name(f"{output.name}.{campaign.identity[:8]}.unfinished")

    with closing(CampaignLog(path, campaign, args.force and not replacing)) as log:
        left = [seed for seed in seeds if seed not in log.results]
        if len(left) < flights:
            print(f"resuming: {flights - len(left)} of {flights} are flown", file=sys.stderr)
        laws = {log.results[seed].law for seed in seeds if seed in log.results}
        for law in sorted(laws - {campaign.law}):
            print(
                f"warning: {path} holds flights flown by {_other_law(law, campaign.law)}. "
                "They are kept, and counted apart. To fly them again, name another --output.",
                file=sys.stderr,
            )
        before = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            _fly(args, campaign, log, left, flights, workers)
        except (KeyboardInterrupt, InputError):
            done = sum(seed in log.results for seed in seeds)
            if done:
                print(f"stopped at {done} of {flights}; the same command resumes", file=sys.stderr)
            elif not args.output and not log.results:
                path.unlink(missing_ok=True)
            raise
        finally:
            signal.signal(signal.SIGTERM, before)
        results = [log.results[seed] for seed in seeds]
        summary = verdict(campaign, results)
        failed = summary["failed_seeds"]
        summary["nominal"] = _nominal(args, campaign, failed[0]) if failed else None
        summary["repeat"] = [_command(args, s, campaign.variation(s).settings) for s in failed]
        if page:  # Before the results go, so that a full disk loses no flights.
            write_campaign_page(page, campaign, results, summary)
        if replacing:
            path.replace(output.resolve())
        elif not args.output:
            path.unlink(missing_ok=True)
    wrote = f"\nWrote {page}" if page else ""
    print(json.dumps(summary) if args.json else _describe(summary) + wrote)
    return 1 if failed else 0


def _checked_page(args: argparse.Namespace, campaign: Campaign, results: Path) -> Path | None:
    """A campaign that is added to renews its own page, since `--force` would start it afresh."""
    if args.report is None:
        return None
    page = Path(args.report).expanduser()
    if page.resolve() == results.resolve():
        raise InputError(f"{page}: --report and --output name the same file")
    if not (results.is_file() and is_page_of(page, campaign)):
        check_outputs(args)
    return page


def _fly(
    args: argparse.Namespace,
    campaign: Campaign,
    log: CampaignLog,
    seeds: list[int],
    total: int,
    workers: int,
) -> None:
    if not seeds:
        return
    if args.scheduler:
        batches = fly_on_cluster(campaign, seeds, args.scheduler)
    else:
        batches = fly_locally(campaign, seeds, workers)
    hidden = not sys.stderr.isatty()
    with Progress(
        console=Console(stderr=True, quiet=hidden), transient=True, disable=hidden
    ) as bar:
        task = bar.add_task(f"{total} flights", total=total, completed=total - len(seeds))
        for results in batches:
            log.add(results)
            bar.advance(task, len(results))


def _nominal(args: argparse.Namespace, campaign: Campaign, seed: int) -> dict[str, Any]:
    """Fly a failed seed again with nothing varied, to see whether the variations are to blame."""
    failures = list(campaign.fly_nominal(seed).failures)
    return {"passed": not failures, "failures": failures, "repeat": _command(args, seed, {})}


def _command(args: argparse.Namespace, seed: int, settings: dict[str, Any]) -> str:
    """Return the command that flies one flight again, bit for bit."""
    words = ["quat-control", "sim", args.scenario, "--seed", str(seed)]
    for flag in ("vehicle", "params"):
        if value := getattr(args, flag):
            words += [f"--{flag}", value]
    varied = settings.items()
    for setting in (*args.set, *(f"{name}={_exact(value)}" for name, value in varied)):
        words += ["--set", setting]
    return shlex.join(words)


def _exact(value: Any) -> str:
    return "[" + ",".join(map(str, value)) + "]" if isinstance(value, tuple) else str(value)


def _other_law(law: int, today: int) -> str:
    return f"{'an earlier' if law < today else 'a later'} control law ({law}; today's is {today})"


def _describe_injected(injected: dict[str, Any]) -> list[str]:
    lines = [
        "",
        f"{'':55}{'travel, m':>14}{'touchdown speed, m/s':>32}",
        f"{'Injected fault':31}{'flights':>8}{'passed':>8}{'raised':>8}"
        f"{'most':>8}{'> 10':>6}{'count':>8}{'median':>8}{'95%':>8}{'most':>8}",
    ]
    for kind, row in (*injected["by_kind"].items(), ("all", injected)):
        travel, *speeds = (
            f"{'-':>8}" if value is None else f"{value:8.2f}"
            for value in (row["max_travel_m"], *row["touchdown_speed_m_s"].values())
        )
        lines.append(
            f"  {kind:29}{row['flights']:8}{row['passed']:8}{row['raised_a_fault']:8}"
            f"{travel}{row['beyond_10_m']:6}{row['touchdowns']:8}{''.join(speeds)}"
        )
    return lines


def _describe(summary: dict[str, Any]) -> str:
    low, high = summary["pass_rate_95"]
    lines = [
        "{scenario} on {vehicle}: {passed} of {flights} passed, {pass_rate:.1%}".format(**summary)
        + f" (95% interval {low:.1%} to {high:.1%})"
    ]
    if any(part["law"] != summary["law"] for part in summary["by_law"]):
        for part in summary["by_law"]:
            own = part["law"] == summary["law"]
            law = "today's control law" if own else _other_law(part["law"], summary["law"])
            lines.append(f"  {part['passed']} of {part['flights']} passed, flown by {law}")
    if summary["injected"]:
        lines += _describe_injected(summary["injected"])
    if summary["faults"]:
        lines += ["", "Flights in which the controller raised each fault:"]
        lines += [f"  {count:6}  {text}" for text, count in summary["faults"].items()]
    if not summary["failed_seeds"]:
        return "\n".join(lines)
    lines += ["", "What failed:"]
    lines += [f"  {count:6}  {reason}" for reason, count in summary["reasons"].items()]
    lines += ["", "What causes it:"]
    if not (nominal := summary["nominal"])["passed"]:
        lines.append("  The nominal flight, with no variation at all, fails too:")
        lines += [f"    {failure}" for failure in nominal["failures"]]
        lines.append("  Put that right first. To fly it again, with --report to see it:")
        lines.append(f"    {nominal['repeat']}")
    lines += [
        "  {variation} from {low:.3g} to {high:.3g}: {failure_rate:.1%} fail, "
        "against {failure_rate_elsewhere:.1%} elsewhere".format(**cause)
        for cause in summary["causes"]
    ]
    if nominal["passed"] and not summary["causes"]:
        lines.append("  No variation stands out from chance. More flights may show one.")
    lines += ["", "To fly a failed one again, with --report to see it:"]
    lines += [f"  {command}" for command in summary["repeat"][:_SHOWN]]
    if (more := len(summary["repeat"]) - _SHOWN) > 0:
        lines.append(f"  ... and {more} more, which --json lists")
    return "\n".join(lines)
