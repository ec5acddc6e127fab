"""Search the position gains by steps, each from gains that keep the limits to others that do."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import sqrt
from typing import NamedTuple

from quat_control.config import Params, default_params
from quat_control.tuning.tune.hold import hold, holds_without_accelerometer, keeps_hold_margins
from quat_control.tuning.tune.objective import Goal
from quat_control.tuning.tune.rig import Rig
from quat_control.tuning.workers import Run

_ROUNDS = 6
_FIRST_STEP = 1.35
# Powers of the step. Quicker is always stiffer, so each raises one gain: alone, or, for when the
# noise is used up, at the others' expense.
_MOVES = ((1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -0.5, -0.5), (-0.5, 1, -0.5), (-0.5, -0.5, 1))
_CHECKED_A_ROUND = 2
_START_SCALES = (1.0, 0.8, 0.6, 0.4)
_OBSERVER_PER_BANDWIDTH = (4.0, 2.8, 2.0)


class Gains(NamedTuple):
    """Bandwidths, in rad/s."""

    horizontal: float
    vertical: float
    force: float

    def times(self, *factors: float) -> Gains:
        return Gains(*(gain * factor for gain, factor in zip(self, factors, strict=True)))

    def onto(self, params: Params, observer: float = _OBSERVER_PER_BANDWIDTH[0]) -> Params:
        """Round as the parameter file will, so that what is flown is what is written."""

        def within(value: float, low: float, high: float) -> float:
            return float(f"{min(max(value, low), high):.3g}")

        across, up = within(self.horizontal, 0.1, 10.0), within(self.vertical, 0.1, 10.0)
        return params.updated(
            {
                "position.bandwidth_rad_s": (across, across, up),
                "position.force_bandwidth_rad_s": within(self.force, 0.5, 200.0),
                "position.observer_bandwidth_rad_s": within(observer * across, 0.2, 50.0),
            }
        )


def rounds(effort: float) -> int:
    return max(round(_ROUNDS * effort), 1)


def scaled_defaults(rig: Rig) -> Gains:
    """Return the default gains, scaled with the speed of the tilt loop."""
    usual = default_params(rig.vehicle)
    quicker = usual.tilt.lag_s / rig.params.tilt.lag_s
    # A quicker position loop also passes more of the fixes' noise, so it takes half the gain.
    scale = min(quicker, sqrt(quicker))
    across, _, up = usual.position.bandwidth_rad_s
    # Height is held by thrust, so it gains nothing from a quicker tilt, nor loses by a slower.
    return Gains(scale * across, up, scale * usual.position.force_bandwidth_rad_s)


@dataclass(frozen=True)
class PositionSearch:
    rig: Rig
    """Its attitude gains are final."""
    goal: Goal
    noise_percent: float

    def path(self, evaluate: Run, count: int, tick: Callable[[], None]) -> list[Params]:
        """Return the gains that it stepped through, the best last, or else the nearest miss."""
        usual = scaled_defaults(self.rig)
        starts = [usual.times(scale, scale, scale) for scale in _START_SCALES]
        found = self._first_that_keeps(starts)
        if found is None:  # Noise is the lesser fault, so the margins are kept if they can be.
            kept = next(filter(None, map(self._with_margins, starts)), None)
            return [kept or usual.onto(self.rig.params)]
        cost, gains, params = found
        path, step = [params], _FIRST_STEP
        for _ in range(count):
            moved = [gains.times(*(step**power for power in move)) for move in _MOVES]
            costs = evaluate(partial(self._cost, trial) for trial in moved)
            ranked = sorted((c, g) for c, g in zip(costs, moved, strict=True) if c and c < cost)
            ranked = ranked[:_CHECKED_A_ROUND]
            for trial_cost, trial in ranked:
                if kept := self._with_margins(trial):
                    cost, gains = trial_cost, trial
                    path.append(kept)
                    break
            else:
                step = sqrt(step)
            tick()
        return path

    def _first_that_keeps(self, starts: list[Gains]) -> tuple[float, Gains, Params] | None:
        for gains in starts:
            if (cost := self._cost(gains)) and (params := self._with_margins(gains)):
                return cost, gains, params
        return None

    def _cost(self, gains: Gains) -> float | None:
        """Return None for gains that are too noisy."""
        found = hold(replace(self.rig, params=gains.onto(self.rig.params)))
        return found.cost if found.noise_percent <= self.noise_percent else None

    def _with_margins(self, gains: Gains) -> Params | None:
        """Return the gains with the quickest fallback observer that keeps every margin, if any."""
        for observer in _OBSERVER_PER_BANDWIDTH:
            rig = replace(self.rig, params=gains.onto(self.rig.params, observer))
            if holds_without_accelerometer(rig, self.goal):
                return rig.params if keeps_hold_margins(rig, self.goal) else None
        return None
