"""Write rosbag2 MCAP bags, and decide what may be replaced by one."""

from __future__ import annotations

import errno
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from rosbags.interfaces import Connection
from rosbags.rosbag2 import StoragePlugin, Writer

from quat_control import __version__
from quat_control.errors import InputError
from quat_control.messages.cdr import typestore


class BagWriter:
    """Takes serialised messages. The bag is complete once `close` returns.

    One that replaces another is written beside it, at `draft`, and takes its place only if whole.
    """

    def __init__(self, path: str | Path, replace: bool = False) -> None:
        self.path = Path(path).expanduser()
        self.draft: Path | None = None
        self.count = 0
        self._connections: dict[str, Connection] = {}
        self._time_ns = 0
        self._whole, self._closed = True, False
        check_bag_target(self.path, replace)
        self._folder = folder = self.path.resolve()
        try:
            if folder.exists() and any(folder.iterdir()):
                # In a folder of its own, as a bag's file is named after the bag.
                beside = tempfile.mkdtemp(prefix=f"{folder.name}.unfinished-", dir=folder.parent)
                self.draft = Path(beside, folder.name)
            elif folder.exists():
                folder.rmdir()
            # Version 9 made the QoS profiles a list, where Humble's reader needs a string.
            self._writer = Writer(
                self.draft or folder, version=8, storage_plugin=StoragePlugin.MCAP
            )
            self._writer.set_custom_data("quat_control", __version__)
            self._writer.open()
        except OSError as error:
            self._remove_draft()
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None

    def write(self, topic: str, type_name: str, time_ns: int, data: bytes) -> None:
        try:
            if topic not in self._connections:
                # With no QoS profile `ros2 bag play` offers reliable, which every subscriber hears.
                self._connections[topic] = self._writer.add_connection(
                    topic, type_name, typestore=typestore()
                )
            # Readers sort by this time, so a clock that steps back must not reorder the journal.
            self._time_ns = max(self._time_ns, time_ns)
            self._writer.write(self._connections[topic], self._time_ns, data)
        except OSError as error:
            self._whole = False
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        self.count += 1

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        try:
            self._writer.close()
            if self.draft and self._whole:
                self._replace(self.draft)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None

    def discard(self) -> None:
        """Give up a bag that was to replace another, which stays as it was."""
        if self.draft:
            self._whole = False
            with suppress(OSError):
                self.close()
            self._remove_draft()

    def _replace(self, draft: Path) -> None:
        for file in draft.iterdir():
            with file.open("rb") as stream:
                os.fsync(stream.fileno())  # Some file systems tell of a full disk only now.
        if not self._folder.exists():
            draft.rename(self._folder)
        elif not _is_only_a_bag(self._folder):
            raise OSError(errno.ENOTEMPTY, "it now holds more than a bag")
        else:
            old = self._folder.rename(draft.with_name(f"{draft.name}.old"))
            try:
                draft.rename(self._folder)
            except BaseException:
                old.rename(self._folder)
                raise
            shutil.rmtree(old, ignore_errors=True)
        self._remove_draft()

    def _remove_draft(self) -> None:
        if self.draft:
            shutil.rmtree(self.draft, ignore_errors=True)
            with suppress(OSError):
                self.draft.parent.rmdir()
            self.draft = None


def check_bag_target(path: Path, replace: bool, how: str = "--force") -> None:
    """Refuse a place where a new bag would destroy something, or could not be written."""
    if path.resolve() == Path.cwd():
        raise InputError(f"{path}: is the current folder; name a new folder for the bag")
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        if not _is_only_a_bag(path):
            raise InputError(
                f"{path}: exists and is not just a bag, so even {how} will not replace it"
            )
        if not replace:
            raise InputError(f"{path}: already exists; replace it with {how}")
    check_writable(path)


def check_writable(path: Path) -> None:
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not folder.is_dir():
        raise InputError(f"{path}: cannot be written: {folder} is not a folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path}: cannot be written: no permission to write in {folder}")


def _is_only_a_bag(path: Path) -> bool:
    if not path.is_dir() or not all(entry.is_file() for entry in path.iterdir()):
        return False
    names = {entry.name for entry in path.iterdir()}
    if "metadata.yaml" not in names:
        return names == {f"{path.resolve().name}.mcap"}  # One of ours that was never closed.
    metadata = (path / "metadata.yaml").read_text("utf-8", errors="replace")
    words = {word.strip("'\"") for word in metadata.split()}
    return "rosbag2_bagfile_information:" in words and all(
        name in words or f" {name}\n" in metadata for name in names - {"metadata.yaml"}
    )
