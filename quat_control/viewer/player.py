"""Which frame of a recording is due. The caller gives the time."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from math import inf
from statistics import median

LATE_S = 0.05
_WARNING_S = 2.0  # Long enough to be read.
JUMP_S = 1.0  # How long a jump of the clock is played for, and the shortest that counts as one.
_LONGEST_STEP_S = 60.0
_NEIGHBOURS = 5  # Steps on each side, which show the usual one.


class Player:
    """With no `period_s` it keeps real time, and skips frames to do so. With one it skips none."""

    def __init__(self, times: Sequence[float]) -> None:
        self._times = times
        self.index = 0
        self.state = "stopped"  # Or playing, paused, scrubbing or ended.
        self.period_s: float | None = None
        self._shown_s = 0.0  # When the present frame was due.
        self._late_s, self._late_until_s = 0.0, -inf
        self.jump: tuple[int, float] | None = None
        """The frame after the last jump of the clock that was cut short, and the jump's seconds."""

    @property
    def playing(self) -> bool:
        return self.state == "playing"

    @property
    def due_s(self) -> float:
        """When the next frame is due."""
        if not self.playing or self.index + 1 >= len(self._times):
            return inf
        return self._shown_s + (self.period_s or (JUMP_S if self._at_jump else self._step_s))

    @property
    def _step_s(self) -> float:
        return self._times[self.index + 1] - self._times[self.index]

    @property
    def _at_jump(self) -> bool:
        """Whether the next step is a jump or a gap, and not that of a slow recording."""
        if self._step_s <= JUMP_S:
            return False
        times, index = self._times, self.index
        near = range(max(index - _NEIGHBOURS, 0), min(index + _NEIGHBOURS + 1, len(times) - 1))
        usual_s = median([times[i + 1] - times[i] for i in near if i != index] or [0.0])
        return self._step_s > min(10.0 * usual_s, _LONGEST_STEP_S)

    def late_s(self, now_s: float) -> float:
        """Return the last lateness over LATE_S, for a little while, and otherwise zero."""
        return self._late_s if now_s < self._late_until_s else 0.0

    def play(self, now_s: float) -> None:
        if not self.playing:
            if self.index + 1 >= len(self._times):
                self.index = 0
            self.state, self._shown_s = "playing", now_s

    def pause(self) -> None:
        if self.playing:
            self.state = "paused"

    def stop(self) -> None:
        self.state, self.index, self._late_until_s = "stopped", 0, -inf
        self.jump = None

    def seek(self, index: int) -> None:
        self.state, self.index = "scrubbing", max(0, min(index, len(self._times) - 1))

    def set_period(self, period_s: float | None, now_s: float) -> None:
        if period_s != self.period_s:
            self.period_s, self._shown_s = period_s, now_s

    def advance(self, now_s: float, growing: bool = False) -> None:
        """`growing` says that more frames may come, so that the last is not the end."""
        if now_s >= (due_s := self.due_s):
            if (late_s := now_s - due_s) > LATE_S:
                self._late_s, self._late_until_s = late_s, now_s + _WARNING_S
            if self.period_s:
                self.index += 1
                self._shown_s = due_s if late_s < self.period_s else now_s
            elif self._at_jump:
                self.jump = self.index + 1, self._step_s
                self.index, self._shown_s = self.index + 1, due_s
            else:
                before_s = self._times[self.index]
                reached = bisect_right(self._times, before_s + (now_s - self._shown_s)) - 1
                self.index = max(reached, self.index + 1)
                self._shown_s += self._times[self.index] - before_s
        if self.playing and self.index + 1 >= len(self._times):
            self.state, self._shown_s = "playing" if growing else "ended", now_s
