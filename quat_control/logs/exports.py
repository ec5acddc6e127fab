"""The text files that autopilots' tools export: their lines, and chosen columns as arrays."""

from __future__ import annotations

import csv
import re
from array import array
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from math import nan
from pathlib import Path
from sys import intern
from typing import NamedTuple

import numpy as np

from quat_control.errors import InputError
from quat_control.files.tablefile import Line, Row, Table, read_lines
from quat_control.files.units import TIME, Quantity, UnknownUnit, stated_unit
from quat_control.logs.options import LogOptions
from quat_control.logs.series import Array, Series
from quat_control.logs.table.rows import Rows
from quat_control.logs.truncation import CUT_OFF, DAMAGED, open_written, written_size

OPTIONS = ("delimiter", "decimal_comma", "skip_head", "skip_tail")
"""Those that say how to split a file. Any other makes it a plain table."""
TIMESTAMP = "timestamp"
_MAX_OPENING_LINES = 1000
_UNIT = re.compile(r"[(\[]([^\d()\[\]][^()\[\]]*)[)\]]$")  # Not an index, as in motor[0].


class Column(NamedTuple):
    """The note is what the header gives in brackets, as in `time (us)`."""

    title: str
    note: str
    values: Array

    def unit_size(self, quantity: Quantity) -> float | None:
        """Return the size in SI of the unit that the header states, if it states one."""
        try:
            unit = stated_unit((), [self.note] if self.note else [], quantity)
        except UnknownUnit as error:
            raise InputError(f"{self.title}: {error}") from None
        return unit.size if unit else None


def key_of(text: str) -> str:
    """Return a name, or a header, without the case, spaces and underscores that editors change."""
    return text.replace(" ", "").replace("_", "").lower()


def csv_files(folder: Path) -> list[Path]:
    return sorted(f for f in folder.iterdir() if f.suffix.lower() == ".csv" and f.is_file())


def opening_lines(path: Path) -> list[str]:
    """Return enough of a text file to tell its kind by."""
    lines: list[str] = []
    with path.open("rb") as stream, suppress(InputError):
        for _, line in islice(read_lines(stream, str(path)), _MAX_OPENING_LINES):
            lines.append(line)
    return lines


def lines_of(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None]
) -> Iterator[Line]:
    """Yield the lines up to any damage, but for a last one that was cut off."""
    before: Line | None = None
    with open_written(path, progress) as stream:
        try:
            for line in read_lines(stream, str(path)):
                if before:
                    yield before
                before = line
        except InputError as error:
            warn(f"{DAMAGED}: all from line {str(error).removeprefix(f'{path}:')}")
    if before and path.stat().st_size > written_size(path):
        warn(CUT_OFF)
    elif before:
        yield before


def cells_of(line: str, separator: str) -> list[str]:
    cells = line.split(separator)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


class LeftOut:
    """A count of bad lines, for one warning."""

    def __init__(self) -> None:
        self._count, self._first = 0, ""

    def add(self, line: int, cause: Exception) -> None:
        self._count += 1
        self._first = self._first or f"line {line}: {str(cause)[:100]}"

    def tell(self, warn: Callable[[str], None]) -> None:
        if self._count:
            warn(f"left out {self._count} cut-off or damaged row(s), first {self._first}")


class Sheet:
    """A table whose header's key matches a pattern. What stands above is in `titles`."""

    def __init__(self, path: Path, header: re.Pattern[str], options: LogOptions) -> None:
        lines = opening_lines(path)
        above = next((index for index, line in enumerate(lines) if header.search(key_of(line))), 0)
        self.path, self.titles = path, lines[:above]
        self._options = replace(options, skip_head=above)

    def columns(
        self,
        known_as: Callable[[str], str | None],
        warn: Callable[[str], None],
        progress: Callable[[float], None],
        texts: Collection[str] = (),
    ) -> dict[str, Column]:
        """Return the columns for whose keys `known_as` has a name. An empty cell is NaN.

        Those whose names end in one of `texts` are kept as text.
        """
        with Rows(self.path, self._options, warn) as rows:
            if rows.table.header is None:
                raise InputError(f"{self.path}: its header and its rows differ in width")
            found: dict[str, tuple[int, str]] = {}
            for index, cell in enumerate(rows.table.header.cells):
                unit = _UNIT.search(cell)
                if name := known_as(key_of(_UNIT.sub("", cell))):
                    found.setdefault(name, (index, unit[1] if unit else ""))
            words: dict[str, list[str]] = {n: [] for n in found if n.endswith(tuple(texts))}
            places = [index for name, (index, _) in found.items() if name not in words]
            values, count = array("d"), 0
            for row in rows:
                try:
                    values.extend(_numbers(rows.table, row, places))
                except InputError as fault:
                    rows.skip(fault)
                    continue
                for name, cells in words.items():
                    cells.append(intern(row.cells[found[name][0]]))
                if not (count := count + 1) % 1000:
                    progress(rows.share_read)
        if not count:
            raise InputError(f"{self.path}: has no whole row of numbers")
        numbers = iter(np.frombuffer(values).reshape(count, len(places)).T)
        return {
            name: Column(
                f"{self.path}: {name}",
                unit,
                np.array(words[name], object) if name in words else next(numbers),
            )
            for name, (_, unit) in found.items()
        }


def time_of(sheet: Sheet, columns: Mapping[str, Column], unit_s: float = 1.0) -> Array:
    """Return the column `timestamp` in seconds. `unit_s` holds unless its header has a unit."""
    if TIMESTAMP not in columns:
        raise InputError(f"{sheet.path}: has no column '{TIMESTAMP}'")
    return columns[TIMESTAMP].values * (columns[TIMESTAMP].unit_size(TIME) or unit_s)


def filled(series: Series) -> Series | None:
    """Return the rows in which it has a value, from a table that several messages share."""
    cells = (v != "" if v.dtype == object else ~np.isnan(v) for v in series.fields.values())
    rows = np.any([*cells, np.zeros(len(series.time_s), bool)], axis=0) & np.isfinite(series.time_s)
    return series if rows.all() else series.where(rows) if rows.any() else None


def _numbers(table: Table, row: Row, places: list[int]) -> list[float]:
    cells = row.cells
    if table.separator == ",":  # As the tools write it. The table's own way is thorough, but slow.
        with suppress(ValueError):
            return [float(cells[place] or nan) for place in places]
    filled = iter(table.numbers(row, [place for place in places if cells[place]]))
    return [next(filled) if cells[place] else nan for place in places]
