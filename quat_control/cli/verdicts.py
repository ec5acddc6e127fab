"""A flight's verdict as every command prints it."""

from __future__ import annotations

from typing import Any

from quat_control.analysis.findings import verdict
from quat_control.analysis.trace import Trace


def as_json(trace: Trace) -> dict[str, Any]:
    result = verdict(trace)
    return {
        "verdict": result.grade,
        "headline": result.headline,
        "not_judged": result.unjudged,
        "flown_by": trace.flown_by or None,
        "settings_flown": trace.chosen_settings,
        "findings": [finding.as_dict() for finding in result.findings],
    }


def as_text(trace: Trace) -> str:
    result = verdict(trace)
    lines = [f"{trace.label}: {result.headline}"]
    lines += [f"- {f.title}. {f.evidence} {f.advice}".rstrip() for f in result.findings]
    if result.unjudged:
        lines += ["Not judged:", *(f"- {sentence}" for sentence in result.unjudged)]
    # A log's own messages are quoted, and must not drive the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
