"""What every kind of recording offers to replay, reports and the player."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from quat_control.logs.journal import Keyframe
from quat_control.logs.onboard import MotorUnit as MotorUnit
from quat_control.logs.onboard import Onboard
from quat_control.messages import cdr
from quat_control.messages.conversions import write_event
from quat_control.rotations.floats import Quat
from quat_control.state import Event, Fix, ImuSample

_LAST_STAMP_S = 2.0**31 - 1.0


class Commanded(NamedTuple):
    """The thrusts that were sent in answer to the IMU sample with this stamp."""

    time_s: float
    thrusts_n: tuple[float, ...]


class MotorCommands(NamedTuple):
    """A command for each motor, in the file's own order, on the clock of the IMU samples."""

    time_s: float
    values: tuple[float, ...]
    unit: MotorUnit


class Target(NamedTuple):
    """The attitude that another autopilot was aiming for, and its share of full thrust."""

    time_s: float
    orientation_wxyz: Quat
    thrust_fraction: float | None = None


class Message(NamedTuple):
    """One serialised message for an input topic of the controller, and when it was recorded."""

    time_ns: int
    topic: str
    data: bytes


Entry = Keyframe | Commanded | Event


class FlightLog(ABC):
    """An open recording. It is read as a stream, and can be read again from the start.

    All that comes out is in ENU and FLU, and in SI units.
    """

    topic: str
    """Where in the recording the IMU samples come from. Empty for a plain table."""

    keyframe: Keyframe | None = None
    """How our controller stood at the start, if the recording has its journal."""

    input_topics: tuple[str, ...]
    """The controller's input topics, by their relative names, that `messages` yields."""

    def __init__(self, path: Path, progress: Callable[[float], None] = lambda share: None) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.inferences: list[str] = []
        """Each thing that was worked out from the content, in words."""
        self.refused: Counter[str] = Counter()
        self.progress = progress
        """Called now and then with the share of the recording that this pass has read."""

    def __enter__(self) -> FlightLog:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def infer(self, text: str) -> None:
        if text not in self.inferences:
            self.inferences.append(text)

    @abstractmethod
    def entries(self) -> Iterator[Entry]:
        """Yield the controller's events in order.

        A keyframe comes first and after each gap, if there is a journal. A `Commanded` comes
        ahead of its sample.
        """

    def motors(self) -> Iterator[MotorCommands]:
        """Yield the motor commands in the recording, ours or another autopilot's."""
        return iter(())

    def targets(self) -> Iterator[Target]:
        """Yield another autopilot's own attitude setpoints."""
        return iter(())

    def onboard(self) -> Onboard | None:
        """Return what the autopilot that wrote this log says of the flight, if another one did."""
        return None

    def messages(self) -> Iterator[Message]:
        """Yield the controller's inputs as ROS messages, in order of time."""
        for entry in self.entries():
            if isinstance(entry, Fix) and entry.orientation_wxyz is None:
                continue  # Its message would claim a heading.
            if isinstance(entry, ImuSample | Fix):
                if not 0.0 <= entry.time_s < _LAST_STAMP_S:
                    self.warn("times below 0 s or past 2^31 s fit no ROS stamp, and are not played")
                    continue
                for topic, msg in write_event(cdr.make, entry, entry.time_s):
                    if topic in self.input_topics:
                        yield Message(round(entry.time_s * 1e9), topic, cdr.serialize(msg))

    @abstractmethod
    def close(self) -> None: ...
