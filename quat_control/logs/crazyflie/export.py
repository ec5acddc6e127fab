"""The CSV files of the Crazyflie client, and tables made from a micro-SD log. Time is in ms."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from quat_control.logs.crazyflie.log import VARIABLES
from quat_control.logs.exports import TIMESTAMP, Sheet, filled, key_of, time_of
from quat_control.logs.options import LogOptions
from quat_control.logs.series import Array, Series, without_strays

# Any sensor's table may have `gyro.x`, so it takes a variable that only a Crazyflie has.
HEADER = re.compile(
    r"^(?=.*\b(timestamp|tick)\b)"
    r".*\b(stabilizer\.|stateestimatez?\.|ctrltargetz?\.|pm\.vbat|motor\.m1)",
)
_NAMES = {key_of(name): name for name in (*VARIABLES, TIMESTAMP)} | {"tick": TIMESTAMP}


def load(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None], options: LogOptions
) -> list[Series]:
    sheet = Sheet(path, HEADER, options)
    columns = sheet.columns(_NAMES.get, warn, progress)
    time_s = time_of(sheet, columns, 1e-3)
    del columns[TIMESTAMP]
    groups: dict[str, dict[str, Array]] = {}
    for name, column in columns.items():  # Each group may have rows of its own.
        groups.setdefault(name.partition(".")[0], {})[name] = column.values
    found = (filled(Series(group, time_s, fields)) for group, fields in groups.items())
    return [kept for series in found if series and (kept := without_strays(series))]
