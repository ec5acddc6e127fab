"""The topics of a ULog, by way of pyulog."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from quat_control.errors import InputError, how_to_add
from quat_control.logs.onboard import Text, level_of
from quat_control.logs.px4.topics import WANTED, Topics, series_from
from quat_control.logs.truncation import CUT_OFF, DAMAGED, open_written, written_size

MAGIC = b"ULog\x01\x12\x35"
MAX_BYTES = 4 * 2**30  # The largest file that an autopilot's FAT32 card holds.
_HEADER_BYTES = 16
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def load(path: Path, warn: Callable[[str], None], progress: Callable[[float], None]) -> Topics:
    try:
        from pyulog import ULog  # It has no rosdep key, so a ROS installation may lack it.
    except ImportError:
        raise InputError(f"{path}: reading a ULog needs pyulog: {how_to_add('pyulog')}") from None
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: is over {MAX_BYTES // 2**30} GiB, the limit for a ULog")
    with open_written(path, progress) as stream:
        try:
            with redirect_stdout(io.StringIO()):  # It prints its complaints.
                ulog = ULog(stream, list(WANTED))
        except Exception as error:  # Which kinds it raises differs from release to release.
            raise InputError(f"{path}: cannot be read as a ULog: {error}") from None
    if ulog.file_corruption:
        warn(DAMAGED)
    elif not ulog.has_data_appended and _is_cut(path):
        warn(CUT_OFF)
    if lost_ms := sum(dropout.duration for dropout in ulog.dropouts):
        warn(f"the autopilot's logger lost {lost_ms / 1000:.2f} s of data")
    found = []
    while ulog.data_list:  # Each topic's buffer is freed once its fields are copied.
        data = ulog.data_list.pop()
        if "timestamp" in data.data:
            found.append((data.multi_id, series_from(data.name, data.data)))
    series = [series for _, series in sorted(found, key=lambda pair: pair[0])]
    changed = {name: value for _, name, value in ulog.changed_parameters}
    return Topics(series, _version(ulog), {**ulog.initial_parameters, **changed}, _texts(ulog))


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
