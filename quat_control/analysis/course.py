"""Findings from where the vehicle went: off its course, or away."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from quat_control.analysis.envelope import Array
from quat_control.analysis.finding import UNKNOWN_CAUSE, Finding
from quat_control.analysis.mishaps import Crash, wrecked
from quat_control.analysis.timeline import (
    TICK_S,
    Ticks,
    around,
    moves_and_jumps,
    runs,
    velocity_m_s,
)
from quat_control.analysis.trace import Trace

_AWAY_M, _UNEXPLAINED_M = 1.0, 0.5
_FLY_AWAY_M = 4.0  # Unexplained, and not made up by half.
_LEAST_JUMP_M = 0.1
# A vehicle may trail a moving target by this much of its way. ArduPilot's leads on a long leash.
_TRAILING_S, _THEIR_TRAILING_S = 0.5, 3.0
_BRAKING_M_S2 = 2.0
_ALLOWED_S = 3.0  # Either allowance lasts for this long.


def course(trace: Trace, crashes: list[Crash]) -> Iterator[Finding]:
    ticks = trace.timeline.ticks
    apart = ticks.position_m - ticks.target_m
    judged = np.isfinite(apart).any(axis=1) & (ticks.airborne > 0.5)
    judged &= ~wrecked(crashes, ticks.time_s) & ~trace.rotor_failures.during(ticks.time_s)
    if judged.sum() < 2:
        return
    error_m = np.linalg.norm(np.nan_to_num(apart), axis=1)  # Along the axes that are held.
    trailing_s = _THEIR_TRAILING_S if trace.kind == "foreign" else _TRAILING_S
    unexplained_m = _unexplained(ticks, error_m, runs(judged), trailing_s)
    found, worst_m = None, 0.0
    for first, last in runs((unexplained_m > _UNEXPLAINED_M) & (error_m > _AWAY_M)):
        peak = first + int(unexplained_m[first : last + 1].argmax())
        if unexplained_m[peak] > worst_m:
            found, worst_m = (first, peak, last), unexplained_m[peak]
    if found is None:
        yield from _stuck(trace)
        return
    first, peak, last = found
    when = f"From {ticks.time_s[first]:.1f} s it moved away from its target"
    if worst_m > _FLY_AWAY_M and error_m[last] > 0.5 * error_m[peak]:
        evidence = f"{when}, by {error_m[peak]:.1f} m, and it did not come back."
        finding = Finding("fly-away", "It flew away", evidence, _advice(trace), bad=True)
    else:
        evidence = f"{when}, by more than the target's own movement explains."
        title = f"It strayed {error_m[peak]:.1f} m from its target"
        finding = Finding("tracking", title, evidence, _advice(trace))
    yield finding.at(ticks.time_s[first], ticks.time_s[last])


def _unexplained(
    ticks: Ticks, error_m: Array, stretches: list[tuple[int, int]], trailing_s: float
) -> Array:
    """Return by how much the error has grown from its least, beyond what the target's moves allow.

    A jump of the target adds its length, and the way that the vehicle needs to stop.
    """
    moves, jumps_m = moves_and_jumps(ticks.target_m, _LEAST_JUMP_M)
    target_m_s = np.linalg.norm(moves, axis=1) / TICK_S
    stopping_m = np.nansum(velocity_m_s(ticks) ** 2, axis=1) / (2.0 * _BRAKING_M_S2)
    redirected = jumps_m > 0.0
    unexplained_m = np.zeros(len(error_m))
    for first, last in stretches:
        beyond_m = (error_m - np.cumsum(jumps_m))[first : last + 1]
        unexplained_m[first : last + 1] = beyond_m - np.minimum.accumulate(beyond_m)
        redirected[first : first + 3] = True  # Its speed takes two ticks to show.
    allowed_m = trailing_s * target_m_s + np.where(redirected, stopping_m, 0.0)
    return np.asarray(unexplained_m - around(allowed_m, round(_ALLOWED_S / TICK_S), 0).max(axis=1))


def _stuck(trace: Trace) -> Iterator[Finding]:
    if (place := trace.windows.place).error > _AWAY_M:
        yield Finding(
            "tracking",
            "It did not hold its place",
            f"From {place.time_s:.1f} s it stayed {place.error:.1f} m or more off a steady target.",
            _advice(trace),
        ).at(place.time_s, place.until_s)


def _advice(trace: Trace) -> str:
    lean = trace.logged.named("lean") if trace.kind == "foreign" else "`position.max_lean_deg`"
    return (
        f"{UNKNOWN_CAUSE} Look for wind or a load beyond its thrust or its lean"
        f"{f' ({lean})' * bool(lean)}, and for a wrong heading or position estimate."
    )
