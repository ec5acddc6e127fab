"""DataFlash messages as CSV: one message a file, or with columns such as `ATT.Roll`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from quat_control.errors import InputError
from quat_control.logs.ardupilot.messages import TEXTS, TIMES, WANTED, Messages, by_instance
from quat_control.logs.exports import TIMESTAMP, Sheet, csv_files, filled, time_of
from quat_control.logs.options import LogOptions
from quat_control.logs.series import Array, Series

# Any sensor's table may have `time_us` and `gyr_x`, in any unit and frame. So it takes ArduPilot's
# own spelling, and beside a bare GyrX a field that only ArduPilot has.
SPELLING = re.compile(
    r"^(?=.*\bTime[UM]S\b)(.*\b(DesRoll|RDes)\b|(?=.*\bGyrX\b).*\b(EG|ErrG)\b)"
    r"|\b(ATT\.Roll|IMU(\[\d\])?\.GyrX)\b"
)
_HEADER = re.compile(r"\b(time[um]s|timestamp)\b")
_COLUMN = re.compile(r"(?:(\w+)(\[\d+\])?\.)?(\w+)")
_TELLTALES = {"IMU": "GyrX", "ATT": "Roll", "RATE": "RDes", "RCOU": "C4"}
_FIELDS = {field.lower(): field for fields in WANTED.values() for field in fields}


def messages_in(folder: Path) -> dict[Path, str]:
    """Return the files that are named after a message, as `flight_IMU.csv` is."""
    named = {file: re.split(r"[\W_]", file.stem)[-1].upper() for file in csv_files(folder)}
    return {file: name for file, name in named.items() if name in WANTED}


def load(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None], options: LogOptions
) -> Messages:
    if not path.is_dir():
        return by_instance(_series(Sheet(path, _HEADER, options), list(_TELLTALES), warn, progress))
    files = messages_in(path)
    found: list[Series] = []
    if len(set(files.values())) < len(files):
        raise InputError(f"{path}: holds the exports of several logs; give each a folder")
    for file, name in files.items():
        try:
            found += _series(Sheet(file, _HEADER, options), [name], warn, progress)
        except InputError as error:
            warn(f"left out {error}")
    return by_instance(found)


def _series(
    sheet: Sheet,
    bare: Sequence[str],
    warn: Callable[[str], None],
    progress: Callable[[float], None],
) -> Iterator[Series]:
    """A column with no message in its name belongs to those of `bare` that have such a field."""
    columns = sheet.columns(_known_as, warn, progress, TEXTS)
    groups: dict[str, dict[str, Array]] = {}
    for name, column in columns.items():
        message, _, field = name.rpartition(".")
        groups.setdefault(message, {})[field] = column.values
    shared = groups.pop("", {})
    for name in bare:
        if len(bare) == 1 or _TELLTALES[name] in shared:
            groups[name] = {field: shared[field] for field in WANTED[name] if field in shared}
    for name, fields in groups.items():
        clocks = {**shared, **fields}
        own = (clocks[field] * unit_s for field, unit_s in TIMES.items() if field in clocks)
        if (time_s := next(own, None)) is None:
            time_s = time_of(sheet, columns)
        if series := filled(Series(name, time_s, {k: fields[k] for k in fields if k not in TIMES})):
            yield series


def _known_as(key: str) -> str | None:
    if key == TIMESTAMP:
        return TIMESTAMP
    if not (match := _COLUMN.fullmatch(key)) or not (field := _FIELDS.get(match[3])):
        return None
    if not match[1]:
        return field
    message = match[1].upper()
    return f"{message}{match[2] or ''}.{field}" if field in WANTED.get(message, ()) else None
