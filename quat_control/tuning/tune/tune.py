"""Tune a vehicle in the simulator: tilt, then yaw, then position, and then check the result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import hypot, sqrt
from typing import Any, NamedTuple

from quat_control.config import Params, default_params
from quat_control.errors import InputError
from quat_control.rotations.floats import ZERO
from quat_control.sim import run as fly
from quat_control.sim.plant.params import PlantParams
from quat_control.tuning.tune.margins import Margins, margins
from quat_control.tuning.tune.measures import Axis, Response, axes_of, noise_percent, response
from quat_control.tuning.tune.objective import Goal, cost, goal_for
from quat_control.tuning.tune.rig import Rig
from quat_control.tuning.tune.search import POPULATION, Search, generations
from quat_control.tuning.workers import Run, cores, workers
from quat_control.vehicle import Vehicle

SCENARIOS = ("hover", "step", "payload", "figure8", "upset", "demo")
POSITION_GAINS = ("position.bandwidth_rad_s", "position.observer_bandwidth_rad_s")
_ATTITUDE_ONLY = ("step", "upset")
_TILT_NOISE_SHARE = 0.6  # Of the variance that is allowed. Yaw may have all that tilt leaves.
_NOISE_AIM = 0.94  # Of the limit. One hover's noise differs from the next's by about 3%.
_POSITION_SCALES = (1.0, 1.25, 0.8, 1.6, 0.6, 0.4)
_CHECK_TICKS = 8

Progress = Callable[[float, str], None]
"""Takes the share of the work that is done, and a word for the present stage."""


class AxisFigures(NamedTuple):
    response: Response
    margins: Margins


class Figures(NamedTuple):
    """What the whole controller does with one set of parameters."""

    params: Params
    axes: dict[str, AxisFigures]
    noise_percent: float
    scenarios: dict[str, tuple[str, ...]]  # The failures of each.

    @property
    def cost(self) -> float:
        tilt, yaw = (cost(name, axis.response) for name, axis in self.axes.items())
        return float(tilt**0.75 * yaw**0.25)

    @property
    def failed(self) -> list[str]:
        return [name for name, failures in self.scenarios.items() if failures]

    def broken(self, goal: Goal) -> list[str]:
        """Say which limits are not kept."""
        broken = []
        if self.noise_percent > goal.noise_percent:
            broken.append(
                f"motor noise is {self.noise_percent:.3g}% of hover speed; "
                f"the limit is {goal.noise_percent:g}%"
            )
        for name, (_, found) in self.axes.items():
            if not found.gain_up:
                broken.append(f"the {name} loop is unstable")
                continue
            if found.delay_s < goal.delay_margin_s:
                broken.append(
                    f"the {name} delay margin is {1e3 * found.delay_s:.1f} ms; "
                    f"the limit is {1e3 * goal.delay_margin_s:g} ms"
                )
            if (least := min(found.gain_up, found.gain_down)) < goal.gain_margin:
                broken.append(
                    f"the {name} gain margin is {least:.2f}; the limit is {goal.gain_margin:g}"
                )
        return broken


@dataclass(frozen=True)
class Tuning:
    vehicle: Vehicle
    plant: PlantParams
    seed: int
    goal: Goal
    before: Figures
    after: Figures

    @property
    def problems(self) -> list[str]:
        """Why the gains should not be flown. Empty if they passed."""
        problems = self.after.broken(self.goal)
        scenarios = self.after.scenarios
        return problems + [f"{name} fails: {scenarios[name][0]}" for name in self.after.failed]

    @property
    def notes(self) -> list[str]:
        if self.after is self.before:
            return ["no better gains were found, so those that it started with are kept"]
        if self.after.cost > self.before.cost:  # Then the old were at fault, or would be kept.
            causes = self.before.broken(self.goal) or [f"{self.before.failed[0]} fails"]
            return [f"the new gains respond more slowly than the old, with which {causes[0]}"]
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
    goal = goal_for(sharpness, plant.delay_s)
    goal = replace(goal, noise_percent=max_noise_percent or goal.noise_percent)
    rig = Rig(vehicle, simulated(start), plant, seed)
    tilt, yaw = axes = axes_of(rig)
    # A generation's work grows with the length of its flights.
    counts = {axis: generations(rig, axis, effort) for axis in axes}
    checks_s = _CHECK_TICKS * tilt.pace_s
    total_s, done_s = 2.0 * checks_s + sum(n * axis.pace_s for axis, n in counts.items()), 0.0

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
        calm = replace(params, yaw=default_params(vehicle).yaw)
        allowed = _NOISE_AIM * goal.noise_percent
        calm = search(tilt, calm, sqrt(_TILT_NOISE_SHARE) * allowed)
        used = noise_percent(replace(rig, params=calm, whole=True))["tilt"]
        left = sqrt(max(allowed**2 - used**2, 0.1 * allowed**2))
        params = search(yaw, replace(params, tilt=calm.tilt), left)

        advance(0.0, "checking")
        tuned, scenarios = _fit_position(run, replace(rig, params=params))
        after = _assess(run, tuned, axes, goal, scenarios)
        advance(checks_s, "checking")
    return Tuning(vehicle, plant, seed, goal, before, better(before, after, goal))


def better(old: Figures, new: Figures, goal: Goal) -> Figures:
    """Stability comes first, then the limits, then the scenarios, and then the response."""

    def rank(figures: Figures) -> tuple[float, ...]:
        unstable = sum(not axis.margins.gain_up for axis in figures.axes.values())
        return unstable, len(figures.broken(goal)), len(figures.failed), figures.cost

    return min(old, new, key=rank)


def simulated(params: Params) -> Params:
    """Undo the settings that describe a real installation, and that the simulator has not got."""
    return params.updated(
        {"output.shadow": False, "output.level": "motors", "estimator.mounting_rpy_deg": ZERO}
    )


def flight_values(params: Params) -> dict[str, Any]:
    """Leave the failsafes to the scenarios, whose flights they would otherwise forbid."""
    return {name: v for name, v in params.values().items() if not name.startswith("safety.")}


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


def _fit_position(run: Run, rig: Rig) -> tuple[Rig, dict[str, tuple[str, ...]]]:
    """Scale the position gains with the tilt's speed, and further only if a scenario needs it."""
    usual = default_params(rig.vehicle)
    quicker = usual.tilt.lag_s / rig.params.tilt.lag_s
    # A quicker position loop also passes more of the fixes' noise, so it takes half the gain.
    nominal = min(quicker, sqrt(quicker))
    flown = []
    for scale in _POSITION_SCALES:
        candidate = replace(rig, params=rig.params.updated(_position_gains(usual, scale * nominal)))
        scenarios = _scenarios(run, candidate)
        flown.append((candidate, scenarios))
        if not any(failures for name, failures in scenarios.items() if name not in _ATTITUDE_ONLY):
            break
    return min(flown, key=lambda pair: sum(map(bool, pair[1].values())))


