"""What `sim` and `fly` share: their arguments, their outputs, progress and the summary."""

from __future__ import annotations

import argparse
import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import NamedTuple

from quat_control.cli.options import NODE_ONLY, add_flags, read_choices
from quat_control.cli.outputs import check_outputs
from quat_control.config import Params, default_params
from quat_control.control import Dispatcher, Listener
from quat_control.errors import suggest
from quat_control.files import presets
from quat_control.files.yamlfile import Section
from quat_control.sim.plant.params import PREFIX, START, PlantParams, default_plant
from quat_control.sim.scenario.faults import FAULT, Fault
from quat_control.sim.scenario.judge import Summary
from quat_control.sim.scenario.scenario import Scenario, load_scenario
from quat_control.state import Request
from quat_control.vehicle import Vehicle, load_vehicle

Progress = Callable[[float, str], None]
"""Takes the seconds flown, and a word for what the vehicle is doing."""

_LINE_PERIOD_S = 3.0


class Plan(NamedTuple):
    scenario: Scenario
    vehicle: Vehicle
    params: Params
    plant: PlantParams


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        default="demo",
        metavar="SCENARIO",
        help=f"{', '.join(presets.preset_names('scenario'))}, or a YAML file (default: demo)",
    )
    add_flags(parser, "vehicle", "params", "set", "seed", "record", "report", "json", "force")


def read_plan(args: argparse.Namespace) -> Plan:
    """Check every input and output, so that no flight is flown in vain."""
    scenario = load_scenario(args.scenario)
    vehicle, values = read_choices(args)
    vehicle = vehicle or load_vehicle(scenario.vehicle)
    names = [name for name in values if name not in NODE_ONLY or values.place(name) == "--set"]
    if fault := [name for name in names if name.startswith(FAULT)]:
        scenario = _with_fault(scenario, values.only(fault))
        names = [name for name in names if name not in fault]
    plant = [name for name in names if name.startswith(PREFIX)]
    known = default_params(vehicle).values() | default_plant(vehicle).values(PREFIX)
    known |= scenario.start.values(START)
    for name in names:
        if name not in known:
            raise values.error(name, f"unknown parameter '{name}'; {suggest(name, known)}")
    start = [name for name in names if name.startswith(START)]
    own = [name for name in names if name not in plant and name not in start]
    plan = Plan(
        replace(scenario, start=scenario.start.updated(values.only(start), START)),
        vehicle,
        scenario.controller_params(vehicle, values.only(own)),
        scenario.plant_params(vehicle, values.only(plant)),
    )
    check_outputs(args)
    return plan


def _with_fault(scenario: Scenario, values: Section) -> Scenario:
    section = Section(values.place(next(iter(values))))
    section.update({name.removeprefix(FAULT): value for name, value in values.items()})
    fault = Fault.read(section)
    if fault.at_s > scenario.duration_s:
        raise section.error(
            "", f"at_s is {fault.at_s:g}; the flight ends at {scenario.duration_s:g} s"
        )
    return replace(scenario, faults=(*scenario.faults, fault))


def conduct(
    args: argparse.Namespace,
    plan: Plan,
    dispatcher: Dispatcher,
    listeners: list[Listener],
    fly: Callable[[Progress], Summary],
) -> int:
    """Call `fly` with the outputs listening, show the result, and return the exit status."""
    # These imports take longer than most flights, so each waits until it is wanted.
    with ExitStack() as stack:
        if args.record:
            from quat_control.logs.bag.flight_writer import FlightBag

            listeners.append(bag := stack.enter_context(FlightBag(args.record, dispatcher)))
            stack.callback(listeners.remove, bag)
        if args.report:
            from quat_control.analysis.trace import Trace

            label = f"{plan.scenario.name} on {plan.vehicle.name}"
            listeners.append(trace := Trace(label, dispatcher))
        summary = fly(stack.enter_context(_progress(plan.scenario.duration_s, args.json)))
        if summary.duration_s < plan.scenario.duration_s - 0.1:  # Cut short: stop the motors.
            reply = dispatcher.handle(disarm := Request("disarm"))
            for listener in listeners:
                listener(disarm, reply)
    written, printed, text = {"bag": args.record}, summary.as_dict(), summary.as_text()
    if args.report and len(trace):
        from quat_control.analysis.report import write_report
        from quat_control.cli.verdicts import as_json, as_text
        from quat_control.tuning.advice.advise import advise

        trace.summary = _table(summary)
        advise(trace)
        write_report([trace], args.report)
        written["report"] = args.report
        printed, text = printed | as_json(trace), f"{text}\n{as_text(trace)}"
    if args.json:
        print(json.dumps(printed, allow_nan=False))
    else:
        print(text)
        print("".join(f"{kind}: {path}\n" for kind, path in written.items() if path), end="")
    return 0 if summary.passed else 1


def _table(summary: Summary) -> dict[str, object]:
    table = summary.as_dict()
    del table["checks"], table["failures"], table["faults"], table["unexpected_faults"]
    for text, time_s in summary.faults:
        kind = "unexpected fault" if text in summary.unexpected_faults else "fault"
        table[f"{kind}: {text}"] = f"from {time_s:.2f} s"
    table |= {f"{check.name} (limit {check.limit:g})": check.value for check in summary.checks}
    # A recording holds neither the scenario's limits nor the true state, so this is no finding.
    failed = f"The scenario failed: {'; '.join(summary.failures)}"
    return table | ({"warnings": [failed]} if summary.failures else {})


@contextmanager
def _progress(duration_s: float, quiet: bool) -> Iterator[Progress]:
    """Show a bar on a terminal, and elsewhere a line every few seconds. Both go to stderr."""
    if quiet:
        yield lambda *_: None
    elif sys.stderr.isatty():
        from rich import console, progress

        with progress.Progress(
            "{task.description:9}",
            progress.BarColumn(),
            "{task.completed:.1f} of {task.total:g} s",
            console=console.Console(stderr=True),
            transient=True,
            refresh_per_second=5,
        ) as bar:
            task = bar.add_task("starting", total=duration_s)
            yield lambda time_s, doing: bar.update(task, completed=time_s, description=doing)
    else:
        due = time.monotonic() + _LINE_PERIOD_S

        def line(time_s: float, doing: str) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + _LINE_PERIOD_S
                print(f"{time_s:5.1f} of {duration_s:g} s  {doing}", file=sys.stderr)

        yield line
