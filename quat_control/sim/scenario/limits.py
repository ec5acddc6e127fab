"""A scenario's pass limits, and how a flight is held against one."""

from __future__ import annotations

from dataclasses import MISSING, dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from quat_control.errors import InputError
from quat_control.files.schema import Settings, number, text
from quat_control.sim.scenario.history import MEASURES, History

MAX_DURATION_S = 3600.0
_INSTANT_S = 1e-6


class Check(NamedTuple):
    """A limit and what was measured. The value is None if there was nothing to measure."""

    name: str
    value: float | None
    limit: float
    passed: bool


@dataclass(frozen=True, kw_only=True)
class Limit(Settings):
    measure: str = text(MISSING, "What is limited.", tuple(MEASURES))
    from_s: float = number(0.0, "s", (0.0, MAX_DURATION_S), "Start of the window.")
    to_s: float = number(MISSING, "s", (0.0, MAX_DURATION_S), "End of the window.")
    max: float | None = number(None, "", (0.0, 1e6), "Limit on the largest value.")
    rms: float | None = number(None, "", (0.0, 1e6), "Limit on the root mean square.")
    settle_to: float | None = number(None, "", (0.0, 1e6), "It must come to stay below this...")
    within_s: float | None = number(None, "s", (0.0, MAX_DURATION_S), "...this soon after from_s.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.settle_to is None) != (self.within_s is None):
            raise InputError("settle_to and within_s must be given together")
        if [self.max, self.rms, self.settle_to].count(None) != 2:
            raise InputError("a limit needs exactly one of max, rms and settle_to")
        if self.from_s >= self.to_s:
            raise InputError(f"from_s is {self.from_s:g}; the window ends at {self.to_s:g} s")

    def check(self, history: History) -> Check:
        times, values = history.time_s, history.measure(self.measure)
        # The end is left out: an event at that time has already moved the target.
        inside = (times >= self.from_s - _INSTANT_S) & (times < self.to_s - _INSTANT_S)
        inside &= ~np.isnan(values)
        times, values = times[inside], values[inside]
        value: float | None = None
        if self.max is not None:
            name, limit = f"largest {self.measure}", self.max
            value = float(values.max()) if len(values) else None
        elif self.rms is not None:
            name, limit = f"rms {self.measure}", self.rms
            value = float(np.sqrt(np.mean(values**2))) if len(values) else None
        else:
            name = f"seconds for {self.measure} to settle to {self.settle_to:g}"
            limit, outside = self.within_s or 0.0, np.flatnonzero(values > (self.settle_to or 0.0))
            settled = outside[-1] + 1 if len(outside) else 0
            if settled < len(times):
                value = round(abs(float(times[settled]) - self.from_s), 6)
        # With no fault injected there is no travel to hold against the vehicle.
        idle = self.measure == "travel_m" and history.injected_s == inf
        name += f", {self.from_s:g} to {self.to_s:g} s"
        return Check(name, value, limit, idle or (value is not None and value <= limit))
