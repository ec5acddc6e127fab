"""Long work, done a slice at a time so that IMU samples are answered in between."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

_SLICE_S, _PERIOD_S = 0.0004, 0.0005
_MAX_WAITING = 200  # Ten seconds of the journal, behind the chunk of a long trajectory.


class SlicedTasks:
    """Runs generators to their ends, in order. Each yields wherever it may be interrupted."""

    def __init__(self, node: Node) -> None:
        self._waiting: deque[Iterator[None]] = deque()
        clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_PERIOD_S, self._slice, clock=clock)
        self._timer.cancel()

    def start(self, task: Iterator[None]) -> None:
        """Do the first slice at once, so that short work is not put off."""
        self._waiting.append(task)
        while len(self._waiting) > _MAX_WAITING:  # Work is coming faster than slices clear it.
            self._advance()
        self._slice()
        if self._waiting:
            self._timer.reset()

    def finish(self) -> None:
        while self._waiting:
            self._advance()

    def drop(self, keep: int = 0) -> None:
        """Give up all but the oldest `keep` tasks."""
        while len(self._waiting) > keep:
            self._waiting.pop()

    def _slice(self) -> None:
        end = time.perf_counter() + _SLICE_S
        while self._waiting:
            self._advance()
            if time.perf_counter() > end:
                return
        self._timer.cancel()

    def _advance(self) -> None:
        try:
            next(self._waiting[0])
        except StopIteration:
            self._waiting.popleft()
