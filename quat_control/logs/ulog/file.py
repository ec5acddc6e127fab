"""Chosen fields of a PX4 ULog as arrays, by way of pyulog."""

from __future__ import annotations

import io
import struct
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quat_control.errors import InputError
from quat_control.logs.truncation import open_written, written_size

MAGIC = b"ULog\x01\x12\x35"
MAX_BYTES = 4 * 2**30  # The largest file that an autopilot's FAT32 card holds.
_HEADER_BYTES = 16
_LONGEST_LAG_US = 100_000


class Series(NamedTuple):
    """One instance of a topic."""

    name: str
    time_s: NDArray[np.float64]
    fields: dict[str, NDArray[Any]]

    def has(self, names: Sequence[str]) -> bool:
        return all(name in self.fields for name in names)

    def take(self, names: Sequence[str], rows: Any = slice(None)) -> NDArray[np.float64]:
        return np.column_stack([self.fields[name][rows] for name in names]).astype(float)

    @property
    def rate_hz(self) -> float:
        span_s = float(self.time_s[-1] - self.time_s[0])
        return (len(self.time_s) - 1) / span_s if span_s > 0.0 else 0.0


def indexed(name: str, count: int) -> tuple[str, ...]:
    return tuple(f"{name}[{index}]" for index in range(count))


def load(
    path: Path,
    wanted: Mapping[str, Sequence[str]],
    warn: Callable[[str], None],
    progress: Callable[[float], None],
) -> list[Series]:
    """Return those of the wanted topics and fields that the file has, first instances first."""
    try:
        from pyulog import ULog  # It has no rosdep key, so a ROS installation may lack it.
    except ImportError:
        raise InputError(f"{path}: reading a ULog needs pyulog: pip install pyulog") from None
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: is over {MAX_BYTES // 2**30} GiB, the limit for a ULog")
    with open_written(path, progress) as stream:
        try:
            with redirect_stdout(io.StringIO()):  # It prints its complaints.
                ulog = ULog(stream, list(wanted))
        except Exception as error:  # Which kinds it raises differs from release to release.
            raise InputError(f"{path}: cannot be read as a ULog: {error}") from None
    if ulog.file_corruption:
        warn("parts of the file are damaged, and were left out")
    elif not ulog.has_data_appended and _is_cut(path):
        warn("the file is cut off; all that is whole was read")
    if lost_ms := sum(dropout.duration for dropout in ulog.dropouts):
        warn(f"the autopilot's logger lost {lost_ms / 1000:.2f} s of data")
    found = []
    while ulog.data_list:  # Each topic's buffer is freed once its fields are copied.
        data = ulog.data_list.pop()
        if "timestamp" in data.data:
            found.append((data.multi_id, _series(data.name, data.data, wanted[data.name])))
    return [series for _, series in sorted(found, key=lambda pair: pair[0])]


def _series(name: str, data: Mapping[str, NDArray[Any]], wanted: Sequence[str]) -> Series:
    time_us = data["timestamp"].astype(float)
    if "timestamp_sample" in data and not name.startswith("actuator"):
        # When it was measured, rather than published. A command counts from when it is sent.
        lag_us = time_us - data["timestamp_sample"]
        np.subtract(time_us, lag_us, out=time_us, where=(lag_us > 0) & (lag_us < _LONGEST_LAG_US))
    time_us *= 1e-6
    return Series(name, time_us, {key: data[key].copy() for key in wanted if key in data})


def _is_cut(path: Path) -> bool:
    """Whether the last record is incomplete, which pyulog passes over in silence."""
    size_at = struct.Struct("<H").unpack_from
    start, size = _HEADER_BYTES, written_size(path)
    with open_written(path) as stream:
        while start + 3 <= size:
            stream.seek(start)
            block, place = stream.read(2**20), 0
            last = len(block) - 3
            if last < 0:
                break
            while place <= last:
                place += 3 + size_at(block, place)[0]
            start += place
    return start != path.stat().st_size
