"""A `.bbl`, `.bfl` or `.txt` file: one log after another, each lines of header and then frames."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from quat_control.errors import InputError
from quat_control.logs.blackbox import frames
from quat_control.logs.blackbox.encodings import groups_of
from quat_control.logs.blackbox.flight import MAIN_FIELDS, SLOW_FIELDS, Flight
from quat_control.logs.series import Series
from quat_control.logs.truncation import CUT_OFF, DAMAGED, read_written

MAGIC = b"H Product:Blackbox flight data recorder"
MAX_BYTES = 2**30
_HEADER_LINE = re.compile(rb"H ([ -9;-~]{1,80}):([^\n]{0,8192})\n")
_MOST_FIELDS = 256
_CONSTANTS = {4: "minthrottle", 9: "vbatref", 11: "motorOutput"}  # Predictors, and their headers.
_SERVO_MIDDLE, _SERVO_MIDDLE_US = 8, 1500
_LONGEST_HEADER_BYTES = 2**16


def load(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None], number: int | None
) -> Flight:
    """Return the log with this number from 1, or else the longest."""
    data = read_written(path, MAX_BYTES, "a blackbox file")
    starts = [found.start() for found in re.finditer(MAGIC, data)]
    # A flash chip is read to the end of a page, and what was never written is 0xFF.
    logs = [data[start:end].rstrip(b"\xff") for start, end in pairwise([*starts, len(data)])]
    del data
    if number is None:
        number = 1 + max(range(len(logs)), key=lambda index: len(logs[index]))
        if len(logs) > 1:
            warn(
                f"took log {number} of {len(logs)}, the longest; give another's number as the topic"
            )
    elif not 1 <= number <= len(logs):
        raise InputError(f"{path}: has no log {number}; it holds {len(logs)}, counted from 1")
    try:
        return _decoded(logs[number - 1], warn, progress)
    except ValueError as error:
        raise InputError(f"{path}: log {number} cannot be read: {error}") from None


def _decoded(data: bytes, warn: Callable[[str], None], progress: Callable[[float], None]) -> Flight:
    header, place = _header(data)
    if header.get("Data version", "2") != "2":
        raise ValueError(f"it is of data version {header['Data version'][:20]}; expected 2")
    names = header.get("Field I name", "").split(",")
    main = [name for name in MAIN_FIELDS if name in names]
    if "time" not in main:
        raise ValueError("its header is cut off or damaged, and names no time")
    layouts = {ord(letter): _layout(header, letter, names, main) for letter in "IP"}
    slow: list[str] = []
    for letter in "SGH":
        if listed := header.get(f"Field {letter} name"):
            kept = [name for name in SLOW_FIELDS if name in listed.split(",") and letter == "S"]
            layouts[ord(letter)] = _layout(header, letter, listed.split(","), kept)
            slow += kept
    walk = frames.Walk(layouts, main.index("motor[0]") if "motor[0]" in main else -1)
    while 0 <= place < len(data):
        progress(place / len(data))
        place = walk.run(data, place, place + 2**18)
    if not walk.rows:
        raise ValueError("it holds no whole frame")
    if walk.damaged or walk.cut_off:
        warn(DAMAGED if walk.damaged else CUT_OFF)
    return _flight(header, walk, main, slow)


def _header(data: bytes) -> tuple[dict[str, str], int]:
    """Return the header, and where the frames start. A damaged line is passed over."""
    header, place = {}, 0
    for line in _HEADER_LINE.finditer(data, 0, _LONGEST_HEADER_BYTES):
        if line.start() > place and not _HEADER_LINE.match(data, line.end()):
            break
        header[line[1].decode()], place = line[2].decode(errors="replace").strip(), line.end()
    return header, place


def _layout(
    header: Mapping[str, str], letter: str, names: Sequence[str], kept: Sequence[str]
) -> frames.Layout:
    encodings, predictors = (
        _integers(header, f"Field {letter} {part}") for part in ("encoding", "predictor")
    )
    if not len(encodings) == len(predictors) == len(names) <= _MOST_FIELDS:
        raise ValueError(f"its header does not describe each field of the {letter} frames")
    fields = []
    for index in map(names.index, kept):
        predictor = predictors[index]
        constant = _SERVO_MIDDLE_US if predictor == _SERVO_MIDDLE else 0
        if predictor in _CONSTANTS:
            constant = _integers(header, _CONSTANTS[predictor])[0]
        fields.append((index, predictor, constant))
    return frames.Layout(groups_of(encodings), fields)


def _integers(header: Mapping[str, str], key: str) -> list[int]:
    if not re.fullmatch(r"-?\d{1,9}(,-?\d{1,9})*", header.get(key, ""), re.A):
        raise ValueError(f"its header '{key}' is missing or damaged")
    return [int(part) for part in header[key].split(",")]


def _flight(
    header: Mapping[str, str], walk: frames.Walk, main: Sequence[str], slow: Sequence[str]
) -> Flight:
    columns = np.frombuffer(walk.rows, np.int32).reshape(-1, len(main)).T
    steps_us = np.diff(columns[0], prepend=columns[0, :1])  # It wraps as the counter does.
    time_s = (int(columns[0, 0]) % 2**32 + np.cumsum(steps_us, dtype=np.int64)) * 1e-6
    earliest_s = np.minimum.accumulate(time_s[::-1])[::-1]
    series = Series("frames", time_s, dict(zip(main[1:], columns[1:], strict=True)))
    if np.any(time_s > earliest_s):  # Damage can make the time jump ahead until the next I frame.
        series = series.where(time_s == earliest_s)

    def at(count: int) -> float:
        return float(earliest_s[max(count - 1, 0)])

    flight = Flight(header, series)
    flight.disarms = [(at(n), reason) for n, kind, reason in walk.events if kind == frames.DISARM]
    if walk.slow and slow:
        values = np.array([values for _, values in walk.slow]).T
        slow_s = np.array([at(count) for count, _ in walk.slow])
        flight.slow = Series("slow", slow_s, dict(zip(slow, values, strict=True)))
    return flight
