"""The files of the micro-SD deck.

From 2021: 0xBC, a version, the events with their variables, records of an event's number, time and
values, and one CRC-32. Before that: a count, the variables, then sets of rows, each with a CRC-32.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from pathlib import Path
from zlib import crc32

import numpy as np

from quat_control.errors import InputError
from quat_control.logs.crazyflie.records import split_events, split_sets
from quat_control.logs.series import Array, Series, without_strays
from quat_control.logs.truncation import CUT_OFF, DAMAGED, read_written

MAGIC = re.compile(rb"\xbc[\x01-\x09]\x00|.tick\(I\),", re.S)
MAX_BYTES = 2**30
_VARIABLE = re.compile(rb"([!-+\--~]{1,100})\(([bBhHiIef])\)[\0,]")
_EVENT = re.compile(rb"(..)([ -~]{1,100})\0(..)", re.S)
_TIMES = {1: ("<u4", 1e-3), 2: ("<u8", 1e-6)}  # By version: the type, and its unit in seconds.
_CRC_BYTES = 4
_LONGEST_STEP_MS = 500

Layout = list[tuple[str, str]]


def load(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None]
) -> list[Series]:
    """Return the rows of each event that has any."""
    data = read_written(path, MAX_BYTES, "a Crazyflie log")
    try:
        found = _sets(data, warn) if data[1:5] == b"tick" else _events(data, warn)
    except (ValueError, struct.error) as error:
        cause = "its header is cut off" if isinstance(error, struct.error) else error
        raise InputError(f"{path}: cannot be read as a Crazyflie log: {cause}") from None
    return [kept for series in found if (kept := without_strays(series))]


def _events(data: bytes, warn: Callable[[str], None]) -> list[Series]:
    version, count = struct.unpack_from("<HH", data, 1)
    if version not in _TIMES:
        raise ValueError(f"it is of version {version}; expected 1 or 2")
    (time_type, time_unit_s), place = _TIMES[version], 5
    events: dict[int, tuple[str, np.dtype[np.void]]] = {}
    for _ in range(count):
        if not (event := _EVENT.match(data, place)):
            raise ValueError("its header is cut off or damaged")
        layout, place = _variables(data, event.end(), int.from_bytes(event[3], "little"))
        layout = [(" event", "<u2"), (" time", time_type), *layout]
        events[int.from_bytes(event[1], "little")] = event[2].decode(), np.dtype(layout)
    sound = crc32(memoryview(data)[:-_CRC_BYTES]) == int.from_bytes(data[-_CRC_BYTES:], "little")
    sizes = {number: dtype.itemsize for number, (_, dtype) in events.items()}
    records, skipped, left = split_events(data, place, len(data) - _CRC_BYTES * sound, sizes)
    if skipped:
        warn(DAMAGED)
    elif not sound:
        warn("the checksum is wrong, so some values may be" if left == _CRC_BYTES else CUT_OFF)
    return [
        _series(name, np.frombuffer(records[number], dtype), " time", time_unit_s)
        for number, (name, dtype) in events.items()
    ]


def _sets(data: bytes, warn: Callable[[str], None]) -> list[Series]:
    layout, place = _variables(data, 1, data[0])
    if not layout or layout[0][0] != "tick":
        raise ValueError("its header is damaged")
    dtype = np.dtype(layout)
    rows, skipped, left = split_sets(data, place + _CRC_BYTES, dtype.itemsize)
    if skipped or left:
        warn(DAMAGED if skipped else CUT_OFF)
    table, unit_s = np.frombuffer(rows, dtype), 1e-3
    if len(table) > 1 and np.median(np.diff(table["tick"])) > _LONGEST_STEP_MS:
        unit_s = 1e-6  # As in the firmware of some laboratories.
    return [_series("fixedFrequency", table, "tick", unit_s)]


def _variables(data: bytes, place: int, count: int) -> tuple[Layout, int]:
    layout: dict[str, str] = {}
    for index in range(count):
        if not (variable := _VARIABLE.match(data, place)):
            raise ValueError("its header is cut off or damaged")
        name = variable[1].decode()
        layout[f"{name} {index}" if name in layout else name] = "<" + variable[2].decode()
        place = variable.end()
    return list(layout.items()), place


def _series(name: str, rows: Array, time: str, unit_s: float) -> Series:
    fields = {key: rows[key] for key in rows.dtype.names or () if not key.startswith(" ")}
    return Series(name, rows[time] * unit_s, fields)
