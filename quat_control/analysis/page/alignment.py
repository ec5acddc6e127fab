"""Which moments of overlaid flights are drawn at the same time."""

from __future__ import annotations

from collections.abc import Sequence
from math import isfinite

from quat_control.analysis.trace import Trace
from quat_control.errors import InputError

ALIGN_HELP = (
    "overlay flights by their start, takeoff or first step, or by one time for each, as in 12.5,3"
)
_TITLES = {"start": "the starts", "takeoff": "the take-offs", "step": "the first steps"}
_GIVEN = "the times given"


def check_align(text: str, flights: int) -> list[float] | None:
    """Return the times that `--align` gives, or None if it names a kind of moment."""
    if text in _TITLES:
        return None
    try:
        times_s = [float(part) for part in text.split(",")]
    except ValueError:
        times_s = []
    if len(times_s) != flights or not all(map(isfinite, times_s)):
        raise InputError(
            f"--align is '{text}'; expected {', '.join(_TITLES)}, or a time in seconds for each "
            f"of the {flights} flights, with commas between"
        )
    return times_s


def alignments(traces: Sequence[Trace], align: str) -> tuple[dict[str, list[float]], str]:
    """Return what each possible alignment adds to each flight's times, and any warning.

    The chosen one comes first. The first flight always keeps its own times.
    """
    moments: dict[str, Sequence[float | None]] = {
        _TITLES["start"]: [0.0] * len(traces),
        _TITLES["takeoff"]: [trace.detail.takeoff_s for trace in traces],
        _TITLES["step"]: [min((s.time_s for s in t.steps.found), default=None) for t in traces],
    }
    if given_s := check_align(align, len(traces)):
        moments[_GIVEN] = given_s
    chosen, shifts = _TITLES.get(align, _GIVEN), {}
    for title in sorted(moments, key=lambda title: title != chosen):
        known_s = [time_s for time_s in moments[title] if time_s is not None]
        if len(known_s) == len(traces):
            shifts[title] = [known_s[0] - time_s for time_s in known_s]
    lacking = [t.label for t, time_s in zip(traces, moments[chosen], strict=True) if time_s is None]
    warning = f"No {align} was found in {', '.join(lacking)}, so the starts are aligned."
    return shifts, warning if lacking and len(traces) > 1 else ""