def _position_gains(usual: Params, scale: float) -> Mapping[str, Any]:
    def scaled(value: float, factor: float, low: float, high: float) -> float:
        return float(f"{min(max(value * factor, low), high):.3g}")

    x, y, z = usual.position.bandwidth_rad_s
    # Height is held by thrust, so it gains nothing from a quicker tilt, nor loses by a slower.
    bandwidth = scaled(x, scale, 0.1, 10.0), scaled(y, scale, 0.1, 10.0), scaled(z, 1.0, 0.1, 10.0)
    observer = scaled(usual.position.observer_bandwidth_rad_s, scale, 0.2, 50.0)
    return dict(zip(POSITION_GAINS, (bandwidth, observer), strict=True))


def _scenarios(run: Run, rig: Rig) -> dict[str, tuple[str, ...]]:
    """With no fixes, only the scenarios in attitude mode can be flown."""
    names = SCENARIOS if rig.plant.odometry.source != "none" else _ATTITUDE_ONLY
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
    return Figures(rig.params, by_name, hypot(*noise.values()), scenarios)


def _axis_figures(rig: Rig, axis: Axis, goal: Goal) -> AxisFigures:
    return AxisFigures(
        response(rig, axis), margins(rig, axis, goal.delay_margin_s, goal.gain_margin)
    )
