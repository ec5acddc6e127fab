"""Read a small text file whole, in any usual encoding."""

from __future__ import annotations

from pathlib import Path

from quat_control.errors import InputError
from quat_control.files.tablefile import Line, read_lines

MAX_TEXT_BYTES = 8 * 2**20


def lines_of(path: Path) -> list[Line]:
    if not path.is_file():
        cause = "is not an ordinary file" if path.exists() else "there is no such file"
        raise InputError(f"{path}: {cause}")
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"{path}: is over {MAX_TEXT_BYTES // 2**20} MiB, the limit for text")
    with path.open("rb") as stream:
        if stream.peek(4).startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF")):
            raise InputError(f"{path}: is a workbook, an archive or a PDF; save it as text or CSV")
        lines = list(read_lines(stream, str(path)))
    if not any(line.strip() for _, line in lines):
        raise InputError(f"{path}: is empty")
    return lines
