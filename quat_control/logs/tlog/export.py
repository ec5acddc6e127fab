"""Telemetry as CSV: a table with columns such as `ATTITUDE.roll`, or Mission Planner's listing.

A line of the listing is the time, the frame's header in hexadecimal, the message's type as in
`mavlink_attitude_t`, and then each field's name and value.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from math import isnan
from pathlib import Path

import numpy as np

from quat_control.files.tablefile import is_number
from quat_control.logs.exports import (
    TIMESTAMP,
    LeftOut,
    Sheet,
    cells_of,
    filled,
    key_of,
    lines_of,
    time_of,
)
from quat_control.logs.options import LogOptions
from quat_control.logs.series import Array, Series
from quat_control.logs.table.rows import Clock
from quat_control.logs.tlog.messages import SENDER, TEXTS, WANTED, Telemetry

HEADER = re.compile(r"\battitude\.(rollspeed|timebootms)\b")
LISTED = re.compile(r'([,;\t|])\s*"?(mavlink_(\w+)_t)"?\s*\1')
_NAMES = {key_of(f"{name}.{field}"): f"{name}.{field}" for name in WANTED for field in WANTED[name]}
_NAMES[TIMESTAMP] = TIMESTAMP


def load_table(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None], options: LogOptions
) -> Telemetry:
    sheet = Sheet(path, HEADER, options)
    columns = sheet.columns(_NAMES.get, warn, progress, TEXTS)
    time_s = time_of(sheet, columns)
    groups: dict[str, dict[str, Array]] = defaultdict(dict)
    for name, column in columns.items():
        if name != TIMESTAMP:
            message, _, field = name.partition(".")
            groups[message][field] = column.values
    found = (filled(Series(name, time_s, fields)) for name, fields in groups.items())
    return {series.name: series for series in found if series}


def load_listing(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None]
) -> Telemetry:
    rows: dict[str, list[list[float | str]]] = defaultdict(list)
    clock, left_out = Clock(), LeftOut()
    for number, line in lines_of(path, warn, progress):
        if (found := LISTED.search(line)) and (name := found[3].upper()) in WANTED:
            try:
                row = _row(cells_of(line, found[1]), found[2], WANTED[name], clock)
            except ValueError as error:
                left_out.add(number, error)
            else:
                rows[name].append(row)
    left_out.tell(warn)
    telemetry = {}
    for name, listed in rows.items():
        heard_s, *columns = zip(*listed, strict=True)
        fields = {
            field: np.array(column, object if field in TEXTS else float)
            for field, column in zip((SENDER, *WANTED[name]), columns, strict=True)
        }
        telemetry[name] = Series(name, np.array(heard_s), fields)
    return telemetry


def _row(cells: list[str], kind: str, fields: list[str], clock: Clock) -> list[float | str]:
    start = cells.index(kind)
    if start < 4 or "Len" not in cells or isnan(heard_s := clock.seconds(cells[0])):
        raise ValueError("it lacks its time, or its end")
    row: list[float | str] = [heard_s, int(cells[start - 3], 16) << 8 | int(cells[start - 2], 16)]
    cells = [*cells[start:], *[""] * 8]
    for field in fields:
        name, _, index = field.rstrip("]").partition("[")
        if name not in cells:  # It is of a later release of MAVLink.
            row.append("" if field in TEXTS else 0.0)
            continue
        place = cells.index(name) + 1 + int(index or 0)
        if field in TEXTS:
            row.append(cells[place])
        elif not index and is_number(cells[place + 1]):
            raise ValueError(f"{name} has two values; it may have a decimal comma")
        else:
            row.append(float(cells[place].replace(",", ".")))
    return row
