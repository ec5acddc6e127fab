"""One thing that a report has to say."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from quat_control.analysis.steps import AXES
from quat_control.analysis.trace import Trace


class Finding(NamedTuple):
    kind: str
    title: str
    evidence: str
    advice: str  # Settings stand in backticks.
    minor: bool = False  # Worth knowing, but it does not spoil the flight.
    bad: bool = False  # The flight failed: it must not be flown again as it is.
    from_s: float | None = None  # From the log's start. None if it has no time.
    to_s: float | None = None
    settings: Mapping[str, Any] = MappingProxyType({})  # As `--set` takes them.
    checked: bool = False  # The settings were flown in the simulator, and worked.

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return self._asdict() | {"settings": dict(self.settings)}


def change(
    trace: Trace, name: str, factor: float, more: float = 0.0, axes: tuple[int, ...] = ()
) -> str:
    """Return words for scaling or raising a parameter, with the new value if the old is known.

    `axes` picks from a parameter that has a value for each of roll, pitch and yaw.
    """
    if trace.dispatcher is None or trace.kind != "flown":
        which = f" for {' and '.join(AXES[axis] for axis in axes)}" * bool(axes)
        how = f"raised by {more:g}" if more else f"at {factor:g} times its value"
        return f"`{name}` {how}{which}"
    spec, value = next((s, v) for n, s, v in trace.dispatcher.params.entries() if n == name)
    parts = np.atleast_1d(value).tolist()
    for index in axes or range(len(parts)):
        parts[index] = float(f"{np.clip(factor * parts[index] + more, *spec.limits):.2g}")
    return f"`{name}: {parts if np.ndim(value) else parts[0]}`"
