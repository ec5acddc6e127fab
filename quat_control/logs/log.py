"""What every kind of recording offers to replay, reports and the player."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from quat_control.logs.journal import Keyframe
from quat_control.state import Event


class Commanded(NamedTuple):
    """The thrusts that were sent in answer to the IMU sample with this stamp."""

    time_s: float
    thrusts_n: tuple[float, ...]


class Message(NamedTuple):
    """One serialised message for an input topic of the controller, and when it was recorded."""

    time_ns: int
    topic: str
    data: bytes


Entry = Keyframe | Commanded | Event


class FlightLog(ABC):
    """An open recording. It is read as a stream, and can be read again from the start."""

    topic: str
    """Where in the recording the IMU samples come from."""

    keyframe: Keyframe | None = None
    """How our controller stood at the start, if the recording has its journal."""

    input_topics: tuple[str, ...]
    """The controller's input topics, by their relative names, that `messages` yields."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.refused: Counter[str] = Counter()

    def __enter__(self) -> FlightLog:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    @abstractmethod
    def entries(self) -> Iterator[Entry]:
        """Yield the controller's events in order.

        A keyframe comes first and after each gap, if there is a journal. A `Commanded` comes
        ahead of its sample.
        """

    @abstractmethod
    def messages(self) -> Iterator[Message]:
        """Yield the controller's inputs as ROS messages, in order of time."""

    @abstractmethod
    def close(self) -> None: ...
