"""Findings from how the vehicle moved: oscillation, lost control, straying and overshoot."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from quat_control.analysis.finding import Finding, change
from quat_control.analysis.steps import AXES, DIRECTIONS
from quat_control.analysis.trace import Trace
from quat_control.analysis.windows import HOP_S, WILD_DEG, WINDOW_S, Swing

_OVERSHOOT = 0.2
_TILT_DEG, _YAW_DEG = 15.0, 20.0
_AWAY_M = 1.0
_CYCLES, _GUST_HZ = 6.0, 5.0
_USUAL_RATE_GAIN = 14.5
_SLOW, _QUICK = 0.7, 2.0  # An oscillation's rad/s over the rate gain.
_THEIRS = "Another autopilot flew this, so look at its tuning and at the vehicle."
_MEASURE = "`quat-control identify` measures"


def motion(trace: Trace) -> Iterator[Finding]:
    """Yield a cause ahead of its effects, and none of the effects that it explains."""
    if not trace.aimed:
        return
    swings, softened_for = lasting_swings(trace), trace.windows.softened_for
    wild = trace.windows.wild_from_s is not None
    if swings or softened_for:
        yield _oscillation(trace, swings)
        seen_s = [swing.time_s for swing in swings]
        seen_s += [softened_for.time_s - WINDOW_S, softened_for.time_s] if softened_for else []
        at_s = trace.windows.tilt.time_s
        if wild and not swings:
            yield _lost_control(trace)
        elif not any(-WINDOW_S <= at_s - time_s <= 2.0 * WINDOW_S for time_s in seen_s):
            yield from _tilted(trace)
    elif wild:
        yield _lost_control(trace)
    else:
        yield from _tilted(trace)
        yield from _strayed(trace)
        yield from _overshoot(trace)


def lasting_swings(trace: Trace) -> list[Swing]:
    """Return the swings that kept their pace: gusts, too, can rock a vehicle for a few cycles."""
    runs: list[list[Swing]] = []
    for swing in trace.windows.swings if trace.aimed else []:
        last = runs[-1][-1] if runs else None
        if (
            not last
            or swing.time_s - last.time_s > 1.5 * HOP_S
            or abs(swing.hz / last.hz - 1) > 0.2
        ):
            runs.append([])
        runs[-1].append(swing)
    return [
        swing
        for run in runs
        if (len(run) > 1 or run[0].hz > _GUST_HZ)
        and (run[-1].time_s - run[0].time_s + WINDOW_S) * run[0].hz >= _CYCLES
        for swing in run
    ]


def _ours(trace: Trace) -> bool:
    return trace.kind != "foreign" and trace.totals.driven > 0


def _lost_control(trace: Trace) -> Finding:
    return Finding(
        "control",
        "It lost control of its tilt",
        f"From about {trace.windows.wild_from_s:.0f} s the tilt error stayed over "
        f"{WILD_DEG:.0f}° on average. It reached {trace.totals.peak[0]:.0f}°.",
        "Unless something held it, do not fly it again as it is. Check the rotors' order and "
        "spin, `estimator.mounting_rpy_deg`, and the vehicle file's inertia, lag and delay."
        if _ours(trace)
        else _THEIRS,
    )


def _oscillation(trace: Trace, swings: list[Swing]) -> Finding:
    # Only a swing on the gains that were set says what is wrong with them.
    softened_for = trace.windows.softened_for
    worst = softened_for or max(swings, key=lambda swing: swing.amplitude_deg)
    loop = "yaw" if worst.axis == 2 else "tilt"
    gain = _USUAL_RATE_GAIN / (3.0 if loop == "yaw" else 1.0)
    if trace.dispatcher:
        gain = getattr(trace.dispatcher.params, loop).rate_gain
    pace = 2.0 * np.pi * worst.hz / gain
    axes = (2,) if loop == "yaw" else (0, 1)
    if not _ours(trace):
        advice = _THEIRS
    elif worst.led:
        advice = (
            "The position loop drives it: its target swings too. Try "
            f"{change(trace, 'position.bandwidth_rad_s', 0.5)}."
        )
    elif pace < _SLOW:
        advice = (
            f"A slow swing suggests more inertia than the vehicle file says. {_MEASURE} it. Or "
            f"try {change(trace, 'model.b0_scale', 0.5, axes=axes)}, which is firmer."
        )
    elif pace < _QUICK:
        advice = (
            "This pace suggests slower motors or more delay than the controller allows for. "
            f"{_MEASURE} both. If the vehicle file's `lag_up_s` and `lag_down_s` are right, try "
            f"{change(trace, 'model.delay_s', 1.0, more=round(0.1 / worst.hz, 3))}."
        )
    else:
        advice = (
            "A quick swing suggests gains that are too high, or less inertia than the vehicle "
            f"file says. {_MEASURE} it. Or try {change(trace, 'model.b0_scale', 2.0, axes=axes)}, "
            "which is gentler."
        )
    if softened_for:
        evidence = (
            f"It swung by about ±{worst.amplitude_deg:.1f}° unasked, so the gains were softened "
            f"at {worst.time_s:.1f} s."
        )
        if swings and swings[-1].time_s > worst.time_s:
            evidence += f" It still swung at {swings[-1].time_s + WINDOW_S:.0f} s."
    else:
        evidence = (
            f"It swings by up to ±{worst.amplitude_deg:.1f}° unasked, between "
            f"{swings[0].time_s:.0f} and {swings[-1].time_s + WINDOW_S:.0f} s."
        )
    title = f"It oscillates in {AXES[worst.axis]} at {worst.hz:.1f} Hz"
    return Finding("oscillation", title, evidence, advice)


def _tilted(trace: Trace) -> Iterator[Finding]:
    if (tilt := trace.windows.tilt).error > _TILT_DEG:
        yield Finding(
            "tracking",
            f"It tilted {tilt.error:.0f}° away from its setpoint",
            f"At {tilt.time_s:.1f} s, by more than the setpoint's own movement explains.",
            "Look for a knock, a gust, a touchdown or saturation at that time.",
        )


def _strayed(trace: Trace) -> Iterator[Finding]:
    if (yaw := trace.windows.yaw).error > _YAW_DEG:
        yield Finding(
            "tracking",
            "It did not hold its heading",
            f"From {yaw.time_s:.1f} s it stayed {yaw.error:.0f}° or more off a steady setpoint.",
            "Yaw is given up first when the motors saturate. Look for a twisted motor or a load.",
        )
    if (place := trace.windows.place).error > _AWAY_M:
        yield Finding(
            "tracking",
            "It did not hold its place",
            f"From {place.time_s:.1f} s it stayed {place.error:.1f} m or more off a steady target.",
            "If it was free to move, it lacks thrust or lean for the load or the wind: see "
            "`position.max_lean_deg`.",
        )


def _overshoot(trace: Trace) -> Iterator[Finding]:
    for loop, axes, gain in (
        ("tilt", AXES[:2], "tilt.angle_gain"),
        ("yaw", AXES[2:], "yaw.angle_gain"),
        ("position", DIRECTIONS, "position.bandwidth_rad_s"),
    ):
        overshoots = [step.overshoot for step in trace.steps.found if step.axis in axes]
        if overshoots and (usual := float(np.median(overshoots))) > _OVERSHOOT:
            advice = f"Check the vehicle file's inertia, or try {change(trace, gain, 0.6)}."
            yield Finding(
                "overshoot",
                f"Steps in {loop} overshoot by {usual:.0%}",
                f"That is the median of {len(overshoots)}; the worst is {max(overshoots):.0%}."
                if len(overshoots) > 1
                else "There was only one step to judge by.",
                advice if _ours(trace) else _THEIRS,
            )
