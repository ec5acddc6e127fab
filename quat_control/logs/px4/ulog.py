"""The topics of a ULog, by way of pyulog."""

from __future__ import annotations

import io
import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from quat_control.errors import InputError, how_to_add
from quat_control.logs.onboard import Text, level_of
from quat_control.logs.px4.records import DATA_OFFSET, HEADER_BYTES, Walk
from quat_control.logs.px4.topics import WANTED, Topics, series_from
from quat_control.logs.series import without_strays
from quat_control.logs.truncation import CUT_OFF, DAMAGED, open_written, written_size

MAGIC = b"ULog\x01\x12\x35"
MAX_BYTES = 4 * 2**30  # The largest file that an autopilot's FAT32 card holds.
_BLOCK_BYTES = 2**20
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def load(path: Path, warn: Callable[[str], None], progress: Callable[[float], None]) -> Topics:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: is over {MAX_BYTES // 2**30} GiB, the limit for a ULog")
    ulog, fault = _quickly(path, progress) or _thoroughly(path, progress)
    if ulog.file_corruption or fault:
        warn(DAMAGED if ulog.file_corruption else fault)
    if lost_ms := sum(dropout.duration for dropout in ulog.dropouts):
        warn(f"the autopilot's logger lost {lost_ms / 1000:.2f} s of data")
    found = []
    while ulog.data_list:  # Each topic's buffer is freed once its fields are copied.
        data = ulog.data_list.pop()
        if "timestamp" in data.data:
            found.append((data.multi_id, series_from(data.name, data.data)))
    series = [series for _, series in sorted(found, key=lambda pair: pair[0])]
    if ulog.file_corruption or fault == DAMAGED:
        series = list(filter(None, map(without_strays, series)))
    changed = {name: value for _, name, value in ulog.changed_parameters}
    return Topics(series, _version(ulog), {**ulog.initial_parameters, **changed}, _texts(ulog))


def _quickly(path: Path, progress: Callable[[float], None]) -> tuple[Any, str] | None:
    """Return pyulog's object and any fault of the file, or None if it is left to pyulog.

    pyulog gets one row of each topic. That gives the layout, by which the rest is put in its place.
    """
    walk, rest = Walk(WANTED), b""
    records: dict[tuple[str, int], bytearray] = defaultdict(bytearray)
    with open_written(path, progress) as stream:
        header, last = stream.read(HEADER_BYTES), False
        while walk.regular and not last:
            block = stream.read(_BLOCK_BYTES)
            rest = walk.feed(rest + block, last := not block)
            for topic in walk.subscriptions.values():
                records[topic.name, topic.instance] += b"".join(topic.records)
                topic.records = []
    sizes = {(t.name, t.instance): t.record_bytes for t in walk.subscriptions.values()}
    if not walk.regular or len(sizes) < len(walk.subscriptions):
        return None
    ulog = _parsed(path, io.BytesIO(b"".join([header, *walk.others])))
    for data in ulog.data_list:
        rows = records.pop((data.name, data.multi_id), None)
        offset, size = DATA_OFFSET, sizes.get((data.name, data.multi_id), 0)
        if not rows or offset + sum(first.itemsize for first in data.data.values()) > size:
            return None
        for name, first in data.data.items():
            data.data[name] = np.ndarray(len(rows) // size, first.dtype, rows, offset, size)
            offset += first.itemsize
    is_cut = rest or written_size(path) < path.stat().st_size
    return ulog, DAMAGED if walk.damaged else CUT_OFF if is_cut else ""


def _thoroughly(path: Path, progress: Callable[[float], None]) -> tuple[Any, str]:
    with open_written(path, progress) as stream:
        return _parsed(path, stream), ""


def _parsed(path: Path, stream: BinaryIO) -> Any:
    try:
        from pyulog import ULog  # It has no rosdep key, so a ROS installation may lack it.
    except ImportError:
        raise InputError(f"{path}: reading a ULog needs pyulog: {how_to_add('pyulog')}") from None
    try:
        with redirect_stdout(io.StringIO()):  # It prints its complaints.
            return ULog(stream, list(WANTED))
    except Exception as error:  # Which kinds it raises differs from release to release.
        raise InputError(f"{path}: cannot be read as a ULog: {error}") from None


def _version(ulog: Any) -> str:
    code = ulog.msg_info_dict.get("ver_sw_release")  # A byte each: major, minor, patch and kind.
    if not isinstance(code, int) or code < 2**24:
        return ""
    return ".".join(str(code >> shift & 0xFF) for shift in (24, 16, 8))


def _texts(ulog: Any) -> list[Text]:
    tagged = (line for lines in ulog.logged_messages_tagged.values() for line in lines)
    return sorted(
        Text(
            line.timestamp * 1e-6,
            level_of(line.log_level - ord("0")),
            _COLOUR.sub("", line.message).strip(),
        )
        for line in (*ulog.logged_messages, *tagged)
    )
