"""Findings from how the vehicle turned: oscillation, lost control, straying and poor steps."""

from __future__ import annotations

from collections.abc import Iterator
from math import degrees, log, radians

import numpy as np
from numpy.typing import NDArray

from quat_control.analysis.envelope import Array
from quat_control.analysis.finding import UNKNOWN_CAUSE, Finding
from quat_control.analysis.mishaps import Crash, wrecked
from quat_control.analysis.steps import AXES, DIRECTIONS, Step
from quat_control.analysis.timeline import around, lasting, lately
from quat_control.analysis.trace import Trace
from quat_control.analysis.windows import HOP_S, WILD_DEG, WINDOW_S, Swing
from quat_control.config import default_params

_OVERSHOOT = 0.2
_SLOW, _SLUGGISH = 1.3, 2.5  # Times the rise of the vehicle's default gains.
_SETTLING = 3.3  # Time constants of the angle loop. The default gains take 2.4.
_LARGE_STEP_DEG = 15.0  # Noise alone keeps a smaller one from settling.
_TILT_DEG, _YAW_DEG = 15.0, 20.0
_CYCLES, _GUST_HZ = 6.0, 5.0
_SAME_PACE = 0.2
_VIOLENT_DEG = 5.0
_SLOW_HZ = 2.0  # A slower swing is seldom the rate loop's alone.
_TUMBLED_DEG, _TUMBLING_RAD_S, _TUMBLING_S = 60.0, 3.0, 0.5
_UNTRIED = "That is a rule of thumb, and was not tried."


def motion(trace: Trace, crashes: list[Crash]) -> Iterator[Finding]:
    """Yield a cause ahead of its effects, and none of the effects that it explains."""
    swings = [swing for swing in lasting_swings(trace) if not wrecked(crashes, swing.time_s)]
    softened_for = trace.windows.softened_for
    lost = _lost_control(trace, crashes)
    if swings or softened_for:
        yield _oscillation(trace, swings)
        seen_s = [swing.time_s for swing in swings]
        seen_s += [softened_for.time_s - WINDOW_S, softened_for.time_s] if softened_for else []
        at_s = trace.windows.tilt.time_s
        if lost and not (swings and trace.totals.peak[0] < _TUMBLED_DEG):
            yield lost
        elif trace.kind == "foreign" or not any(
            -WINDOW_S <= at_s - time_s <= 2.0 * WINDOW_S for time_s in seen_s
        ):
            yield from _tilted(trace, crashes, max((s.amplitude_deg for s in swings), default=0.0))
    elif lost:
        yield lost
    else:
        yield from _tilted(trace, crashes)
        yield from _turned(trace, crashes)
        yield from _steps(trace)


def lasting_swings(trace: Trace) -> list[Swing]:
    """Return the swings that kept their pace: gusts, too, can rock a vehicle for a few cycles."""
    runs: list[list[Swing]] = []
    for swing in (swing for swing in trace.windows.swings if swing.plain):
        if not runs or not _goes_on(runs[-1][-1], swing):
            runs.append([])
        runs[-1].append(swing)
    sure = [
        swing
        for run in runs
        if (len(run) > 1 or run[0].hz > _GUST_HZ)
        and (run[-1].time_s - run[0].time_s + WINDOW_S) * run[0].hz >= _CYCLES
        for swing in run
    ]
    paces = {round(swing.hz, 1) for swing in sure}
    return [
        swing
        for swing in trace.windows.swings
        if any(abs(swing.hz / hz - 1.0) <= _SAME_PACE for hz in paces)
    ]


def _goes_on(last: Swing, swing: Swing) -> bool:
    return swing.time_s - last.time_s <= 1.5 * HOP_S and abs(swing.hz / last.hz - 1) <= _SAME_PACE


def _ours(trace: Trace) -> bool:
    return trace.kind != "foreign" and trace.totals.driven > 0


def _their_hint(trace: Trace, role: str, axis: int, *others: str) -> str:
    """Name the gains of the autopilot that flew, which most often lie behind such a finding."""
    names = [name for role in (role, *others) if (name := trace.logged.named(role, axis))]
    if not names:
        return f"{UNKNOWN_CAUSE} Another autopilot flew this: look at its tuning."
    return f"In {trace.flown_by}, try lowering {' and '.join(names)} by a third. {_UNTRIED}"


