"""Tune a vehicle in the simulator: tilt, then yaw, then position, and then check the result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import hypot, sqrt
from typing import Any

from quat_control.config import Params, default_params
from quat_control.errors import InputError
from quat_control.rotations.floats import ZERO
from quat_control.sim import run as fly
from quat_control.sim.plant.params import PlantParams
from quat_control.tuning.tune.advice import next_steps
from quat_control.tuning.tune.figures import AxisFigures, Figures, PositionFigures
from quat_control.tuning.tune.hold import hold, hold_margins
from quat_control.tuning.tune.margins import is_stable, margins
from quat_control.tuning.tune.measures import Axis, axes_of, noise_percent, response, usual_params
from quat_control.tuning.tune.objective import Goal, goal_for
from quat_control.tuning.tune.position_search import PositionSearch, rounds, scaled_defaults
from quat_control.tuning.tune.rig import Rig
from quat_control.tuning.tune.search import POPULATION, Search, generations
from quat_control.tuning.workers import Run, cores, workers
from quat_control.vehicle import RateLoop, Vehicle

SCENARIOS = ("hover", "step", "payload", "figure8", "upset", "demo")
POSITION_GAINS = (
    "position.bandwidth_rad_s",
    "position.observer_bandwidth_rad_s",
    "position.force_bandwidth_rad_s",
)
_ATTITUDE_ONLY = ("step", "upset")
_TILT_NOISE_SHARE = 0.6  # Of the variance that is allowed. Yaw may have all that tilt leaves.
_NOISE_AIM = 0.94  # Of the limit. One hover's noise differs from the next's by about 3%.
_AUTOPILOT_LAG_S = 0.01  # Of its gyro's filters and its outputs.
_CHECK_TICKS, _ROUND_TICKS = 8, 3

Progress = Callable[[float, str], None]
"""Takes the share of the work that is done, and a word for the present stage."""


@dataclass(frozen=True)
class Tuning:
    vehicle: Vehicle
    plant: PlantParams
    seed: int
    goal: Goal
    before: Figures
    after: Figures
    assumed_rate_loop: bool = False

    @property
    def problems(self) -> list[str]:
        """Why the gains should not be flown. Empty if they passed."""
        problems = self.after.broken(self.goal)
        scenarios = self.after.scenarios
        return problems + [f"{name} fails: {scenarios[name][0]}" for name in self.after.failed]

    @property
    def next_steps(self) -> list[str]:
        """What to do about the problems."""
        return next_steps(self.vehicle, self.plant, self.goal, self.after)

    @property
    def notes(self) -> list[str]:
        return self._level_notes + self._gain_notes

    @property
    def _level_notes(self) -> list[str]:
        if self.after.params.output.level != "rates" or self.vehicle.rate_loop is None:
            return []
        gains = ", ".join(f"{gain:.3g}" for gain in self.vehicle.rate_loop.gain_1_s)
        whose = (
            "The vehicle file has no rate_loop, so that is a guess: `identify` the autopilot's log"
            if self.assumed_rate_loop
            else "If you change its rate gains, identify and tune again"
        )
        return [f"tuned for an autopilot whose rate loop has gains of {gains} /s. {whose}"]

    @property
    def _gain_notes(self) -> list[str]:
        if self.after is self.before:
            return ["no better gains were found, so those that it started with are kept"]
        if self.after.cost > self.before.cost:
            causes = self.before.broken(self.goal) or [f"{n} fails" for n in self.before.failed]
            cause = causes[0] if causes else "a place is held less well"
            return [f"the new gains respond more slowly than the old, with which {cause}"]
        return []

    @property
    def tuned(self) -> dict[str, Any]:
        """The values that tuning answers for, by dotted name."""
        return {
            name: value
            for name, value in self.after.params.values().items()
            if name.startswith(("tilt.", "yaw.", *POSITION_GAINS))
            or name in ("model.delay_s", "model.heading_smoothing_s")
        }


def tune(
    vehicle: Vehicle,
    start: Params,
    plant: PlantParams,
    sharpness: float,
    seed: int = 0,
    *,
    max_noise_percent: float | None = None,
    effort: float = 1.0,
    jobs: int | None = None,
    progress: Progress = lambda share, stage: None,
) -> Tuning:
    """The result depends on the seed, and not on the number of jobs."""
    if vehicle.joints:
        raise InputError(f"{vehicle.name}: is a tilt-rotor; tune takes fixed rotors only")
    assumed = start.output.level == "rates" and vehicle.rate_loop is None
    if assumed:
        vehicle = replace(vehicle, rate_loop=_typical_rate_loop(vehicle))
    goal = goal_for(sharpness, plant.delay_s)
    goal = replace(goal, noise_percent=max_noise_percent or goal.noise_percent)
    rig = Rig(vehicle, simulated(start), plant, seed)
    tilt, yaw = axes = axes_of(rig)
    # A generation's work grows with the length of its flights.
    counts = {axis: generations(rig, axis, effort) for axis in axes}
    checks_s = _CHECK_TICKS * tilt.pace_s
    round_s = _ROUND_TICKS * tilt.pace_s
    total_s = 2.0 * checks_s + sum(n * axis.pace_s for axis, n in counts.items())
    total_s, done_s = total_s + rounds(effort) * round_s * _has_fixes(rig), 0.0

    def advance(by_s: float, stage: str) -> None:
        nonlocal done_s
        done_s += by_s
        progress(min(done_s / total_s, 1.0), stage)

    def search(axis: Axis, params: Params, noise: float) -> Params:
        problem = Search(replace(rig, params=params), axis, goal, noise)
        return problem.best(run, counts[axis], partial(advance, axis.pace_s, axis.name))

    with workers(min(jobs or cores(), POPULATION + 1)) as run:
        advance(0.0, "checking")
        before = _assess(run, rig, axes, goal, _scenarios(run, rig))
        advance(checks_s, "tilt")

        # Yaw gains that were guessed could shake the vehicle while its tilt is being tuned.
        params = _with_rate_limits(vehicle, rig.params, goal)
        usual = usual_params(vehicle, params, plant) if rig.rate_loop else default_params(vehicle)
        calm = replace(params, yaw=usual.yaw)
        allowed = _NOISE_AIM * goal.noise_percent
        calm = search(tilt, calm, sqrt(_TILT_NOISE_SHARE) * allowed)
        used = noise_percent(replace(rig, params=calm, whole=True))["tilt"]
        left = sqrt(max(allowed**2 - used**2, 0.1 * allowed**2))
        params = search(yaw, replace(params, tilt=calm.tilt), left)

        advance(0.0, "position")
        rig = replace(rig, params=params)
        if _has_fixes(rig) and is_stable(rig, tilt):
            position = PositionSearch(rig, goal, _NOISE_AIM * goal.hold_noise_percent)
            path = position.path(run, rounds(effort), partial(advance, round_s, "position"))
        else:
            path = [scaled_defaults(rig).onto(params)]

        advance(0.0, "checking")
        tuned, scenarios = _best_in_scenarios(run, rig, path)
        after = _assess(run, tuned, axes, goal, scenarios)
        progress(1.0, "checking")
    return Tuning(vehicle, plant, seed, goal, before, better(before, after, goal), assumed)


def better(old: Figures, new: Figures, goal: Goal) -> Figures:
    """Stability comes first, then the limits, then the scenarios, and then the response."""

    def rank(figures: Figures) -> tuple[float, ...]:
        unstable = sum(not axis.margins.gain_up for axis in figures.axes.values())
        return unstable, len(figures.broken(goal)), len(figures.failed), figures.whole_cost

    return min(old, new, key=rank)


def simulated(params: Params) -> Params:
    """Undo the settings that describe a real installation, and that the simulator has not got."""
    return params.updated({"output.shadow": False, "estimator.mounting_rpy_deg": ZERO})


def _typical_rate_loop(vehicle: Vehicle) -> RateLoop:
    """A loop with no derivative term, damped by 0.8 in tilt, and a third as quick in yaw."""
    lag_s = vehicle.motors.lag_s + _AUTOPILOT_LAG_S
    gain = float(f"{0.4 / lag_s:.3g}")
    return RateLoop(gain_1_s=(gain, gain, float(f"{gain / 3.0:.3g}")), lag_s=(lag_s,) * 3)


def flight_values(params: Params) -> dict[str, Any]:
    """Leave the failsafes to the scenarios, whose flights they would otherwise forbid."""
    values = {name: v for name, v in params.values().items() if not name.startswith("safety.")}
    return values | {"safety.soften_gains": False}  # It would hide an oscillation.


def _with_rate_limits(vehicle: Vehicle, params: Params, goal: Goal) -> Params:
    """Raise the fastest turns with the sharpness, unless the user has chosen them."""
    usual, values = default_params(vehicle).values(), params.values()
    names = ("tilt.max_rate_rad_s", "yaw.max_rate_rad_s")
    return params.updated(
        {
            name: round(goal.rate_scale * usual[name], 1)
            for name in names
            if values[name] == usual[name]
        }
    )


def _best_in_scenarios(
    run: Run, rig: Rig, path: list[Params]
) -> tuple[Rig, dict[str, tuple[str, ...]]]:
    """Take the position search's last gains, unless its first fail fewer scenarios."""
    last, first = replace(rig, params=path[-1]), replace(rig, params=path[0])
    scenarios = _scenarios(run, last)
    suspects = [name for name, failed in scenarios.items() if failed and name not in _ATTITUDE_ONLY]
    if len(path) > 1 and not all(run(partial(_failures, first, name) for name in suspects)):
        others = _scenarios(run, first)
        if sum(map(bool, others.values())) < sum(map(bool, scenarios.values())):
            return first, others
    return last, scenarios


