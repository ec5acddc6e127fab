"""Search the gains of one axis with CMA-ES."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf, log
from typing import Any, NamedTuple

import numpy as np

from quat_control.config import Params
from quat_control.sim.plant import noise
from quat_control.tuning.tune.margins import keeps_margins, ringing
from quat_control.tuning.tune.measures import Axis, noise_percent, response, usual_params
from quat_control.tuning.tune.objective import Goal, cost
from quat_control.tuning.tune.rig import Rig
from quat_control.tuning.tune.space import Coordinate, backed_off, coordinates_of, valleys
from quat_control.tuning.workers import Run

POPULATION = 12
# For each axis: the samples that may be flown, and the fewest and most generations.
_BUDGETS = {"tilt": (2.5e6, 30, 220), "yaw": (1.2e6, 12, 40)}
_GENERATIONS_AT_RATES = 8  # There are only two gains to find.
_PACES = 75.0  # The usual length of all of one candidate's flights, in time constants.
_RECALIBRATE = 8
_GENERATIONS_A_BATCH = 10  # Of scattered starts.
_FEWEST_TO_RACE = 60  # Generations.
_RACE_START, _RACE_END = 0.2, 0.7  # Shares of the generations.
_SHORTLIST = 4
_BACKED_OFF = (0.92, 0.8, 0.65, 0.5)
_HOPELESS_NOISE = 8.0  # Times the limit. Backing off will not take so much away.
# The best gains lie on the limits, so the search is held this far inside the margins.
_SPARE_DELAY, _SPARE_GAIN = 1.06, 1.03


class Trial(NamedTuple):
    """A candidate, as the short flights found it."""

    params: Params
    cost: float
    noise_percent: float
    ringing: float  # Zero if the margins are kept.


@dataclass
class _OptimiserRun:
    """CMA-ES over one set of coordinates, and the trials that it has flown."""

    base: Params
    coordinates: list[Coordinate]
    trials: list[Trial] = field(default_factory=list)
    strategy: Any = None
    noise_factor: float = 1.0
    """A short flight misjudges the noise, by much the same factor for gains that are alike."""

    def params_at(self, point: Sequence[float]) -> Params:
        pairs = zip(self.coordinates, point, strict=True)
        return self.base.updated({c.name: c.value(float(x)) for c, x in pairs})

    def point_of(self, params: Params) -> list[float]:
        values = params.values()
        return [c.position(values[c.name]) for c in self.coordinates]


def generations(rig: Rig, axis: Axis, effort: float) -> int:
    """The count follows from the problem and not from a clock, so that a run can be repeated."""
    if rig.rate_loop:
        return max(round(effort * _GENERATIONS_AT_RATES), 1)
    samples, fewest, most = _BUDGETS[axis.name]
    each = POPULATION * _PACES * axis.pace_s * rig.plant.imu.rate_hz
    return max(round(effort * min(max(samples / each, fewest), most)), 1)


def _first(evaluate: Run, passes: Callable[[Params], bool], chosen: list[Params]) -> Params | None:
    """The first often passes, so the batches start small."""
    size = 1
    while chosen:
        batch, chosen = chosen[:size], chosen[size:]
        for params, passed in zip(batch, evaluate(partial(passes, p) for p in batch), strict=True):
            if passed:
                return params
        size = min(size + 1, _SHORTLIST)
    return None


@dataclass(frozen=True)
class Search:
    rig: Rig
    """Its parameters are those to start from."""
    axis: Axis
    goal: Goal
    noise_percent: float
    """This axis's part of the limit."""

    def best(self, evaluate: Run, count: int, tick: Callable[[], None]) -> Params:
        """Return the best gains that keep the limits in long flights, or else the nearest miss."""
        whole = coordinates_of(self.rig.params, self.axis, self.goal)
        parts = (
            valleys(whole, self._base(), self.axis.name) if count >= _FEWEST_TO_RACE else [whole]
        )
        batches = count // _GENERATIONS_A_BATCH // len(parts)
        runs = [self._start(evaluate, coordinates, batches) for coordinates in parts]
        for generation in range(count):
            runs = self._still_racing(runs, generation / count)
            due = (count - 1 - generation) // len(runs) % _RECALIBRATE == 0
            self._advance(evaluate, runs[generation % len(runs)], due)
            tick()
        return self._first_that_keeps(evaluate, runs[0])

    def _start(self, evaluate: Run, coordinates: list[Coordinate], batches: int) -> _OptimiserRun:
        """Gains that were guessed may be far from stable, so others compete to be the start."""
        run = _OptimiserRun(self._base(), coordinates)
        starts = [run.point_of(self.rig.params), run.point_of(run.base)]
        starts += self._scattered(run, batches)
        run.trials = evaluate(partial(self.trial, run.params_at(point)) for point in starts)
        run.strategy = self._strategy(run.point_of(self._leader(run).params), coordinates)
        return run

    def _advance(self, evaluate: Run, run: _OptimiserRun, recalibrate: bool) -> None:
        points, leader = run.strategy.ask(), self._leader(run)
        jobs = [partial(self.trial, run.params_at(point)) for point in points]
        if recalibrate and leader.cost < inf:
            run.noise_factor, *latest = evaluate([partial(self._noise_factor, leader), *jobs])
        else:
            latest = evaluate(jobs)
        run.strategy.tell(points, [self._score(run.noise_factor, t) for t in latest])
        run.trials += latest

    def _first_that_keeps(self, evaluate: Run, run: _OptimiserRun) -> Params:
        ranked = sorted(run.trials, key=partial(self._score, run.noise_factor))
        # Neighbours in rank tend to fail alike, so the list is walked in growing strides.
        places = sorted({int(1.3**power) - 1 for power in range(30)})
        chosen = [ranked[place].params for place in places if place < len(ranked)]
        # To the search a broken margin is only a penalty, and short flights only foretell it, so
        # every one of its best may miss. The defaults are backed off too, in case it went astray.
        gentler = [
            backed_off(params, self.axis.name, share)
            for share in _BACKED_OFF
            for params in (chosen[0], run.base)
        ]
        too_noisy = _HOPELESS_NOISE * self.noise_percent < ranked[0].noise_percent < inf
        return (
            _first(evaluate, self.keeps, [] if too_noisy else chosen + gentler)
            # Noise is the lesser fault, so the margins are kept if they can be.
            or _first(evaluate, self._keeps_margins, [chosen[0], *gentler])
            or chosen[0]
        )

    def trial(self, params: Params) -> Trial:
        rig, axis = replace(self.rig, params=params), self.axis
        excess = 0.0
        for index, (gain, late_s) in enumerate(self._stresses()):
            excess += ringing(rig, axis, gain, late_s)
            if index == 1 and excess > 16.0:  # Hopeless: only its rank among the hopeless matters.
                return Trial(params, inf, inf, excess)
        excess += sum(ringing(rig, axis, *stress, step=True) for stress in self._stresses()[:2])
        shaking = noise_percent(rig, max(10.0 * axis.pace_s, 150.0 / rig.plant.imu.rate_hz))
        found = cost(axis.name, response(rig, axis), params.output.level)
        return Trial(params, found, shaking[axis.name], excess)

    def keeps(self, params: Params) -> bool:
        """Tell whether the whole controller keeps this axis's limits in long flights."""
        rig = replace(self.rig, params=params, whole=True)
        quiet = noise_percent(rig)[self.axis.name] <= self.noise_percent
        return quiet and self._keeps_margins(params)

    def _keeps_margins(self, params: Params) -> bool:
        rig = replace(self.rig, params=params, whole=True)
        return keeps_margins(rig, self.axis, self.goal.delay_margin_s, self.goal.gain_margin)

    def _leader(self, run: _OptimiserRun) -> Trial:
        return min(run.trials, key=partial(self._score, run.noise_factor))

    def _still_racing(self, runs: list[_OptimiserRun], done: float) -> list[_OptimiserRun]:
        """Drop a search that is behind, by less and less as the generations are used up."""
        scores = [self._score(run.noise_factor, self._leader(run)) for run in runs]
        if done < _RACE_START or max(scores) - min(scores) < _RACE_END - done:
            return runs
        return [runs[scores.index(min(scores))]]

    def _scattered(self, run: _OptimiserRun, batches: int) -> list[list[float]]:
        """Good gains lie in several valleys, and a search ends in the one where it starts."""
        rng = noise.generator(self.rig.seed, f"tune {self.axis.name} starts")
        defaults = run.base.values()
        low, high = np.transpose([c.span(defaults[c.name]) for c in run.coordinates])
        return [list(row) for row in rng.uniform(low, high, (batches * POPULATION, len(low)))]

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
        return cma.CMAEvolutionStrategy(start, 0.25, options)
