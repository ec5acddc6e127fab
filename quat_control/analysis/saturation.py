"""The finding that motors were at their limits: ours, or another autopilot's."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from quat_control.analysis.envelope import Array
from quat_control.analysis.finding import Finding, listed
from quat_control.analysis.mishaps import Crash, wrecked
from quat_control.analysis.timeline import Mask, lasting
from quat_control.analysis.trace import Trace

_SATURATED = 0.1  # Of the flight,
_PINNED_S = 3.0  # or for this long on end.
_AT_LIMIT = 0.002  # Of the commands' range.
_LEAST_RANGE = 0.2  # Commands that spread over less show nothing of their limits.
_THROTTLE_CUT = 0.6  # Of its usual throttle. Below it, a motor idles because the pilot wants that.
_FULL_THROTTLE = 0.8
_LEAST_COMMANDS = 10
_OVERLOADED = "There is little thrust to spare: take off weight, or fit stronger motors."
_STEADY_IT = "Steady the vehicle first: its swinging uses up the motors' range."


def saturation(
    trace: Trace, crashes: list[Crash], unsteady: bool, shaking: bool
) -> Iterator[Finding]:
    if not trace.driven:
        yield from _theirs(trace, crashes, unsteady)
        return
    ticks = trace.timeline.ticks
    judged = (ticks.driven > 0.0) & ~trace.rotor_failures.during(ticks.time_s)
    judged &= ~wrecked(crashes, ticks.time_s)
    saturated = ticks.saturated * judged
    share = saturated.sum() / ticks.driven.sum()
    pinned = lasting(ticks.time_s, saturated > 1.0 - _SATURATED, _PINNED_S)
    if share <= _SATURATED and not pinned:
        return
    evidence = f"They could not give what was asked for {share:.0%} of the flight."
    totals = trace.totals
    if unsteady:
        advice = _STEADY_IT
    elif shaking:
        advice = "Cure the vibration first: it uses up the motors' range."
    elif (load := totals.mean_thrust_n / (totals.most_thrust_n or 1.0)) > _FULL_THROTTLE:
        evidence += f" Their mean thrust was {load:.0%} of the highest commanded."
        advice = _OVERLOADED
    else:
        advice = "See whether the commands ask for more than it can give, in turning or in thrust."
    when = _when(ticks.time_s, saturated > 0.0, pinned if share <= _SATURATED else [])
    yield Finding("saturation", "The motors saturate", evidence, advice).at(*when)


def _theirs(trace: Trace, crashes: list[Crash], unsteady: bool) -> Iterator[Finding]:
    logged = trace.logged
    time_s, commands, airborne = logged.every_command()
    judged = airborne & ~wrecked(crashes, time_s)
    if not logged.motors or judged.sum() < _LEAST_COMMANDS or np.ptp(time_s[judged]) < _PINNED_S:
        return
    time_s, efforts = time_s[judged], logged.effort(commands[judged])
    if logged.motors.limits:
        least, most = logged.effort(np.array(logged.motors.limits)).T
    elif np.ptp(efforts, axis=0).max() > _LEAST_RANGE:  # Only a limit is reached again and again.
        least, most = efforts.min(), efforts.max()
    else:
        return
    throttle = np.mean((efforts - least) / np.maximum(most - least, _AT_LIMIT), axis=1)
    wanted = throttle >= _THROTTLE_CUT * np.median(throttle)
    for end, at_limit in (
        ("maximum", efforts >= most - _AT_LIMIT),
        ("minimum", (efforts <= least + _AT_LIMIT) & wanted[:, None]),
    ):
        any_motor = at_limit.any(axis=1)
        share, pinned = any_motor.mean(), lasting(time_s, any_motor, _PINNED_S)
        if share <= _SATURATED and not pinned:
            continue
        shares = zip(logged.motor_names, at_limit.mean(axis=0), strict=True)
        each = [f"{name} for {part:.0%}" for name, part in shares if part >= min(0.005, share / 16)]
        when = _when(time_s, any_motor, pinned if share <= _SATURATED else [])
        how_long = f"{share:.0%} of the flight"
        if share <= _SATURATED:
            how_long = f"{when[1] - when[0]:.0f} s on end"
        if unsteady:
            advice = _STEADY_IT
        elif end == "maximum" and np.median(throttle[any_motor]) > _FULL_THROTTLE:
            advice = _OVERLOADED
        else:
            advice = "Look for a weak or twisted motor, a weight off centre, or noise in the gyro."
        evidence = f"Of the time in the air: {listed(each)}. A motor at a limit cannot steer."
        title = f"A motor is at its {end} for {how_long}"
        yield Finding("saturation", title, evidence, advice).at(*when)


def _when(time_s: Array, saturated: Mask, pinned: list[tuple[int, int]]) -> tuple[float, float]:
    """Return the longest of the stretches given, or else from the first time to the last."""
    first, last = np.flatnonzero(saturated)[[0, -1]]
    first, last = max(pinned, key=lambda run: run[1] - run[0], default=(first, last))
    return float(time_s[first]), float(time_s[last])
