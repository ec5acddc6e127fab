"""Where a file really ends. A power cut can leave its length on disk, and zeros for its end."""

from __future__ import annotations

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from quat_control.errors import InputError

CUT_OFF = "the file is cut off; all that is whole was read"
DAMAGED = "parts of the file are damaged, and were left out"
_SECTOR_BYTES = 512


def written_size(path: Path, least_zeros: int = _SECTOR_BYTES) -> int:
    """Return the size without the zeros at the end, if there are too many of them to be data."""
    size = end = path.stat().st_size
    with path.open("rb") as stream:
        while end:
            start = stream.seek(max(end - 2**16, 0))
            end = start + len(stream.read(end - start).rstrip(b"\0"))
            if end > start:
                break
    return end if size - end >= least_zeros else size


def open_written(
    path: Path, progress: Callable[[float], None] = lambda share: None
) -> io.BufferedReader:
    """Open the part of a file that was written."""
    return io.BufferedReader(_Written(path, progress), 2**18)


def read_written(path: Path, most_bytes: int, what: str) -> bytes:
    """Return the part of a file that was written, for a reader that needs it all at once."""
    if (size := written_size(path)) > most_bytes:
        raise InputError(f"{path}: is over {most_bytes // 2**30} GiB, the limit for {what}")
    with path.open("rb") as stream:
        return stream.read(size)


class _Written(io.FileIO):
    def __init__(self, path: Path, progress: Callable[[float], None]) -> None:
        self._size, self._progress = written_size(path), progress
        super().__init__(path)

    def readinto(self, buffer: Any) -> int:
        self._progress(self.tell() / max(self._size, 1))
        return super().readinto(memoryview(buffer)[: max(self._size - self.tell(), 0)]) or 0
