"""The verdict on a flight: how it went, what went wrong, and what could not be judged."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from quat_control.analysis.balance import balance
from quat_control.analysis.course import course
from quat_control.analysis.finding import Finding
from quat_control.analysis.mishaps import crashes, mishaps
from quat_control.analysis.motion import motion
from quat_control.analysis.reported_faults import EFFECTS_OF_MOTION, failed_rotors, reported_faults
from quat_control.analysis.saturation import saturation
from quat_control.analysis.scope import is_judged_enough, is_too_slow, scope, unjudged
from quat_control.analysis.timing import dropped, timing
from quat_control.analysis.trace import Trace
from quat_control.analysis.vibration import vibration

Grade = Literal["good", "look", "bad", "unknown"]


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    headline: str
    scope: str  # Who flew, and so what could be judged.
    unjudged: list[str]  # A sentence for each thing that could not be, with the reason.
    findings: list[Finding]  # A crash first, then each cause ahead of its effects.

    @property
    def good(self) -> bool:
        return self.grade == "good"


def verdict(trace: Trace) -> Verdict:
    trace.finish()
    findings = sorted((_advised(trace, f) for f in _findings(trace)), key=lambda f: f.minor)
    count = sum(not finding.minor for finding in findings)
    grade: Grade
    if worst := next((finding for finding in findings if finding.bad), None):
        grade, headline = "bad", f"A bad flight. {worst.title}"
    elif is_too_slow(trace):
        grade, headline = "unknown", "No verdict: the samples are too slow to judge"
    elif count:
        grade, headline = "look", f"{count} thing{'s' * (count > 1)} to look at"
    elif is_judged_enough(trace):
        grade, headline = "good", "A good, clean flight: nothing to change"
        if findings:
            headline = f"A good flight, with {len(findings)} remark{'s' * (len(findings) > 1)}"
    else:
        grade, headline = "unknown", "No verdict: too little could be judged"
    return Verdict(grade, headline, scope(trace), unjudged(trace), findings)


def _findings(trace: Trace) -> list[Finding]:
    wrecks = crashes(trace)
    struck = list(mishaps(trace, wrecks))
    moved = list(motion(trace, wrecks))
    reported = list(reported_faults(trace, wrecks))
    began_moving = trace.faults and trace.faults[0].name in EFFECTS_OF_MOTION
    unsteady = any(finding.kind in ("oscillation", "control") for finding in moved)
    fell = any(finding.kind == "fall" for finding in struck)
    strayed = [f for f in course(trace, wrecks) if not fell and (f.bad or not unsteady)]
    if fell or strayed:  # Whatever took it there also spoilt its step.
        moved = [finding for finding in moved if not finding.title.startswith("Steps in position")]
    shaking = list(vibration(trace, unsteady or bool(wrecks)))
    return [
        *(finding for finding in struck if finding.kind == "crash"),
        *failed_rotors(trace),
        *((*moved, *reported) if began_moving else (*reported, *moved)),
        *(finding for finding in struck if finding.kind != "crash"),
        *strayed,
        *shaking,
        *balance(trace, wrecks),
        *saturation(trace, wrecks, unsteady, any(not finding.minor for finding in shaking)),
        *timing(trace),
        *dropped(trace),
    ]


def _advised(trace: Trace, finding: Finding) -> Finding:
    if (advice := trace.advice.get(finding.title)) is None:
        return finding
    if not advice.settings:
        return finding._replace(advice=f"{finding.advice} {advice.text}".strip())
    return finding._replace(advice=advice.text, settings=advice.settings, checked=True)
