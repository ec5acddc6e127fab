"""A table as a flight log."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from math import isfinite, isnan, nan
from pathlib import Path
from typing import Any, cast

import numpy as np

from quat_control.errors import InputError
from quat_control.files.tablefile import Row, is_number
from quat_control.logs.inference import differencing
from quat_control.logs.inference.plausibility import fix_from_ned, sample_from_ned
from quat_control.logs.log import Entry, FlightLog, MotorCommands, MotorUnit
from quat_control.logs.options import LogOptions
from quat_control.logs.table.columns import Columns, Unclear
from quat_control.logs.table.rows import Clock, Rows
from quat_control.logs.table.units import Units
from quat_control.rotations.floats import ZERO, from_rpy
from quat_control.state import Fix, ImuSample

_STRETCH_ROWS, _STRETCH_CELLS = 20_000, 1_000_000
_MAX_STRETCHES = 10


class TableLog(FlightLog):
    def __init__(
        self, path: Path, topic: str | None, options: LogOptions, progress: Callable[[float], None]
    ) -> None:
        super().__init__(path, progress)
        self._options, self.topic = options, topic or ""
        with Rows(path, options, lambda _: None) as rows:  # Each full pass gives the warnings.
            columns, self._units = self._study(rows, topic)
        self._roles = {role: group.columns for role, group in columns.roles.items()}
        self._sampled = columns.sampled
        self.inferences += [*columns.notes, *self._units.notes]
        self.warnings += [*columns.warnings, *self._units.warnings]
        if "gyro" not in self._roles:
            self.infer(differencing.INFERENCE)
        elif not {"quat", "euler"} & set(self._roles):
            self.infer("there is no orientation, so it is estimated")
        self.input_topics = ("imu/data", "pose") if "position" in self._roles else ("imu/data",)

    def close(self) -> None:
        """The file is open only while it is read."""

    def entries(self) -> Iterator[Entry]:
        if "gyro" in self._roles:
            return self._events()
        return differencing.with_rates(self._events(), self.warn)

    def motors(self) -> Iterator[MotorCommands]:
        unit = cast(MotorUnit, self._units.motor_unit)
        for time_s, found in self._read(["motor"]) if "motor" in self._roles else ():
            if found:
                yield MotorCommands(time_s, found["motor"], unit)

    def _study(self, rows: Rows, topic: str | None) -> tuple[Columns, Units]:
        """Look at one stretch after another, as a log may start with minutes of standing still."""
        table, stream, clock = rows.table, iter(rows), Clock()
        names = table.header.cells if table.header else []
        length = min(_STRETCH_ROWS, _STRETCH_CELLS // table.width)
        doubt = InputError(f"{self.path}: has no whole row of numbers")
        for attempt in range(_MAX_STRETCHES):
            dated: set[int] = set()
            texts: dict[int, str] = {}
            stretch = islice(stream, length)
            cells = (cell for row in stretch for cell in _leniently(row, clock, dated, texts))
            data = np.fromiter(cells, float).reshape(-1, table.width)
            if not len(data):
                break
            try:
                columns = Columns(str(self.path), names, data, texts, self._options)
                columns.find(topic)
                time = columns.roles.get("time")
                if time and not np.isfinite(columns.values("time")).any():
                    cause = f"{columns.label(time.columns)}, {columns.fault(time.columns)}"
                    raise Unclear(f"{self.path}: the time, {cause}")
                self._dated = time is not None and time.columns[0] in dated
                return columns, Units(columns, self._options, table.separator, self._dated)
            except Unclear as error:
                doubt = doubt if attempt else error
        raise doubt

    def _events(self) -> Iterator[Entry]:
        roles = [role for role in self._roles if role not in ("time", "motor")]
        held: dict[str, Any] = {}
        ned = self._units.ned
        for time_s, found in self._read(roles):
            held |= found
            q = held.get("quat")
            if angles := held.get("euler"):
                q = from_rpy(*angles) if isfinite(sum(angles)) else (nan, nan, nan, nan)
            if "position" in found:
                fix = Fix(time_s, held["position"], None, q)
                yield fix_from_ned(fix) if ned else fix
            if self._sampled in found:
                sample = ImuSample(time_s, q, held.get("gyro", ZERO), held.get("accel"))
                yield sample_from_ned(sample) if ned else sample

    def _read(self, roles: Sequence[str]) -> Iterator[tuple[float, dict[str, tuple[float, ...]]]]:
        """Yield each row's time, and in SI units those of the roles whose cells are not empty."""
        factors, clock = {role: self._units.factors(role) for role in roles}, Clock()
        with Rows(self.path, self._options, self.warn) as rows:
            for index, row in enumerate(rows):
                if not index % 1000:
                    self.progress(rows.share_read)
                cells = row.cells
                present = [role for role in roles if any(cells[c] for c in self._roles[role])]
                time = () if self._dated else self._roles.get("time", ())
                if not present or (time and not cells[time[0]] and roles[0] not in present):
                    continue
                columns = [*time, *(column for role in present for column in self._roles[role])]
                try:
                    values = iter(rows.table.numbers(row, columns))
                    time_s = self._time(row, index, list(islice(values, len(time))), clock)
                except InputError as fault:
                    if "decimal" in str(fault) and all(is_number(cells[c]) for c in columns):
                        raise  # A doubt about the decimal mark touches every row.
                    rows.skip(fault)
                    continue
                found = {
                    role: tuple([factor * next(values) for factor in factors[role]])
                    for role in present
                }
                yield time_s, found

    def _time(self, row: Row, index: int, values: list[float], clock: Clock) -> float:
        if self._options.sample_rate:
            return index / self._options.sample_rate
        if values:
            return values[0] * self._units.scales["time"] + sum(values[1:]) * 1e-9
        cell = row.cells[self._roles["time"][0]]
        if isnan(time_s := clock.seconds(cell)):
            raise InputError(f"{self.path}:{row.line}: {cell[:40]!r} is not a time")
        return time_s


def _leniently(row: Row, clock: Clock, dated: set[int], texts: dict[int, str]) -> Iterator[float]:
    """Yield a number for each cell, and note the columns that hold times of day or text."""
    for column, cell in enumerate(row.cells):
        value = nan
        if ":" in cell:
            if not isnan(value := clock.seconds(cell)):
                dated.add(column)
        elif cell:
            with suppress(ValueError):
                value = float(cell.replace(",", "."))
        if cell and isnan(value):
            texts.setdefault(column, cell)
        yield value if abs(value) < 1e30 else nan
