"""Write rosbag2 MCAP bags, and decide what may be replaced by one."""

from __future__ import annotations

import os
from pathlib import Path

from rosbags.interfaces import Connection
from rosbags.rosbag2 import StoragePlugin, Writer

from quat_control import __version__
from quat_control.errors import InputError
from quat_control.messages.cdr import typestore


class BagWriter:
    """Takes serialised messages. The bag is complete once `close` returns."""

    def __init__(self, path: str | Path, replace: bool = False) -> None:
        self.path = Path(path).expanduser()
        self.count = 0
        self._connections: dict[str, Connection] = {}
        self._time_ns = 0
        check_bag_target(self.path, replace)
        folder = self.path.resolve()
        try:
            if folder.exists():
                for file in folder.iterdir():
                    file.unlink()
                folder.rmdir()
            # Version 9 made the QoS profiles a list, where Humble's reader needs a string.
            self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer.set_custom_data("quat_control", __version__)
            self._writer.open()
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None

    def write(self, topic: str, type_name: str, time_ns: int, data: bytes) -> None:
        if topic not in self._connections:
            # With no QoS profile `ros2 bag play` offers reliable, which every subscriber hears.
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=typestore()
            )
        # Readers sort by this time, so a clock that steps back must not reorder the journal.
        self._time_ns = max(self._time_ns, time_ns)
        self._writer.write(self._connections[topic], self._time_ns, data)
        self.count += 1

    def close(self) -> None:
        if self._writer.storage is not None:
            self._writer.close()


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
