"""The messages of a rosbag2 bag, sqlite3 or MCAP, even if its recorder never closed it."""

from __future__ import annotations

import re
import shutil
import sqlite3
import struct
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from rosbags.rosbag2 import Reader

from quat_control.errors import InputError

STORAGE_SUFFIXES = (".mcap", ".db3")
_MCAP_MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _DATA_END = 0x02, 0x0F


class BagReader:
    """`types` and `counts` are by topic, and list only topics that hold messages."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path, self._warn = path, warn
        self.types: dict[str, str] = {}
        self.counts: dict[str, int] = {}
        with ExitStack() as self._stack, self.reading():
            self._readers = self._open()
            for item in (item for reader in self._readers for item in reader.connections):
                if item.msgcount:
                    self.types.setdefault(item.topic, item.msgtype)
                    self.counts[item.topic] = self.counts.get(item.topic, 0) + item.msgcount
            self._stack = self._stack.pop_all()

    def close(self) -> None:
        self._stack.close()

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        """Yield the topic, the time of recording in nanoseconds, and the bytes."""
        with self.reading():
            for reader in self._readers:
                wanted = [
                    item
                    for item in reader.connections
                    if item.topic in topics and item.msgtype == self.types.get(item.topic)
                ]
                if wanted:  # To rosbags, none means all.
                    for item, time_ns, data in reader.messages(wanted):
                        yield item.topic, time_ns, bytes(data)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Report any failure inside as a fault of the file."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # Damage surfaces as errors of sqlite, struct, zstd, YAML ...
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            cause = " ".join(cause.split())[:300] or type(error).__name__
            raise InputError(f"{self.path}: cannot be read as a ROS 2 bag: {cause}") from None

    def _open(self) -> list[Reader]:
        if not self.path.is_dir():
            return [self._stack.enter_context(Reader(self._mended(self.path)))]
        files = [file for file in self.path.iterdir() if file.suffix in STORAGE_SUFFIXES]
        fault = "metadata.yaml is missing"
        if (self.path / "metadata.yaml").exists():
            try:
                with self.reading():
                    return [self._stack.enter_context(Reader(self.path))]
            except InputError as error:
                if not files:
                    raise
                fault = str(error)
        if len({re.sub(r"_\d+$", "", file.stem) for file in files}) != 1:
            cause = "holds several recordings; name one" if files else "is not a ROS 2 bag"
            raise InputError(f"{self.path}: has no usable metadata.yaml and {cause}")
        self._warn(f"the bag's files were read one by one ({fault})")
        files.sort(key=lambda file: (len(file.name), file.name))  # _9 comes before _10.
        return [self._stack.enter_context(Reader(self._mended(file))) for file in files]

    def _mended(self, file: Path) -> Path:
        """Return the file, or a readable copy if a crash or a power cut left it unfinished."""
        journal = file.with_name(file.name + "-wal")
        in_journal = journal.is_file() and journal.stat().st_size > 0
        if not (in_journal or (file.suffix == ".mcap" and _lacks_footer(file))):
            return file
        self._warn(f"{file.name} was never closed; its last moments may be missing")
        copy = Path(self._stack.enter_context(TemporaryDirectory())) / file.name
        shutil.copyfile(file, copy)
        if in_journal:
            shutil.copyfile(journal, copy.with_name(journal.name))
            with closing(sqlite3.connect(copy)) as database:
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        else:
            _end_at_last_whole_record(copy)
        return copy


def _lacks_footer(file: Path) -> bool:
    with file.open("rb") as stream:
        if stream.read(8) != _MCAP_MAGIC:
            return False
        stream.seek(-8, 2)
        return stream.read(8) != _MCAP_MAGIC


def _end_at_last_whole_record(file: Path) -> None:
    size, end = file.stat().st_size, len(_MCAP_MAGIC)
    with file.open("r+b") as stream:
        while end + 9 <= size:
            stream.seek(end)
            opcode, length = struct.unpack("<BQ", stream.read(9))
            if opcode in (0, _FOOTER, _DATA_END) or end + 9 + length > size:
                break
            end += 9 + length
        stream.truncate(end)
        stream.seek(end)
        # A footer with no summary tells the reader to scan.
        stream.write(struct.pack("<BQI", _DATA_END, 4, 0))
        stream.write(struct.pack("<BQQQI", _FOOTER, 20, 0, 0, 0) + _MCAP_MAGIC)
