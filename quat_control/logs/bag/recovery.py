"""Make a readable copy of a rosbag2 storage file that is compressed, misnamed or cut off."""

from __future__ import annotations

import bz2
import importlib
import io
import shutil
import sqlite3
import struct
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO

import lz4.frame

from quat_control.logs.truncation import open_written, written_size

# rosbags needs this module too, and so installs it.
zstd = importlib.import_module(
    "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
)

MCAP, SQLITE, ZSTD = MAGICS = b"\x89MCAP0\r\n", b"SQLite format 3\0", b"\x28\xb5\x2f\xfd"
MAX_CHUNK_BYTES = 2**28
# MCAP's records (mcap.dev/spec). Each starts with its opcode and the length of its content.
_FOOTER, _CHUNK, _DATA_END = 0x02, 0x06, 0x0F
_RECORD_HEAD = struct.Struct("<BQ")
# A chunk goes on with its first and last times, unpacked size, CRC, and the length of the name of
# its compression. Then come that name, the length of its records, and the records.
_CHUNK_HEAD = struct.Struct("<BQQQQII")
_LONGEST_NAME_BYTES = 16
_RECORDS_LENGTH_BYTES = 8
_DATA_END_BYTES = 4  # A CRC, where zero means none.
_FOOTER_BYTES = 20  # Two offsets of the summary, and its CRC.
_UNPACKERS: dict[str, Callable[[], Any]] = {
    "bz2": bz2.BZ2Decompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "zstd": zstd.ZstdDecompressor,
}


def unpack(data: bytes, method: str) -> bytes:
    """Return as much of a chunk as can be decompressed."""
    if method not in _UNPACKERS:
        return data if method in ("", "none") else b""
    unpacker, whole = _UNPACKERS[method](), bytearray()
    with suppress(OSError, RuntimeError, EOFError, zstd.ZstdError):
        for start in range(0, len(data), 2**12):
            whole += unpacker.decompress(data[start : start + 2**12])
            if unpacker.eof or len(whole) > MAX_CHUNK_BYTES:
                break
    return bytes(whole)


def is_unfinished(file: Path) -> bool:
    journal = file.with_name(file.name + "-wal")
    start = _start(file)
    if start.startswith(SQLITE):
        in_journal = journal.is_file() and journal.stat().st_size > 0
        size, count = _pages(start)
        return in_journal or written_size(file, size) < size * count
    with file.open("rb") as stream:
        stream.seek(max(file.stat().st_size - len(MCAP), 1))
        return start.startswith(MCAP) and stream.read() != MCAP


def readable(file: Path, scratch: Callable[[], Path], warn: Callable[[str], None]) -> Path:
    """Return the file, or else a stand-in for it in a new scratch folder."""
    name = file.name
    if _start(file).startswith(ZSTD):
        packed, file = file, scratch() / "unpacked"
        with open_written(packed) as stream, zstd.open(stream) as source, file.open("wb") as target:
            try:
                while block := source.read1(2**16):
                    target.write(block)
            except (EOFError, zstd.ZstdError):
                warn(f"{name} cannot be unpacked to its end")
    suffix = ".mcap" if _start(file).startswith(MCAP) else ".db3"
    unfinished = is_unfinished(file)
    if not unfinished and file.suffix == suffix:
        return file
    copy = scratch() / f"bag{suffix}"
    if not unfinished:
        copy.symlink_to(file.resolve())  # rosbags goes by the suffix.
        return copy
    warn(f"{name} was never closed, or is cut off; its last moments may be missing")
    shutil.copyfile(file, copy)
    journal = file.with_name(file.name + "-wal")
    if suffix == ".mcap":
        _end_at_last_whole_record(copy)
    elif journal.is_file() and journal.stat().st_size > 0:
        shutil.copyfile(journal, copy.with_name(copy.name + "-wal"))
        with closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    else:
        return _with_whole_rows(copy)
    return copy


def _start(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(100)


def _pages(header: bytes) -> tuple[int, int]:
    """Return the size and the number of the pages that a database claims to have."""
    size = int.from_bytes(header[16:18], "big")
    return 2**16 if size == 1 else size, int.from_bytes(header[28:32], "big")


def _with_whole_rows(file: Path) -> Path:
    """SQLite refuses a short file outright, but reads a padded one up to the damage."""
    size, count = _pages(_start(file))
    with file.open("r+b") as stream:
        stream.truncate(written_size(file, size) // size * size)
        stream.truncate(size * count)
    whole = file.with_stem("whole")
    with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(whole)) as target:
        schema = source.execute("SELECT type, name, sql FROM sqlite_master WHERE sql NOT NULL")
        for kind, name, sql in schema.fetchall():
            if kind in ("table", "index") and not name.startswith("sqlite_"):
                target.execute(sql)
            if kind == "table" and name.isidentifier() and not name.startswith("sqlite_"):
                with suppress(sqlite3.DatabaseError):
                    for row in source.execute(f"SELECT * FROM {name} NOT INDEXED"):
                        target.execute(
                            f"INSERT INTO {name} VALUES ({','.join('?' * len(row))})", row
                        )
        target.commit()
    file.unlink()
    return whole


def _end_at_last_whole_record(file: Path) -> None:
    with file.open("r+b") as stream:
        end = _last_whole(stream, len(MCAP), stream.truncate(written_size(file)))
        stream.seek(end)
        head, rescued = stream.read(_CHUNK_HEAD.size), b""
        if len(head) == _CHUNK_HEAD.size and head[0] == _CHUNK:
            # Its whole records are kept, outside any chunk.
            *_, name_bytes = _CHUNK_HEAD.unpack(head)
            method = stream.read(min(name_bytes, _LONGEST_NAME_BYTES)).decode(errors="replace")
            rescued = unpack(stream.read(MAX_CHUNK_BYTES)[_RECORDS_LENGTH_BYTES:], method)
            rescued = rescued[: _last_whole(io.BytesIO(rescued), 0, len(rescued))]
        stream.truncate(end)
        stream.seek(end)
        # A footer with no summary tells the reader to scan.
        stream.write(rescued + _zeroed_record(_DATA_END, _DATA_END_BYTES))
        stream.write(_zeroed_record(_FOOTER, _FOOTER_BYTES) + MCAP)


def _zeroed_record(opcode: int, length: int) -> bytes:
    return _RECORD_HEAD.pack(opcode, length) + bytes(length)


def _last_whole(stream: BinaryIO, end: int, size: int) -> int:
    while end + _RECORD_HEAD.size <= size:
        stream.seek(end)
        opcode, length = _RECORD_HEAD.unpack(stream.read(_RECORD_HEAD.size))
        if opcode in (0, _FOOTER, _DATA_END) or end + _RECORD_HEAD.size + length > size:
            break
        end += _RECORD_HEAD.size + length
    return end