def _lost_control(trace: Trace, crashes: list[Crash]) -> Finding | None:
    ticks, wild_s = trace.timeline.ticks, trace.windows.wild_from_s
    judged = (ticks.airborne > 0.5) & ~trace.rotor_failures.during(ticks.time_s)
    judged &= ~wrecked(crashes, ticks.time_s)
    tilt_error = np.where(judged, np.nan_to_num(ticks.tilt_error_deg), 0.0)
    if wild_s is not None and not wrecked(crashes, wild_s + 0.5 * WINDOW_S):
        from_s, to_s = wild_s, ticks.time_s[tilt_error > WILD_DEG].max(initial=wild_s)
        evidence = (
            f"From about {wild_s:.0f} s the tilt error stayed over {WILD_DEG:.0f}° on average. "
            f"It reached {trace.totals.peak[0]:.0f}°."
        )
    elif len(tumbled := _tumbled(trace, tilt_error)):
        from_s, to_s = ticks.time_s[tumbled[[0, -1]]]
        evidence = f"At {from_s:.1f} s it tumbled, up to {tilt_error.max():.0f}° off its setpoint."
    else:
        rate_error = np.where(judged & ~(tilt_error > 1e-3), ticks.rate_error_rad_s, 0.0)
        if not (spins := lasting(ticks.time_s, rate_error > _TUMBLING_RAD_S, _TUMBLING_S)):
            return None
        from_s, to_s = ticks.time_s[list(spins[0])]
        worst = degrees(np.nanmax(rate_error[spins[0][0] : spins[0][1] + 1]))
        evidence = f"From {from_s:.1f} s it turned up to {worst:.0f}°/s off its rate setpoint."
    mounting = "`estimator.mounting_rpy_deg`" if _ours(trace) else "the board's orientation"
    advice = (
        f"{UNKNOWN_CAUSE} Unless something held it, do not fly it again as it is. Check each "
        f"motor and propeller, their order and spin, and {mounting}."
    )
    title = "It lost control of its tilt"
    return Finding("control", title, evidence, advice, bad=True).at(from_s, to_s)


def _tumbled(trace: Trace, tilt_error: Array) -> NDArray[np.intp]:
    """Return the ticks at which it had turned far over, from a setpoint that it had been near."""
    if not len(tilt_error):
        return np.empty(0, int)
    ticks = trace.timeline.ticks
    was_near = np.maximum.accumulate((ticks.airborne > 0.5) & (ticks.tilt_error_deg < _TILT_DEG))
    # A setpoint that jumps leaves an error too, but then the vehicle itself has not yet turned.
    rising = tilt_error > around(tilt_error, 1, 0)[:, 0]
    turned = (ticks.tilt_deg > _TUMBLED_DEG) & (ticks.rate_rad_s > 1.0)
    steadily = ~lately(~rising, 2)
    return np.flatnonzero(was_near & steadily & turned & (tilt_error > _TUMBLED_DEG))


def _oscillation(trace: Trace, swings: list[Swing]) -> Finding:
    # Only a swing on the gains that were set says what is wrong with them.
    softened_for = trace.windows.softened_for
    worst = softened_for or max(swings, key=lambda swing: (swing.plain, swing.amplitude_deg))
    times_s = [time_s for swing in swings for time_s in (swing.time_s, swing.time_s + WINDOW_S)]
    if softened_for:
        times_s += [max(worst.time_s - _CYCLES / 2.0 / worst.hz, trace.from_s), worst.time_s]
    from_s, to_s = min(times_s), min(max(times_s), trace.totals.duration_s)
    if softened_for:
        evidence = (
            f"It swung by about ±{worst.amplitude_deg:.1f}° unasked, so the gains were softened "
            f"at {worst.time_s:.1f} s."
        )
        if swings and swings[-1].time_s > worst.time_s:
            evidence += f" It still swung at {to_s:.0f} s."
    else:
        evidence = (
            f"It swings by up to ±{worst.amplitude_deg:.1f}° unasked, between {from_s:.0f} and "
            f"{to_s:.0f} s."
        )
    if _ours(trace):
        advice = f"{UNKNOWN_CAUSE} Look for a loose IMU, arm or load."
    elif worst.led:
        advice = _their_hint(trace, "position_p", worst.axis)
    elif worst.hz < _SLOW_HZ and trace.logged.named("angle_p"):
        advice = _their_hint(trace, "angle_p", worst.axis)
    else:
        advice = _their_hint(trace, "rate_p", worst.axis, *["rate_d"] * (worst.axis < 2))
    title = f"It oscillates in {AXES[worst.axis]} at {worst.hz:.1f} Hz"
    bad = bool(softened_for) or worst.amplitude_deg > _VIOLENT_DEG
    return Finding("oscillation", title, evidence, advice, bad=bad).at(from_s, to_s)


