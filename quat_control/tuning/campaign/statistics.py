"""What a campaign shows: how often flights pass, and what makes them fail."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from quat_control.sim.scenario.judge import CRASH_SPEED_M_S
from quat_control.tuning.campaign.campaign import Campaign, Result

FLY_AWAY_M = 10.0
_FALSE_ALARMS = 0.05  # The chance of naming any cause when there is none.


class Cause(NamedTuple):
    """A variation that goes with failure, and the fifth of its range in which most flights fail."""

    variation: str
    low: float
    high: float
    failure_rate: float
    failure_rate_elsewhere: float
    p_value: float


def verdict(campaign: Campaign, results: Sequence[Result]) -> dict[str, Any]:
    failed = [bool(result.failures) for result in results]
    passed = len(results) - sum(failed)
    interval = stats.binomtest(passed, len(results)).proportion_ci(0.95, "wilson")
    drawn = [campaign.variation(result.seed).factors for result in results]
    factors = {name: [row[name] for row in drawn] for name in drawn[0]}
    reasons = Counter(_kind(failure) for result in results for failure in result.failures)
    return {
        "scenario": campaign.scenario.name,
        "vehicle": campaign.vehicle.name,
        "flights": len(results),
        "passed": passed,
        "pass_rate": passed / len(results),
        "pass_rate_95": [float(interval.low), float(interval.high)],
        "failed_seeds": [result.seed for result in results if result.failures],
        "reasons": dict(reasons.most_common()),
        "causes": [cause._asdict() for cause in causes(factors, failed)],
        "law": campaign.law,
        "by_law": [
            {"law": law, **_counts([result for result in results if result.law == law])}
            for law in sorted({result.law for result in results})
        ],
        "faults": dict(Counter(text for r in results for text in r.faults or ()).most_common()),
        "injected": _injected(campaign, results),
    }


def _counts(results: Sequence[Result]) -> dict[str, int]:
    return {"flights": len(results), "passed": sum(not result.failures for result in results)}


def _injected(campaign: Campaign, results: Sequence[Result]) -> dict[str, Any] | None:
    """Say how the flights with an injected fault ended: all of them, and kind by kind."""
    if not campaign.faults and all(result.travel_m is None for result in results):
        return None
    kinds = defaultdict(list)
    for result in results:
        if fault := campaign.fault(result.seed):
            kinds[fault.label].append(result)
        for rotor in campaign.dead_rotors(result.seed):
            kinds[f"rotor {rotor} dead"].append(result)
    return _outcome(results) | {"by_kind": {kind: _outcome(kinds[kind]) for kind in sorted(kinds)}}


def _outcome(results: Sequence[Result]) -> dict[str, Any]:
    travel = {r.seed: r.travel_m for r in results if r.travel_m is not None}
    speeds = [r.touchdown_speed_m_s for r in results if r.touchdown_speed_m_s is not None]
    far = [seed for seed, metres in travel.items() if metres > FLY_AWAY_M]
    spread = np.percentile(speeds, [50, 95, 100]).tolist() if speeds else [None] * 3
    return _counts(results) | {
        "raised_a_fault": sum(bool(result.faults) for result in results),
        "max_travel_m": max(travel.values(), default=None),
        "beyond_10_m": len(far),
        "beyond_10_m_seeds": far,
        "touchdowns": len(speeds),
        "hard_touchdowns": sum(speed > CRASH_SPEED_M_S for speed in speeds),
        "touchdown_speed_m_s": dict(zip(("median", "p95", "max"), spread, strict=True)),
    }


def causes(factors: Mapping[str, Sequence[float]], failed: Sequence[bool]) -> list[Cause]:
    """Return the variations whose link with failure is beyond chance, the clearest first.

    They are drawn independently, so a link is a cause. Each fifth of a range is held against the
    rest by Fisher's exact test, which also finds a variation that fails at both ends.
    """
    outcome, found = np.array(failed), []
    for name, column in factors.items():
        values = np.array(column)
        if len(values) < 10 or values.min() == values.max():
            continue
        part = max(np.array_split(np.argsort(values), 5), key=lambda rows: outcome[rows].mean())
        here, total = int(outcome[part].sum()), int(outcome.sum())
        chance = stats.hypergeom.sf(here - 1, len(values), total, len(part))
        p_value = min(1.0, float(chance) * 5 * len(factors))
        if p_value < _FALSE_ALARMS:
            low, high = values[part[[0, -1]]].tolist()
            elsewhere = (total - here) / (len(values) - len(part))
            found.append(Cause(name, low, high, here / len(part), elsewhere, p_value))
    return sorted(found, key=lambda cause: cause.failure_rate_elsewhere - cause.failure_rate)


def _kind(failure: str) -> str:
    """Return a failure without the figures of its own flight."""
    return re.sub(r" at [\d.]+ s$", "", failure.partition(":")[0])
