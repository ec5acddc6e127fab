"""A bag as a flight log: from its journal if it has one, otherwise from its topics."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Collection, Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from quat_control.errors import InputError, suggest
from quat_control.logs import journal
from quat_control.logs.bag import ros1_reader
from quat_control.logs.bag.poses import PARTS as POSE_TYPES
from quat_control.logs.bag.poses import read_pose
from quat_control.logs.bag.ros2_reader import BagReader
from quat_control.logs.bag.units import BagUnits
from quat_control.logs.inference import differencing, plausibility
from quat_control.logs.inference.imu_choice import Content, judge
from quat_control.logs.log import Commanded, Entry, FlightLog, Message, MotorCommands
from quat_control.logs.options import LogOptions
from quat_control.logs.px4 import bag as px4_bag
from quat_control.messages import cdr
from quat_control.messages.conversions import (
    JOINT_NAMES,
    READERS,
    TYPES,
    read_imu,
    read_speeds,
    seconds,
)
from quat_control.state import Event, Fix, ImuSample

_IMU = "imu/data"
_HELD_CHUNKS = 20  # A recorder may hear a chunk before the commands that belong to it.
_STUDIED_SAMPLES = 5000
_SETPOINT = re.compile(r"command_|setpoint|goal|target|desired|reference|initialpose")


class Px4Messages(Exception):
    """The samples of this bag are in px4_msgs, so it is read as a log of PX4."""


class BagLog(FlightLog):
    def __init__(
        self, path: Path, topic: str | None, options: LogOptions, progress: Callable[[float], None]
    ) -> None:
        super().__init__(path, progress)
        self._bag = (ros1_reader.Ros1Reader if _is_ros1(path) else BagReader)(path, self.warn)
        self._options, self._differenced = options, False
        self._units = BagUnits([], "", LogOptions())
        self._content = cache(self._judge)
        try:
            self._choose(topic)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._bag.close()

    def entries(self) -> Iterator[Entry]:
        self.refused.clear()
        if self._journal is not None:
            return self._from_journal(self._journal)
        events = self._from_topics()
        return differencing.with_rates(events, self.warn) if self._differenced else events

    def motors(self) -> Iterator[MotorCommands]:
        if name := self._own("thrusters"):
            for *_, data in self._stream([name]):
                msg = self._parse(name, data)
                try:
                    yield MotorCommands(seconds(msg.header.stamp), read_speeds(msg), "rad/s")
                except InputError:  # Someone else's topic.
                    return

    def messages(self) -> Iterator[Message]:
        changed = self._units.differ or self._differenced
        return super().messages() if changed else self._as_recorded()

    def _as_recorded(self) -> Iterator[Message]:
        content = self._content(self.topic) if _IMU in self.input_topics else None
        for name, time_ns, data in self._bag.messages(self._inputs):
            topic = self._inputs[name]
            msg = self._parse(name, data)
            if topic == _IMU and content and not (content.has_orientation and content.has_stamps):
                if not content.has_orientation:
                    msg.orientation_covariance = msg.orientation_covariance.copy()
                    msg.orientation_covariance[0] = -1.0
                if not content.has_stamps:
                    msg.header.stamp.sec, msg.header.stamp.nanosec = divmod(time_ns, 10**9)
                data = cdr.serialize(msg)
            yield Message(time_ns, topic, data)

    def _choose(self, asked: str | None) -> None:
        imus = self._of_type(TYPES[_IMU])
        poses = [name for kind in POSE_TYPES for name in self._of_type(kind)]
        journals = {
            name: keyframe
            for name in self._of_type(TYPES["controller/journal"])
            if name.endswith("/journal") and (keyframe := self._first_keyframe(name))
        }
        if px4_bag.has_gyro(self._bag.types) and isinstance(self._bag, BagReader):
            if asked is None and not imus and not journals:
                raise Px4Messages
            if asked is not None and "/" + asked.strip(" /") in px4_bag.sources_in(self._bag.types):
                raise Px4Messages
        if asked is not None:
            asked = self._named(asked, [*imus, *journals, *poses])
            journals = {
                name: keyframe
                for name, keyframe in journals.items()
                if asked in (name, f"{_namespace(name)}/{_IMU}")
            }
        if len(journals) > 1:
            raise InputError(
                f"{self.path}: holds the flights of several controllers; "
                f"give {self._options.called('topic')} one of {', '.join(journals)}"
            )
        self._journal: str | None = next(iter(journals), None)
        self.keyframe = next(iter(journals.values()), None)
        if self._journal is None:
            self.topic = asked or self._best(imus or [n for n in poses if not _SETPOINT.search(n)])
            self._describe(self.topic)
        else:
            own = f"{_namespace(self._journal)}/{_IMU}"
            self.topic = own if own in imus else imus[0] if len(imus) == 1 else self._journal
        self._space = _namespace(self._journal or self.topic)
        self._inputs = {self.topic: _IMU} if self.topic in imus else {}
        for topic in READERS:
            if topic != _IMU and (name := self._own(topic)):
                self._inputs[name] = topic
        self.input_topics = tuple(self._inputs.values())
        if self.topic in poses:
            self._inputs, self.input_topics = {}, (_IMU, "pose")

    def _named(self, asked: str, choices: list[str]) -> str:
        for name in choices:
            if name.strip("/") == asked.strip().strip("/"):
                return name
        if not choices:
            raise self._no_imu()
        found = self._bag.types.get("/" + asked.strip("/"))
        cause = f"holds {found}, not IMU samples" if found else "is not in the bag, or is empty"
        raise InputError(f"{self.path}: topic '{asked}' {cause}; {suggest(asked, choices)}")

    def _best(self, imus: list[str]) -> str:
        if not imus:
            raise self._no_imu()
        best = max(imus, key=lambda n: (self._content(n), n.endswith(_IMU), self._bag.counts[n]))
        rivals = [n for n in imus if n != best and self._content(n) == self._content(best)]
        if rivals:
            chooser = self._options.called("topic")
            self.warn(f"took {best}, but {', '.join(rivals)} would do too; {chooser} chooses")
        else:
            self.infer(f"samples are {best}" + ", the fullest of several" * (len(imus) > 1))
        return best

    def _describe(self, name: str) -> None:
        content = self._content(name)
        if not content.has_orientation:
            self.warn(f"{name} carries no real orientation, so that field is taken as absent")
        is_imu = self._bag.types[name] == TYPES[_IMU]
        self._differenced = not is_imu or (content.orientation_moves and not content.has_rates)
        if self._differenced:
            self.infer(differencing.INFERENCE)
        elif not content.has_rates:
            self.warn(f"{name} carries no angular velocity")
        if not content.has_stamps:
            self.warn(f"the stamps of {name} never change, so the times of recording are used")
        self._units = self._find_units(name, content)
        self.inferences += self._units.notes
        self.warnings += self._units.warnings

    def _find_units(self, name: str, content: Content) -> BagUnits:
        first = list(islice(self._bag.messages([name]), _STUDIED_SAMPLES))
        samples = [
            _as_meant(self._sample(name, data), content, time_ns) for _, time_ns, data in first
        ]
        frame_id = self._parse(name, first[0][2]).header.frame_id if first else ""
        return BagUnits(samples, frame_id, self._options)

    def _no_imu(self) -> InputError:
        held = ", ".join(sorted(self._bag.types)[:12]) or "no messages"
        return InputError(f"{self.path}: has no {TYPES[_IMU]} topic, and no pose; it holds {held}")

    def _of_type(self, type_name: str) -> list[str]:
        return sorted(name for name, found in self._bag.types.items() if found == type_name)

    def _own(self, topic: str) -> str | None:
        name = f"{self._space}/{topic}"
        return name if self._bag.types.get(name) == TYPES[topic] else None

    def _parse(self, name: str, data: bytes) -> Any:
        try:
            return cdr.deserialize(data, self._bag.types[name])
        except Exception:  # rosbags lets struct's and the codecs' errors through.
            raise InputError(f"{self.path}: {name} holds a damaged message") from None

    def _judge(self, name: str) -> Content:
        return judge(self._sample(name, data) for *_, data in self._bag.messages([name]))

    def _sample(self, name: str, data: bytes) -> ImuSample:
        msg = self._parse(name, data)
        return read_imu(msg) if msg.__msgtype__ == TYPES[_IMU] else read_pose(msg)[1]

    def _stream(self, names: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        total = sum(self._bag.counts[name] for name in set(names))
        for count, message in enumerate(self._bag.messages(names)):
            if not count % 1000:
                self.progress(count / total)
            yield message

    def _first_keyframe(self, name: str) -> journal.Keyframe | None:
        texts = (self._parse(name, data).data for *_, data in self._bag.messages([name]))
        for text in journal.joined(texts):
            if not text.startswith(journal.MARK):
                return None  # Someone else's topic.
            try:
                chunk = journal.parse_chunk(text)
            except InputError as error:
                raise InputError(f"{self.path}: {error}") from None
            if chunk and chunk.keyframe:
                return chunk.keyframe
        self.warn(f"{name} holds no keyframe, so it was not used")
        return None

    def _from_journal(self, name: str) -> Iterator[Entry]:
        commands: deque[Commanded] = deque()

        def chunks() -> Iterator[str]:
            held: deque[str] = deque()
            for topic, _, data in self._stream([name, self._own("thrusters") or name]):
                msg = self._parse(topic, data)
                if topic != name:
                    efforts = zip(msg.name, msg.effort.tolist(), strict=False)
                    thrusts = tuple(f for name, f in efforts if name not in JOINT_NAMES)
                    commands.append(Commanded(seconds(msg.header.stamp), thrusts))
                    continue
                held.append(msg.data)
                if len(held) > _HELD_CHUNKS:
                    yield held.popleft()
            yield from held

        for entry in journal.follow(chunks(), self.warn):
            while commands:
                yield commands.popleft()
            yield entry

    def _from_topics(self) -> Iterator[Event]:
        content = self._content(self.topic)
        # With no commands the vehicle only holds level, which takes nothing but the IMU.
        commanded = any(topic.startswith("command_") for topic in self.input_topics)
        for name, time_ns, data in self._stream(self._inputs if commanded else [self.topic]):
            msg, fix = self._parse(name, data), None
            try:
                if name in self._inputs:
                    event = READERS[self._inputs[name]](msg)
                else:
                    fix, event = read_pose(msg)
            except InputError as error:
                self.refused[f"{name}: {error}"] += 1
                continue
            if isinstance(event, ImuSample):
                event = self._units.to_ros(_as_meant(event, content, time_ns))
                if fix:
                    fix = Fix(event.time_s, *fix[1:])
                    yield plausibility.fix_from_ned(fix) if self._units.ned else fix
            yield event


def _as_meant(sample: ImuSample, content: Content, time_ns: int) -> ImuSample:
    if not content.has_orientation:
        sample = sample._replace(orientation_wxyz=None)
    return sample if content.has_stamps else sample._replace(time_s=time_ns * 1e-9)


def _is_ros1(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(len(ros1_reader.MAGIC)) == ros1_reader.MAGIC


def _namespace(topic: str) -> str:
    """Return '/a' for '/a/imu/data', '/a/imu' and '/a/controller/journal'."""
    return re.sub(r"(/imu|/[^/]+(?=/journal$))?/[^/]*$", "", topic, count=1)
