"""The messages of a ROS 1 bag, as ROS 2 would serialise them.

rosbags' own reader refuses a bag with no index, which is what a crash leaves, and keeps an entry
in memory for every message. So the records are walked here, and rosbags translates the messages.
"""

from __future__ import annotations

import io
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from quat_control.errors import InputError
from quat_control.logs.bag.recovery import MAX_CHUNK_BYTES, unpack
from quat_control.logs.truncation import open_written
from quat_control.messages import cdr

MAGIC = b"#ROSBAG V"
_START = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = 2, 5, 6, 7
_LONGEST_HEADER = 2**20


class _Record(NamedTuple):
    place: int
    op: int
    fields: dict[bytes, bytes]
    size: int


class Ros1Reader:
    """`types` and `counts` are by topic, and list only topics that hold messages."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path, self._warn = path, warn
        self._connections: dict[bytes, tuple[str, str]] = {}
        self._chunks: dict[int, Counter[bytes]] = {}
        try:
            with open_written(path) as stream:
                self._survey(stream)
        except (KeyError, ValueError, struct.error) as error:
            cause = str(error) if isinstance(error, InputError) else "a record is damaged"
            raise InputError(f"{path}: cannot be read as a ROS 1 bag: {cause}") from None
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        for held in self._chunks.values():
            for key in held.keys() & self._connections.keys():
                topic, type_name = self._connections[key]
                self.types.setdefault(topic, type_name)
                self.counts[topic] += held[key]

    def close(self) -> None:
        """The file is open only while it is read."""

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        """Yield the topic, the time of recording in nanoseconds, and the bytes."""
        wanted = {
            key: (topic, type_name)
            for key, (topic, type_name) in self._connections.items()
            if topic in topics and type_name == self.types.get(topic)
        }
        translate = cdr.typestore().ros1_to_cdr
        with open_written(self.path) as stream:
            for place in sorted(
                p for p, held in self._chunks.items() if wanted.keys() & held.keys()
            ):
                stream.seek(place)
                for record, data in self._inside(stream, next(_records(stream), None)):
                    if record.op == _MESSAGE and (
                        found := wanted.get(record.fields.get(b"conn", b""))
                    ):
                        try:
                            sec, nanosec = struct.unpack("<II", record.fields[b"time"])
                            message = bytes(translate(data, found[1]))
                        except Exception:  # rosbags lets struct's errors and assertions through.
                            self._warn(f"damaged messages of {found[0]} were left out")
                            continue
                        yield found[0], sec * 10**9 + nanosec, message

    def _survey(self, stream: BinaryIO) -> None:
        if stream.read(len(_START)) != _START:
            raise InputError("only format 2.0 is read")
        if (header := next(_records(stream), None)) is None:
            raise InputError("it is cut off before its first message")
        first = stream.tell() + header.size
        (index,) = struct.unpack("<Q", header.fields[b"index_pos"])
        (chunks,) = struct.unpack("<I", header.fields[b"chunk_count"])
        if 0 < index <= self.path.stat().st_size:
            stream.seek(index)
            with suppress(KeyError, ValueError, struct.error):  # The chunks can do without it.
                self._read_index(stream)
                if len(self._chunks) == chunks:
                    return
        self._warn("the bag was never closed, or is cut off; all that is whole was read")
        self._chunks.clear()
        stream.seek(first)
        for chunk in _records(stream):
            if chunk.op == _CHUNK:
                held = self._chunks[chunk.place] = Counter()
                for record, data in self._inside(stream, chunk):
                    if record.op == _CONNECTION:
                        self._connect(record, data)
                    elif record.op == _MESSAGE:
                        held[record.fields[b"conn"]] += 1
                if not chunk.size:
                    break

    def _read_index(self, stream: BinaryIO) -> None:
        for record in _records(stream):
            if len(data := stream.read(min(record.size, MAX_CHUNK_BYTES))) < record.size:
                break
            if record.op == _CONNECTION:
                self._connect(record, data)
            elif record.op == _CHUNK_INFO:
                held = Counter(dict(struct.iter_unpack("<4sI", data)))
                self._chunks[struct.unpack("<Q", record.fields[b"chunk_pos"])[0]] = held

    def _connect(self, record: _Record, data: bytes) -> None:
        topic = "/" + record.fields[b"topic"].decode().strip("/")
        type_name = _fields(data)[b"type"].decode().replace("/", "/msg/")
        self._connections[record.fields[b"conn"]] = topic, type_name

    def _inside(self, stream: BinaryIO, chunk: _Record | None) -> Iterator[tuple[_Record, bytes]]:
        """Yield the whole records of a chunk. One that was being written claims a size of zero."""
        data = b""
        if chunk and chunk.size <= MAX_CHUNK_BYTES:
            method = chunk.fields.get(b"compression", b"").decode(errors="replace")
            data = unpack(stream.read(chunk.size or MAX_CHUNK_BYTES), method)
        if not chunk or len(data).to_bytes(4, "little") != chunk.fields.get(b"size"):
            self._warn("a block of the bag is incomplete, and its end was left out")
        inner = io.BytesIO(data)
        for record in _records(inner):
            if len(body := inner.read(record.size)) == record.size:
                yield record, body


def _records(stream: BinaryIO) -> Iterator[_Record]:
    """Yield each record with the stream at its data, until one makes no sense."""
    place = stream.tell()
    while 0 < (length := int.from_bytes(stream.read(4), "little")) < _LONGEST_HEADER:
        header = stream.read(length + 4)
        if len(header) < length + 4 or not (fields := _fields(header[:length])).get(b"op"):
            return
        size = int.from_bytes(header[length:], "little")
        yield _Record(place, fields[b"op"][0], fields, size)
        place = stream.seek(place + length + 8 + size)


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, place = {}, 0
    while place < len(header):
        end = place + 4 + int.from_bytes(header[place : place + 4], "little")
        name, _, fields[name] = header[place + 4 : end].partition(b"=")
        place = end
    return fields
