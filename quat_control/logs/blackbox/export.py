"""The CSV files of `blackbox_decode`, and of Blackbox Explorer, which keeps the header."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from quat_control.errors import InputError
from quat_control.files.units import ACCELERATION, RATE
from quat_control.logs.blackbox.flight import MAIN_FIELDS, SLOW_FIELDS, Flight
from quat_control.logs.exports import TIMESTAMP, Column, Sheet, key_of, time_of
from quat_control.logs.options import LogOptions
from quat_control.logs.series import Array, Series, without_strays

HEADER = re.compile(r"^(?!.*fieldiname)(?=.*\btime\b).*\b(loopiteration\b|gyro(adc|unfilt)\[0\])")
_TITLE = re.compile(r'\s*"?([^",;\t|]+)"?\s*[,;\t|]\s*(.*?)[,;\t| ]*')
_VOLTS = {"v": 1.0, "mv": 1e-3}
_NAMES = {key_of(name): name for name in (*MAIN_FIELDS, *SLOW_FIELDS)} | {"time": TIMESTAMP}


def load(
    path: Path,
    warn: Callable[[str], None],
    progress: Callable[[float], None],
    number: int | None,
    options: LogOptions,
) -> Flight:
    if number not in (None, 1):
        raise InputError(f"{path}: has no log {number}; a CSV file holds one")
    sheet = Sheet(path, HEADER, options)
    columns = sheet.columns(_NAMES.get, warn, progress, SLOW_FIELDS)
    time_s = time_of(sheet, columns, 1e-6)
    del columns[TIMESTAMP]
    fields = {name: column.values for name, column in columns.items()}
    if "failsafePhase" in fields:
        fields["failsafePhase"] = ~np.isin(fields["failsafePhase"], ("", "0", "IDLE", "NaN"))
    if (flags := _flags(fields.pop("flightModeFlags", np.empty(0)))) is not None:
        fields["flightModeFlags"] = flags
    main = without_strays(Series("frames", time_s, fields))
    if main is None:
        raise InputError(f"{path}: has no row with a time")
    titles = filter(None, map(_TITLE.fullmatch, sheet.titles))
    header = {title[1].strip(): title[2].strip('"') for title in titles}
    return Flight(header, main, main, units=_units(columns))


def _units(columns: Mapping[str, Column]) -> dict[str, float]:
    sizes = {}
    for name, column in columns.items():
        if name.startswith("vbat"):
            sizes[name] = _VOLTS.get(column.note.lower())
        elif name.startswith(("gyro", "accSmooth")):
            sizes[name] = column.unit_size(RATE if name.startswith("gyro") else ACCELERATION)
    return {name: size for name, size in sizes.items() if size}


def _flags(cells: Array) -> Array | None:
    """`blackbox_decode` gives the bits names, but those of another list, so they are not used."""
    if not len(cells) or not all(re.fullmatch(r"\d{0,10}|NaN", c, re.A) for c in set(cells)):
        return None
    return np.array([float(cell or "nan") for cell in cells.tolist()])