def _has_fixes(rig: Rig) -> bool:
    return rig.plant.odometry.source != "none"


def _scenarios(run: Run, rig: Rig) -> dict[str, tuple[str, ...]]:
    """With no fixes, only the scenarios in attitude mode can be flown."""
    names = list(SCENARIOS if _has_fixes(rig) else _ATTITUDE_ONLY)
    if rig.rate_loop and "payload" in names:  # It would judge the autopilot's integrator.
        names.remove("payload")
    return dict(zip(names, run(partial(_failures, rig, name) for name in names), strict=True))


def _failures(rig: Rig, scenario: str) -> tuple[str, ...]:
    plant = rig.plant.values()
    return fly(scenario, rig.vehicle, flight_values(rig.params), plant, rig.seed).failures


def _assess(
    run: Run, rig: Rig, axes: tuple[Axis, Axis], goal: Goal, scenarios: dict[str, tuple[str, ...]]
) -> Figures:
    rig = replace(rig, whole=True)
    *found, noise = run(
        [*(partial(_axis_figures, rig, axis, goal) for axis in axes), partial(noise_percent, rig)]
    )
    by_name = {axis.name: figures for axis, figures in zip(axes, found, strict=True)}
    position = None
    if _has_fixes(rig) and by_name["tilt"].margins.gain_up:
        position = PositionFigures(*run([partial(hold, rig), partial(hold_margins, rig, goal)]))
    return Figures(rig.params, by_name, hypot(*noise.values()), scenarios, position)


def _axis_figures(rig: Rig, axis: Axis, goal: Goal) -> AxisFigures:
    return AxisFigures(
        response(rig, axis), margins(rig, axis, goal.delay_margin_s, goal.gain_margin)
    )
