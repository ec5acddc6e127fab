"""Search the gains of one axis with CMA-ES."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import exp, inf, log
from typing import Any, NamedTuple

from quat_control.config import Params
from quat_control.sim import noise
from quat_control.tuning.tune_goal import Goal, cost
from quat_control.tuning.tune_margins import keeps_margins, ringing
from quat_control.tuning.tune_measures import Axis, noise_percent, response, usual_params
from quat_control.tuning.tune_rig import Rig
from quat_control.tuning.tune_workers import Run

POPULATION = 12
# For each axis: the samples that may be flown, and the fewest and most generations.
_BUDGETS = {"tilt": (1.5e6, 30, 110), "yaw": (1.2e6, 12, 40)}
_PACES = 75.0  # The usual length of all of one candidate's flights, in time constants.
_RECALIBRATE = 8
_SHORTLIST = 4
# The best gains lie on the limits, so the search is held this far inside the margins.
_SPARE_DELAY, _SPARE_GAIN = 1.06, 1.03

# The unit of each coordinate. A positive gain moves by factors, and the others by sums.
_FACTORS = {
    "angle_gain": 0.6,
    "rate_gain": 0.6,
    "braking_rad_s2": 0.6,
    "observer_bandwidth_rad_s": 1.0,
    "observer_damping": 1.5,
    "slow_bandwidth_rad_s": 1.0,
}
_SUMS = {"feed_forward": 0.4, "direct_share": 0.5, "lead": 0.8, "heading_smoothing_s": 0.08}
_MOST_SMOOTHING_S = 0.1  # A gyro's bias turns the heading by itself times this.
_UNUSED = {"ladrc1": (), "pid": ("observer_damping", "direct_share", "slow_bandwidth_rad_s")}


class Coordinate(NamedTuple):
    name: str
    low: float
    high: float

    def position(self, value: float) -> float:
        leaf, value = self.name.partition(".")[2], min(max(value, self.low), self.high)
        return log(value) / _FACTORS[leaf] if leaf in _FACTORS else value / _SUMS[leaf]

    def value(self, position: float) -> float:
        """Round as the parameter file will, so that what is flown is what is written."""
        leaf = self.name.partition(".")[2]
        value = exp(position * _FACTORS[leaf]) if leaf in _FACTORS else position * _SUMS[leaf]
        return float(f"{round(min(max(value, self.low), self.high), 4):.3g}")


class Trial(NamedTuple):
    """A candidate, as the short flights found it."""

    params: Params
    cost: float
    noise_percent: float
    ringing: float  # Zero if the margins are kept.


def generations(rig: Rig, axis: Axis, effort: float) -> int:
    """The count follows from the problem and not from a clock, so that a run can be repeated."""
    samples, fewest, most = _BUDGETS[axis.name]
    each = POPULATION * _PACES * axis.pace_s * rig.plant.imu.rate_hz
    return max(round(effort * min(max(samples / each, fewest), most)), 1)


@dataclass(frozen=True)
class Search:
    rig: Rig
    """Its parameters are those to start from."""
    axis: Axis
    goal: Goal
    noise_percent: float
    """This axis's part of the limit."""

    def best(self, run: Run, count: int, tick: Callable[[], None]) -> Params:
        """Return the best gains that keep the limits in long flights, or else the nearest miss."""
        coordinates, base = self._coordinates(), self._base()

        def params_at(point: Sequence[float]) -> Params:
            pairs = zip(coordinates, point, strict=True)
            return base.updated({c.name: c.value(float(x)) for c, x in pairs})

        def point_of(params: Params) -> list[float]:
            values = params.values()
            return [c.position(values[c.name]) for c in coordinates]

        # Gains that were guessed may be far from stable, so the defaults compete to be the start.
        starts = (params_at(point_of(params)) for params in (self.rig.params, base))
        trials: list[Trial] = run(partial(self.trial, params) for params in starts)
        # A short flight misjudges the noise, by much the same factor for gains that are alike.
        score = partial(self._score, 1.0)
        strategy = self._strategy(point_of(min(trials, key=score).params), coordinates)
        for generation in range(count):
            points = strategy.ask()
            jobs = [partial(self.trial, params_at(point)) for point in points]
            leader = min(trials, key=score)
            if generation % _RECALIBRATE == (count - 1) % _RECALIBRATE and leader.cost < inf:
                factor, *latest = run([partial(self._noise_factor, leader), *jobs])
                score = partial(self._score, factor)
            else:
                latest = run(jobs)
            strategy.tell(points, [score(trial) for trial in latest])
            trials += latest
            tick()
        ranked = sorted(trials, key=score)
        # Neighbours in rank tend to fail alike, so the list is walked in growing strides.
        places = sorted({int(1.3**power) - 1 for power in range(30)})
        chosen = [ranked[place].params for place in places if place < len(ranked)]
        for first in range(0, len(chosen), _SHORTLIST):
            batch = chosen[first : first + _SHORTLIST]
            for params, kept in zip(batch, run(partial(self.keeps, p) for p in batch), strict=True):
                if kept:
                    return params
        return ranked[0].params

    def trial(self, params: Params) -> Trial:
        rig, axis = replace(self.rig, params=params), self.axis
        excess = 0.0
        for index, (gain, late_s) in enumerate(self._stresses()):
            excess += ringing(rig, axis, gain, late_s)
            if index == 1 and excess > 16.0:  # Hopeless: only its rank among the hopeless matters.
                return Trial(params, inf, inf, excess)
        excess += sum(ringing(rig, axis, *stress, step=True) for stress in self._stresses()[:2])
        shaking = noise_percent(rig, max(10.0 * axis.pace_s, 150.0 / rig.plant.imu.rate_hz))
        return Trial(params, cost(axis.name, response(rig, axis)), shaking[axis.name], excess)

    def keeps(self, params: Params) -> bool:
        """Tell whether the whole controller keeps this axis's limits in long flights."""
        rig = replace(self.rig, params=params, whole=True)
        quiet = noise_percent(rig)[self.axis.name] <= self.noise_percent
        return quiet and keeps_margins(
            rig, self.axis, self.goal.delay_margin_s, self.goal.gain_margin
        )

    def _stresses(self) -> tuple[tuple[float, float], ...]:
        gain = _SPARE_GAIN * self.goal.gain_margin
        return (1.0, _SPARE_DELAY * self.goal.delay_margin_s), (gain, 0.0), (1.0 / gain, 0.0)

    def _score(self, noise_factor: float, trial: Trial) -> float:
        if trial.cost == inf:
            return 100.0 + trial.ringing
        shaking = 1.005 * noise_factor * trial.noise_percent / self.noise_percent
        return log(trial.cost) + 1.5 * log(max(shaking, 1.0)) + 0.06 * trial.ringing

    def _noise_factor(self, trial: Trial) -> float:
        long = noise_percent(replace(self.rig, params=trial.params, whole=True))[self.axis.name]
        return min(max(long / max(trial.noise_percent, 1e-9), 0.5), 2.0)

    def _base(self) -> Params:
        """Return the parameters with this axis's gains at their defaults."""
        rig, name = self.rig, self.axis.name
        usual = getattr(usual_params(rig.vehicle, rig.params, rig.plant), name)
        fastest = getattr(rig.params, name).max_rate_rad_s
        gains = {key: float(f"{value:.3g}") for key, value in usual.values(f"{name}.").items()}
        return rig.params.updated(gains | {f"{name}.max_rate_rad_s": fastest})

    def _coordinates(self) -> list[Coordinate]:
        params, axis = self.rig.params, self.axis
        unused = {*_UNUSED.get(params.law.kind, ("observer_damping",))}
        if axis.name == "yaw":  # Its loop is so much slower than the motors that these gain little.
            unused |= {"direct_share", "slow_bandwidth_rad_s", "lead"}
        found = []
        for name, spec, _ in getattr(params, axis.name).entries(f"{axis.name}."):
            leaf, (low, high) = name.partition(".")[2], spec.limits
            if leaf == "braking_rad_s2":
                high = min(max(self.goal.braking_share * axis.authority_rad_s2, 2.0 * low), high)
            if leaf in _FACTORS | _SUMS and leaf not in unused:
                found.append(Coordinate(name, low, high))
        if axis.name == "yaw":
            found.append(Coordinate("model.heading_smoothing_s", 0.0, _MOST_SMOOTHING_S))
        return found

    def _strategy(self, start: list[float], coordinates: list[Coordinate]) -> Any:
        with warnings.catch_warnings():  # It warns at import of plots that it could not draw.
            warnings.simplefilter("ignore")
            import cma

        rng = noise.generator(self.rig.seed, f"tune {self.axis.name}")
        options = {
            "bounds": [[c.position(end) for c in coordinates] for end in (0.0, inf)],
            "popsize": POPULATION,
            "randn": lambda *shape: rng.standard_normal(shape),
            "seed": float("nan"),  # Leaves numpy's global generator alone.
            "verbose": -9,
            "signals_filename": "",
        }
        return cma.CMAEvolutionStrategy(start, 0.35, options)
