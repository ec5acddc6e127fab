"""The messages of a rosbag2 bag, sqlite3 or MCAP, even if its recorder never closed it."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from rosbags.rosbag2 import Reader

from quat_control.errors import InputError
from quat_control.logs.bag import recovery

_STORAGE = re.compile(r"(.*?)(_\d+)?\.(mcap|db3)(\.zstd)?")


def has_storage(folder: Path) -> bool:
    return any(_STORAGE.fullmatch(file.name) for file in folder.iterdir())


class BagReader:
    """`types`, `counts` and `definitions` are by topic, of those that hold messages."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path, self._warn = path, warn
        self.types: dict[str, str] = {}
        self.counts: dict[str, int] = {}
        self.definitions: dict[str, str] = {}
        with ExitStack() as self._stack, self.reading():
            self._readers = self._open()
            for item in (item for reader in self._readers for item in reader.connections):
                if item.msgcount:
                    self.types.setdefault(item.topic, item.msgtype)
                    self.definitions.setdefault(item.topic, item.msgdef.data)
                    self.counts[item.topic] = self.counts.get(item.topic, 0) + item.msgcount
            self._stack = self._stack.pop_all()

    def close(self) -> None:
        self._stack.close()

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        """Yield the topic, the time of recording in nanoseconds, and the bytes."""
        for reader in self._readers:
            wanted = [
                item
                for item in reader.connections
                if item.topic in topics and item.msgtype == self.types.get(item.topic)
            ]
            started = False
            try:
                with self.reading():
                    # To rosbags, none means all.
                    for item, time_ns, data in reader.messages(wanted) if wanted else ():
                        if data[:4] == recovery.ZSTD:  # Only metadata.yaml would have said so.
                            data = recovery.zstd.decompress(data)
                        started = True
                        yield item.topic, time_ns, bytes(data)
            except InputError as error:
                if not started:
                    raise
                self._warn(f"stopped at damage in the bag:{str(error).rpartition('ROS 2 bag:')[2]}")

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
            return [self._stack.enter_context(Reader(self._recovered(self.path)))]
        named = {f: match[1] for f in self.path.iterdir() if (match := _STORAGE.fullmatch(f.name))}
        # A recorder that was killed while compressing leaves the file beside a part of its copy.
        files = [file for file in named if file.with_suffix("") not in named]
        fault = "metadata.yaml is missing"
        if any(map(recovery.is_unfinished, files)):
            fault = "one is unfinished"
        elif (self.path / "metadata.yaml").exists():
            try:
                with self.reading():
                    return [self._stack.enter_context(Reader(self.path))]
            except InputError as error:
                if not files:
                    raise
                fault = str(error)
        if len(set(named.values())) != 1:
            cause = "holds several recordings; name one" if files else "is not a ROS 2 bag"
            raise InputError(f"{self.path}: has no usable metadata.yaml and {cause}")
        self._warn(f"the bag's files were read one by one ({fault})")
        files.sort(key=lambda file: [int(n) for n in re.findall(r"\d+", file.name)])
        return [self._stack.enter_context(Reader(self._recovered(file))) for file in files]

    def _recovered(self, file: Path) -> Path:
        def scratch() -> Path:
            return Path(self._stack.enter_context(TemporaryDirectory()))

        return recovery.readable(file, scratch, self._warn)
