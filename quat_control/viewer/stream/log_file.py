"""The log of one stream: a table that `replay` reads with no flags."""

from __future__ import annotations

import tempfile
from contextlib import suppress
from datetime import datetime, timezone
from itertools import count
from pathlib import Path

from quat_control.errors import InputError
from quat_control.viewer.stream.protocol import COLUMNS

_HEADER = "\t".join(COLUMNS) + "\n"


def check_folder(folder: Path) -> None:
    """Make the folder, and refuse now if no file can be made in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot write logs there: {cause}") from None


class LogFile:
    """A new file, named by the UTC time. It holds whole lines only, even when the disk fills."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        stem = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H-%M-%SZ")
        for serial in count(1):
            self.path = folder / (f"{stem}.tsv" if serial == 1 else f"{stem}_{serial:03}.tsv")
            with suppress(FileExistsError):
                self._file = self.path.open("xb", buffering=0)
                break
        self._size = 0

    def write(self, rows: str) -> None:
        """Hand rows to the operating system. After an OSError the file is closed."""
        data, done = (rows if self._size else _HEADER + rows).encode(), 0
        try:
            while done < len(data):
                done += self._file.write(data[done:])
        except OSError:
            with suppress(OSError), self._file:
                self._file.truncate(self._size + data.rfind(b"\n", 0, done) + 1)
            raise
        self._size += done

    def close(self) -> None:
        self._file.close()
