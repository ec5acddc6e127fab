"""Findings from how the samples came: gaps, a clock that goes back, and dropped input."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from quat_control.analysis.finding import Finding
from quat_control.analysis.timeline import TICK_S
from quat_control.analysis.trace import Trace

_GAP_S, _LONG_GAP_S = 0.02, 0.05
_SLIGHT = 0.01  # Of the recording.
_UNSEEN_S = 1.0


def timing(trace: Trace) -> Iterator[Finding]:
    totals = trace.totals
    if totals.longest_gap_s >= _GAP_S:
        advice = "Check the IMU's link and the computer's load, or whether only the log lost them."
        if trace.kind != "foreign":
            advice += " In flight, a gap as long as `safety.imu_timeout_s` stops the motors."
        elif trace.logged.onboard:
            advice = "Most likely only the log lost them: try a quicker card, or log less."
        slight = totals.missing_s < _SLIGHT * (totals.duration_s - trace.from_s)
        if trace.logged.onboard:  # Its log is no part of its loops, and may pause on the ground.
            slight |= (lost_s := _lost_in_the_air_s(trace)) < _UNSEEN_S
            if not lost_s and totals.longest_gap_s > _UNSEEN_S:
                advice = "The log paused, but not in the air."
        else:
            slight &= totals.longest_gap_s < _LONG_GAP_S
        yield Finding(
            "timing",
            f"The samples have {totals.gaps} gap{'s' * (totals.gaps > 1)}",
            f"The longest is {1e3 * totals.longest_gap_s:.0f} ms, at {totals.longest_gap_at_s:.1f} "
            f"s, where {1e3 * totals.usual_step_s:.3g} ms is usual. In all, "
            f"{totals.missing_s:.2f} s are missing.",
            advice,
            minor=slight,
        ).at(totals.longest_gap_at_s, totals.longest_gap_at_s + totals.longest_gap_s)
    if trace.clock_restarts:
        evidence = f"Jumps back: {trace.clock_restarts}. The charts join the pieces."
        advice = "Stamp the samples from a clock that is never set."
        yield Finding("timing", "The IMU's clock went back", evidence, advice)


def _lost_in_the_air_s(trace: Trace) -> float:
    ticks = trace.timeline.ticks
    steps_s = np.diff(ticks.time_s) - max(TICK_S, trace.totals.usual_step_s)
    aloft = (ticks.airborne[1:] != 0.0) & (ticks.airborne[:-1] != 0.0)
    return float(steps_s[aloft & (steps_s > TICK_S)].sum())


def dropped(trace: Trace) -> Iterator[Finding]:
    causes = Counter({"unusable IMU sample": trace.dropped})
    if trace.dispatcher and trace.kind != "foreign" and not trace.between:
        causes = trace.dispatcher.autopilot.dropped
    if total := sum(causes.values()):
        listed = "; ".join(f"{cause} ({count})" for cause, count in causes.most_common(3))
        yield Finding(
            "dropped",
            "Input was dropped",
            f"Beside {len(trace)} good samples: {listed}.",
            "Mend it at its source: no parameter makes the controller accept it.",
            minor=total < 0.005 * len(trace),
        )
