"""Sequences that wait for answers: generators, which a bridge's `tick` advances by one step."""

from __future__ import annotations

from collections.abc import Callable, Iterator

Steps = Iterator[None]


class Refused(Exception):
    """Ends a sequence, and says why."""


class Clock:
    """The bridge's time, as of its last tick."""

    now = 0.0

    def pause(self, seconds: float, until: Callable[[], bool] = lambda: False) -> Steps:
        end = self.now + seconds
        yield
        while self.now < end and not until():
            yield
