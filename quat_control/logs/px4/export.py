"""A folder of the files of `ulog2csv`, one for each instance of a topic."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from quat_control.errors import InputError
from quat_control.logs.exports import Sheet, csv_files, filled, key_of
from quat_control.logs.options import LogOptions
from quat_control.logs.px4.topics import WANTED, Topics, series_from

_HEADER = re.compile(r"\btimestamp\b")
_STEM = re.compile(rf"(.*?)_({'|'.join(WANTED)})_(\d+)")


def topics_in(folder: Path) -> dict[Path, re.Match[str]]:
    """Return the files that are named as in `flight_sensor_combined_0.csv`."""
    return {file: found for file in csv_files(folder) if (found := _STEM.fullmatch(file.stem))}


def load(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None], options: LogOptions
) -> Topics:
    files, series = topics_in(path), []
    if len(logs := {found[1] for found in files.values() if found[2] == "sensor_combined"}) > 1:
        raise InputError(f"{path}: holds the exports of several logs; give each a folder")
    for file, found in files.items():
        if logs and found[1] not in logs:
            continue
        names = {
            key_of(name): name for name in ("timestamp", "timestamp_sample", *WANTED[found[2]])
        }
        try:
            columns = Sheet(file, _HEADER, options).columns(names.get, warn, progress)
        except InputError as error:
            warn(f"left out {error}")
            continue
        data = {name: column.values for name, column in columns.items()}
        if "timestamp" in data and (rows := filled(series_from(found[2], data))):
            series.append(rows)
    return Topics(series)
