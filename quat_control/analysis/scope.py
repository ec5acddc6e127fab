"""What a recording lets a report judge, and what it does not."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from quat_control.analysis.spectrum import SHAKING_HZ
from quat_control.analysis.timeline import TICK_S
from quat_control.analysis.trace import Trace
from quat_control.analysis.windows import WINDOW_S

_LEAST_HZ = 10.0  # Slower samples miss an oscillation, and may miss a whole crash.
_MOST_OF_THE_FLIGHT = 0.5


def is_too_slow(trace: Trace) -> bool:
    return trace.totals.usual_step_s > 1.05 / _LEAST_HZ


def is_judged_enough(trace: Trace) -> bool:
    """Whether finding nothing means that the flight was good."""
    if _airborne_s(trace) < WINDOW_S or not _is_steered(trace):
        return False
    return trace.kind == "flown" or (trace.kind == "foreign" and trace.logged.motors is not None)


def scope(trace: Trace) -> str:
    if trace.kind == "changed":
        return (
            "The commands are an open-loop replay with other settings than were flown. The vehicle "
            "did not answer to them, so nothing is concluded from them or from the observers."
        )
    if trace.driven:
        shadow = " The time in shadow is not held against our controller." * trace.shadowed
        return f"quat_control flew this.{shadow}"
    if trace.kind == "flown" and not trace.shadowed:
        return "Our commands never drove the motors in flight, so those are not judged."
    who = "Our controller ran in shadow" if trace.shadowed else "Our controller did not fly this"
    if onboard := trace.logged.onboard:
        name = f"{onboard.autopilot} {onboard.version}".strip()
        who = f"{name} wrote this, and is judged by its own setpoints. {who}"
    return (
        f"{who}: its commands are an open-loop replay, and nothing is concluded from them or from "
        "its observers."
    )


def unjudged(trace: Trace) -> list[str]:
    """Return a sentence for each thing that was not judged: what, and then why."""
    return [f"{what}: {why}." for what, why in _unjudged(trace)]


def _unjudged(trace: Trace) -> Iterator[tuple[str, str]]:
    ticks, logged = trace.timeline.ticks, trace.logged
    rate_hz = 1.0 / (trace.totals.usual_step_s or np.inf)
    if trace.between:
        kept = f"only {trace.from_s:.1f} to {trace.totals.duration_s:.1f} s were asked for"
        yield "The rest of the recording", kept
    if is_too_slow(trace):
        yield "Oscillation, vibration and impacts", f"{rate_hz:.2g} samples a second are too slow"
    elif not trace.has_gyro:
        yield "Vibration", "there is no gyro, so the rates are differences of the attitude"
    elif 0.0 < rate_hz < 5.0 * SHAKING_HZ - 1.0:
        yield f"Vibration above {0.5 * rate_hz:.0f} Hz", f"there are {rate_hz:.0f} samples a second"
    if len(ticks.time_s) and np.isnan(ticks.airborne).all():
        yield "Falls, and all but the hardest crashes", "nothing in it tells whether it flew"
    elif (airborne_s := _airborne_s(trace)) < WINDOW_S:
        why = f"it was in the air for only {airborne_s:.1f} s" if airborne_s else "it never flew"
        yield "Steady flight", why
    if not np.isfinite(ticks.peak_g).any():
        yield "Impacts", "there is no accelerometer"
    if not _is_steered(trace):
        yield "Tracking and oscillation", "there is no setpoint of whoever flew it"
    elif not trace.aimed:
        yield "The tracking of attitude", "there is only a setpoint of rates"
    if not np.isfinite(ticks.position_m).any():
        yield "Fly-aways, and the speed of a fall", "there is no position"
    elif not np.isfinite(ticks.target_m).any():
        yield "Fly-aways", "there is no position setpoint"
    if not trace.driven and logged.motors is None:
        yield "The motors' balance and limits", "the commands that drove them are not in it"
    if trace.kind == "foreign" and not trace.modes:
        yield "Modes and failsafes", "it holds none"


def _airborne_s(trace: Trace) -> float:
    step_s = max(TICK_S, trace.totals.usual_step_s)
    return float(np.nansum(trace.timeline.ticks.airborne) * step_s)


def _is_steered(trace: Trace) -> bool:
    ticks = trace.timeline.ticks
    steered = np.isfinite(ticks.tilt_error_deg) | np.isfinite(ticks.rate_error_rad_s)
    return bool(steered.sum() > _MOST_OF_THE_FLIGHT * np.nansum(ticks.airborne))
