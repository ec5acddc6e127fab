"""The timetable of a flight with no position: hover, come down, and do not take for ever."""

from __future__ import annotations

from typing import Final

from quat_control.config import Params
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import EBB_S, Estimate

# It is overdue once it has had so many times the time that its height needs, and some more.
_ALLOWANCE: Final = 1.5
_GRACE_S: Final = 3.0

# Overdue, it gains its own speed again in that time.
_HASTE_S: Final = 15.0
_MOST_HASTE: Final = 2.5


class BlindSchedule(Stateful):
    SAVED = ("active", "elapsed_s", "sinking_s", "due_s", "ebb_s")

    def __init__(self) -> None:
        self.end()

    def end(self) -> None:
        self.active = False
        self.elapsed_s = self.sinking_s = self.due_s = 0.0
        self.ebb_s = 0.0
        """How long it has been overdue with nothing to confirm that it sinks."""

    def advance(self, params: Params, estimate: Estimate, height_m: float, landing: bool) -> bool:
        """Move on by one sample. Return whether the thrust has ebbed to nothing."""
        dt = estimate.sample.dt
        if not self.active:
            self.active = True
            needed_s = height_m / params.position.landing_speed_m_s
            self.due_s = _ALLOWANCE * needed_s + _GRACE_S
        self.elapsed_s += dt
        if landing or estimate.fix_condemned or self.elapsed_s > params.safety.blind_hold_s:
            self.sinking_s += dt
        if self.sinking_s > self.due_s and not estimate.corroborated:
            self.ebb_s += dt
        else:
            self.ebb_s = max(self.ebb_s - dt, 0.0)
        return self.ebb_s > EBB_S

    def climb_m_s(self, params: Params) -> float:
        if not self.sinking_s:
            return 0.0
        haste = 1.0 + max(self.sinking_s - self.due_s, 0.0) / _HASTE_S
        return -params.position.landing_speed_m_s * min(haste, _MOST_HASTE)
