"""Findings from what the autopilot itself reported: failed rotors, faults, failsafes, errors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from quat_control.analysis.finding import Finding
from quat_control.analysis.mishaps import Crash, declares_a_crash, wrecked
from quat_control.analysis.remedies import remedy
from quat_control.analysis.rotor_failures import is_of_a_rotor
from quat_control.analysis.timeline import TICK_S
from quat_control.analysis.trace import Span, Trace
from quat_control.control import faults

_MOST_FAULTS = 4
_MOST_QUOTED = 3
_SAME_MOMENT_S = 0.05
EFFECTS_OF_MOTION = (faults.SOFTENED, faults.ERROR_GROWS, faults.ERROR_STILL_GROWS)
_EFFECTS_OF_A_ROTOR = (
    *EFFECTS_OF_MOTION,
    faults.OSCILLATES,
    faults.THRUST_LOW,
    faults.THRUST_GONE,
)
# Each of these leaves no position, which is what starts the failsafe.
_LOSES_POSITION = (
    faults.FIX_FROZEN,
    faults.FIX_LATE,
    faults.FIX_DETACHED,
    faults.FIX_DIVERGES,
    faults.FIX_DRIFTS,
    faults.FIX_JUMPED,
)


def failed_rotors(trace: Trace) -> Iterator[Finding]:
    if trace.kind == "foreign":
        return
    for rotor, failure in trace.rotor_failures.by_rotor.items():
        how = "died" if failure.dead else f"fell to {failure.health:.0%} of its thrust"
        evidence = f"The IMU showed it, until {failure.end_s:.1f} s."
        if any(span.name == faults.ROTOR_LOST for span in trace.faults):
            evidence += " That forced a landing."
        evidence += " Motion, vibration, balance and saturation are not judged in that time."
        title = f"Rotor {rotor} {how} at {failure.start_s:.1f} s"
        finding = Finding("rotor failure", title, evidence, remedy(faults.ROTOR_LOST), bad=True)
        yield finding.at(failure.start_s, failure.end_s)


def _is_put_down_to_a_rotor(trace: Trace, fault: Span) -> bool:
    if not trace.rotor_failures.by_rotor:
        return False
    follows = fault.name in _EFFECTS_OF_A_ROTOR and trace.rotor_failures.during(fault.start_s)
    return bool(follows) or is_of_a_rotor(fault.name)


def reported_faults(trace: Trace, crashes: list[Crash]) -> Iterator[Finding]:
    if trace.kind == "foreign":
        yield from _their_failsafes(trace, crashes)
        yield from _their_messages(trace, crashes)
    else:
        yield from _our_faults(trace, crashes)


def _our_faults(trace: Trace, crashes: list[Crash]) -> Iterator[Finding]:
    counts = Counter(span.name for span in trace.faults if not _is_put_down_to_a_rotor(trace, span))
    if trace.aimed and trace.windows.softened_for:  # The oscillation's own finding tells of it.
        del counts[faults.SOFTENED]
    if crashes:  # And so does the crash's.
        del counts[faults.CRASHED]
    losses = [span for span in trace.faults if span.name == faults.NO_POSITION]
    causes = [_cause_of(trace, loss) for loss in losses]
    if all(causes):
        del counts[faults.NO_POSITION]
    # The gravest are kept, and told in the order in which they came.
    kept = sorted(counts, key=lambda name: (name not in causes, -faults.ACTIONS.get(name, 0)))
    for name in (name for name in counts if name in kept[:_MOST_FAULTS]):
        first = next(span for span in trace.faults if span.name == name)
        evidence, when = _how_long(first, counts[name]), (first.start_s, first.end_s)
        if name in causes:
            first = losses[causes.index(name)]
            evidence += f" That left no position from {first.start_s:.1f} s."
        consequence = _consequence(trace, first)
        bad = consequence != "Fault" and _in_flight(trace, [], first.start_s - TICK_S, first.end_s)
        yield Finding("fault", f"{consequence}: {name}", evidence, remedy(name), bad=bad).at(*when)


def _cause_of(trace: Trace, loss: Span) -> str:
    """Return the fault of the fixes that held when the position was lost, if one did."""
    at_s = loss.start_s + _SAME_MOMENT_S
    held = {span.name for span in trace.faults if span.start_s <= at_s < span.end_s}
    return next((name for name in _LOSES_POSITION if name in held), "")


def _consequence(trace: Trace, fault: Span) -> str:
    modes = {mode.name for mode in trace.modes if mode.start_s <= fault.start_s <= mode.end_s}
    action = faults.ACTIONS.get(fault.name)
    if "killed" in modes:
        return "The motors were stopped"
    if action is faults.Action.LAND:
        return "Forced landing"
    unflyable = fault.name in (faults.NO_IMU, faults.IMU_FROZEN)
    return "Failsafe" if unflyable or ("failsafe" in modes and action) else "Fault"


def _in_flight(trace: Trace, crashes: list[Crash], from_s: float, to_s: float) -> bool:
    """Whether it may have been flying in this time."""
    ticks = trace.timeline.ticks
    during = (from_s - TICK_S <= ticks.time_s) & (ticks.time_s <= to_s + TICK_S)
    return bool(np.any(during & (ticks.airborne != 0.0) & ~wrecked(crashes, ticks.time_s)))


def _their_failsafes(trace: Trace, crashes: list[Crash]) -> Iterator[Finding]:
    spans = [span for span in trace.faults if not declares_a_crash(span.name)]
    flown = [span for span in spans if _in_flight(trace, crashes, span.start_s, span.end_s)]
    for name in list(dict.fromkeys(span.name for span in (*flown, *spans)))[:_MOST_FAULTS]:
        first = next(span for span in (*flown, *spans) if span.name == name)
        aloft = first in flown
        yield Finding(
            "failsafe",
            f"Failsafe{' on the ground' * (not aloft)}{f': {name}' * (name != 'failsafe')}",
            _how_long(first, sum(span.name == name for span in spans)),
            f"{trace.flown_by} reported it. Find the cause before it flies again.",
            minor=not aloft,
            bad=aloft,
        ).at(first.start_s, first.end_s)


def _their_messages(trace: Trace, crashes: list[Crash]) -> Iterator[Finding]:
    notes = [note for note in trace.messages if note.serious]
    notes = [note for note in notes if _in_flight(trace, crashes, note.time_s, note.time_s)]
    errors = [note for note in notes if note.level == "error"]
    if notes := errors or notes:
        first_s = {note.text: note.time_s for note in reversed(notes)}
        quoted = sorted(first_s, key=first_s.__getitem__)[:_MOST_QUOTED]
        what = f"{len(notes)} {notes[0].level}{'s' * (len(notes) > 1)}"
        yield Finding(
            "message",
            f"{trace.flown_by} logged {what} in flight",
            " ".join(f"At {first_s[text]:.1f} s: '{text}'." for text in quoted),
            "",
            minor=not errors,
        ).at(notes[0].time_s, notes[-1].time_s)


def _how_long(first: Span, count: int) -> str:
    evidence = f"From {first.start_s:.1f} s, for {first.end_s - first.start_s:.1f} s"
    return evidence + (f"; {count} times in all." if count > 1 else ".")
