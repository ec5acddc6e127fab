"""`quat-control sim`: fly a scenario without ROS."""

from __future__ import annotations

import argparse
import signal

from quat_control.cli.flight import Progress, add_arguments, conduct, read_plan
from quat_control.control import Dispatcher
from quat_control.sim.runner import Flight
from quat_control.sim.scenario.judge import Summary

_STEPS_PER_UPDATE = 250


def configure(parser: argparse.ArgumentParser) -> None:
    add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    plan = read_plan(args)
    flight = Flight(plan.scenario, Dispatcher(plan.vehicle, plan.params), plan.plant, args.seed)

    def fly(progress: Progress) -> Summary:
        steps = 0
        while not flight.judge.over and not signals:
            flight.step()
            if (steps := steps + 1) % _STEPS_PER_UPDATE == 0:
                progress(flight.plant.truth.time_s, flight.driver.activity)
        return flight.judge.summary()

    # A signal ends the flight between two steps, so that the bag and the report are whole.
    signals: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: signals.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        return conduct(args, plan, flight.dispatcher, flight.listeners, fly)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
