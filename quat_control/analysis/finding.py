"""One thing that a report has to say."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quat_control.analysis.trace import Trace


class Finding(NamedTuple):
    kind: str
    title: str
    evidence: str
    advice: str  # Settings stand in backticks.
    minor: bool = False  # Worth knowing, but it does not spoil the flight.


def change(trace: Trace, name: str, factor: float, more: float = 0.0) -> str:
    """Return words for scaling or raising a parameter, with the new value if the old is known."""
    if trace.dispatcher is None or trace.kind != "flown":
        return f"`{name}` raised by {more:g}" if more else f"`{name}` at {factor:g} times its value"
    spec, value = next((s, v) for n, s, v in trace.dispatcher.params.entries() if n == name)
    wanted = np.clip(factor * np.atleast_1d(value) + more, *spec.limits)
    parts = [float(f"{part:.2g}") for part in wanted]
    return f"`{name}: {parts if np.ndim(value) else parts[0]}`"
