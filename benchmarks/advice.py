"""Fly the report's first advice on the true plant, for random flights that fail.

Exits 1 unless 85% are cured and none crashes. The method is in docs/report.md.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from functools import partial
from math import exp, log
from typing import Any, NamedTuple

import numpy as np

from quat_control.analysis.findings import verdict
from quat_control.analysis.trace import Trace
from quat_control.config import default_params
from quat_control.control import Dispatcher
from quat_control.sim.runner import Flight
from quat_control.sim.scenario.judge import Summary
from quat_control.sim.scenario.scenario import Scenario, load_scenario, parse_scenario
from quat_control.tuning.advice.advise import advise
from quat_control.tuning.workers import workers
from quat_control.vehicle import Vehicle, load_vehicle

CAUSES = "gains", "inertia", "lag", "delay too long", "delay too short", "vibration"
VEHICLES = "x500", "racer", "hexa"
LEAST_CURED = 0.85
GUSTY_MOVE = """
duration_s: 7
start: {position_m: [0, 0, 5]}
events:
  - {at_s: 0.1, pose: {position_m: [0, 0, 5]}}
  - {at_s: 0.1, request: arm}
  - {at_s: 0.1, disturb: {wind_m_s: [3, 1, 0], gust_m_s: 1}}
  - {at_s: 1.5, pose: {position_m: [-1, 1.5, 5], yaw_deg: -45}}
limits:
  - {measure: position_error_m, from_s: 6, max: 0.2}
"""
# The factors on a default between which a wrong gain is drawn.
WRONG_GAINS = {
    "tilt.rate_gain": ((0.1, 0.4), (4.0, 13.0)),
    "tilt.angle_gain": ((0.1, 0.35), (2.5, 7.0)),
    "tilt.observer_bandwidth_rad_s": ((3.0, 8.0),),
    "yaw.angle_gain": ((4.0, 15.0),),
    "position.bandwidth_rad_s": ((2.0, 4.0),),
    "model.b0_scale": ((0.1, 0.35), (3.0, 8.0)),
}


class Case(NamedTuple):
    scenario: Scenario
    vehicle: Vehicle
    params: dict[str, Any]
    plant: dict[str, Any]


class Result(NamedTuple):
    cause: str
    outcome: str  # cured, no advice, not cured or crashed.
    within_limits: bool
    words: str


def draw(cause: str, rng: np.random.Generator) -> Case:
    def between(*ranges: tuple[float, float]) -> float:
        low, high = ranges[rng.integers(len(ranges))]
        return float(f"{exp(rng.uniform(log(low), log(high))):.3g}")

    vehicle = load_vehicle(str(rng.choice(VEHICLES)))
    scenarios = load_scenario("step"), load_scenario("hover"), parse_scenario(GUSTY_MOVE, "move")
    params: dict[str, Any] = {}
    # No vehicle is quite as its file says.
    plant: dict[str, Any] = {f"{name}_scale": between((0.9, 1.1)) for name in ("inertia", "lag")}
    plant["imu.rate_hz"] = float(rng.choice((200, 250)))
    if cause == "gains":
        name = str(rng.choice(list(WRONG_GAINS)))
        _, spec, usual = next(e for e in default_params(vehicle).entries() if e[0] == name)
        wrong = np.multiply(usual, between(*WRONG_GAINS[name]))
        params[name] = np.clip(wrong, *spec.limits).round(3).tolist()
    elif cause == "inertia":
        plant["inertia_scale"] = between((0.12, 0.4), (2.2, 6.0))
    elif cause == "lag":
        plant["lag_scale"] = between((2.0, 6.0))
    elif cause == "delay too long":
        plant["delay_s"] = between((0.025, 0.08))
    elif cause == "delay too short":
        params["model.delay_s"] = between((0.03, 0.1))
    elif rng.random() < 0.25:
        plant["imu.vibration"] = "measured"
    else:
        plant |= {"imu.tone_rad_s": between((0.4, 2.0)), "imu.tone_hz": between((25.0, 95.0))}
    plant = {f"plant.{name}": value for name, value in plant.items()}
    return Case(scenarios[rng.integers(len(scenarios))], vehicle, params, plant)


def fly(case: Case, seed: int) -> tuple[Trace, Summary]:
    """The trace hears only the controller's inputs and outputs, as a recording does."""
    scenario, vehicle, params, plant = case
    dispatcher = Dispatcher(vehicle, scenario.controller_params(vehicle, params))
    flight = Flight(scenario, dispatcher, scenario.plant_params(vehicle, plant), seed)
    flight.listeners.append(trace := Trace(scenario.name, dispatcher))
    while not flight.judge.over:
        flight.step()
    return trace, flight.judge.summary()


def crashed(summary: Summary) -> bool:
    return any(failure.startswith("crashed") for failure in summary.failures)


def run_one(seed: int) -> Result:
    cause, rng = CAUSES[seed % len(CAUSES)], np.random.default_rng(seed)
    while True:
        trace, summary = fly(case := draw(cause, rng), seed)
        if not (seemed_good := verdict(trace).good) or not summary.passed:
            break
    advise(trace)
    findings = verdict(trace).findings
    settings = dict(next((finding.settings for finding in findings if finding.settings), {}))
    words = (
        f"seed {seed}: {case.scenario.name} on {case.vehicle.name}, {case.params | case.plant}\n"
        f"  found {[finding.kind for finding in findings]}, advised {settings}"
    )
    if not settings:
        return Result(cause, "no advice", False, words)
    # The second flight has other noise and other gusts.
    trace, summary = fly(case._replace(params=case.params | settings), seed + 1_000_000)
    after = verdict(trace)
    cured = after.good and (summary.passed or not seemed_good)
    outcome = "crashed" if crashed(summary) else "cured" if cured else "not cured"
    left = [finding.title for finding in after.findings if not finding.minor]
    words += f"\n  then {left}, {list(summary.failures)}"
    return Result(cause, outcome, after.good and summary.passed, words)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=100)
    parser.add_argument("--seed", type=int, default=2000, help="that of the first flight")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    with workers(args.jobs) as run:
        results = run(partial(run_one, args.seed + index) for index in range(args.flights))
    for result in results:
        if not result.within_limits:
            print(f"{result.outcome}: {result.words}")
    outcomes = "cured", "no advice", "not cured", "crashed"
    print("\n| Cause | Flights | Cured | No advice | Not cured | Crashed | Cured, within limits |")
    print("|---" * 7 + "|")
    for cause in (*CAUSES, "all"):
        some = [result for result in results if cause in (result.cause, "all")]
        tally = Counter(result.outcome for result in some)
        cells = len(some), *(tally[name] for name in outcomes), sum(r.within_limits for r in some)
        print(f"| {cause.capitalize()} | {' | '.join(map(str, cells))} |")
    return int(tally["cured"] < LEAST_CURED * len(results) or tally["crashed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