def _tilted(trace: Trace, crashes: list[Crash], swing_deg: float = 0.0) -> Iterator[Finding]:
    tilt = trace.windows.tilt
    if tilt.error > _TILT_DEG + 2.0 * swing_deg and not wrecked(crashes, tilt.time_s + 0.2):
        yield Finding(
            "tracking",
            f"It tilted {tilt.error:.0f}° away from its setpoint",
            f"At {tilt.time_s:.1f} s, by more than the setpoint's own movement explains.",
            "Look for a knock, a gust, a touchdown or saturation at that time.",
        ).at(tilt.time_s)


def _turned(trace: Trace, crashes: list[Crash]) -> Iterator[Finding]:
    if (yaw := trace.windows.yaw).error > _YAW_DEG and not wrecked(crashes, yaw.until_s - HOP_S):
        yield Finding(
            "tracking",
            "It did not hold its heading",
            f"From {yaw.time_s:.1f} s it stayed {yaw.error:.0f}° or more off a steady setpoint.",
            "Yaw is given up first when the motors saturate. Look for a twisted motor or a load.",
        ).at(yaw.time_s, yaw.until_s)


def _steps(trace: Trace) -> Iterator[Finding]:
    for loop, axes, role in (
        ("tilt", AXES[:2], "angle_p"),
        ("yaw", AXES[2:], "angle_p"),
        ("position", DIRECTIONS, "position_p"),
    ):
        if not (steps := [step for step in trace.steps.found if step.axis in axes]):
            continue
        overshoots = [step.overshoot for step in steps]
        when = steps[0].time_s, steps[-1].time_s + steps[-1].curve[-1, 0]
        if (usual := float(np.median(overshoots))) > _OVERSHOOT:
            axis = AXES.index(steps[0].axis) if loop != "position" else 0
            yield Finding(
                "overshoot",
                f"Steps in {loop} overshoot by {usual:.0%}",
                f"That is the median of {len(overshoots)}; the worst is {max(overshoots):.0%}."
                if len(overshoots) > 1
                else "There was only one step to judge by.",
                UNKNOWN_CAUSE if _ours(trace) else _their_hint(trace, role, axis),
            ).at(*when)
        elif loop == "tilt" and _ours(trace):
            finding = _ringing(trace, steps) or _sluggish(trace, steps)
            yield from [finding.at(*when)] if finding else []


def _ringing(trace: Trace, steps: list[Step]) -> Finding | None:
    """Steps may settle late although they overshoot little, when the model is some way off."""
    if trace.vehicle is None or trace.dispatcher is None or trace.kind != "flown":
        return None
    flown = trace.dispatcher.params.tilt
    gain = min(flown.angle_gain, default_params(trace.vehicle).tilt.angle_gain)
    judged = []
    for step in steps:
        due_s = _SETTLING / gain + radians(abs(step.size)) / flown.max_rate_rad_s
        held_s = step.curve[-1, 0]
        if abs(step.size) >= _LARGE_STEP_DEG and held_s > 1.3 * due_s:
            judged.append((held_s if step.settling_s is None else step.settling_s, due_s))
    late = [(taken_s, due_s) for taken_s, due_s in judged if taken_s > due_s]
    if not late or 2 * len(late) < len(judged):
        return None
    taken_s, due_s = min(late)
    evidence = (
        f"{len(late)} of {len(judged)} took {taken_s:.2f} s or more to stay within 5%, where its "
        f"gains should take under {due_s:.2f} s."
    )
    return Finding("overshoot", "Steps in tilt settle late", evidence, UNKNOWN_CAUSE)


def _sluggish(trace: Trace, steps: list[Step]) -> Finding | None:
    if trace.vehicle is None:
        return None
    tilt = default_params(trace.vehicle).tilt
    slowness = []
    for step in steps:
        # The default gains are 90% there after about this long.
        usual_s = log(10.0) / tilt.angle_gain + radians(abs(step.size)) / tilt.max_rate_rad_s
        time_s, done = step.curve.T
        taken_s = time_s[np.argmax(done >= 0.9)] if done.max() >= 0.9 else time_s[-1]
        slowness.append((taken_s / usual_s, taken_s, usual_s))
    ratio, taken_s, usual_s = sorted(slowness)[len(slowness) // 2]
    if ratio <= _SLOW:
        return None
    evidence = (
        f"They take {taken_s:.1f} s or more to get 90% of the way, where this vehicle's default "
        f"gains take about {usual_s:.1f} s."
    )
    minor = bool(ratio <= _SLUGGISH)
    advice = "Gentle gains may be meant." if minor else UNKNOWN_CAUSE
    return Finding("sluggish", "Steps in tilt are slow", evidence, advice, minor=minor)
