"""The rows of a logged table, which may be cut off or have stray lines in it."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import chain, islice
from math import nan
from pathlib import Path

from quat_control.errors import InputError
from quat_control.files.tablefile import (
    MAX_TITLE_LINES,
    Line,
    Row,
    Table,
    read_lines,
    separator_of,
    start_of_rows,
)
from quat_control.logs.options import LogOptions

_DAY_S = 86_400.0
_CLOCK = re.compile(
    r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T _]+|\d\d?[-/.]\d\d?[-/.]\d{2,4},? +)?"
    r"(\d\d?):(\d\d):(\d\d)(?:[.,:](\d+))? ?([AP]M)? ?(?:Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?",
    re.I | re.A,
)
_EPOCH = date(1970, 1, 1).toordinal()
_DECIMALS = re.compile(r"[.,]\d*(?:[eE][+-]?\d*)?$")
_COMPARED_LINES = 50
_LEAST_NUMBERS = 3


class Rows:
    """One pass over a file. Use it in a `with` block."""

    def __init__(self, path: Path, options: LogOptions, warn: Callable[[str], None]) -> None:
        self._path, self._warn = path, warn
        self._size = max(path.stat().st_size, 1)
        self._stream = path.open("rb")
        self._good = self._bad = 0
        self._first_fault: InputError | None = None
        try:
            lines = self._whole(read_lines(self._stream, str(path)))
            lines = _without_tail(islice(lines, options.skip_head, None), options.skip_tail)
            ahead = list(islice(lines, MAX_TITLE_LINES))
            self.table = Table(
                chain(ahead, lines),
                str(path),
                _LEAST_NUMBERS,
                options.decimal_comma,
                options.separator,
                start_of_rows(ahead, _LEAST_NUMBERS, options.separator),
                comma_option=options.called("decimal_comma"),
            )
        except BaseException:
            self._stream.close()
            raise
        header = self.table.header
        for number, line in self.table.titles[-1:]:
            if separator_of(line, _LEAST_NUMBERS) and not (header and header.line > number):
                warn(f"line {number} is not like the rows below it, and was left out")

    def __enter__(self) -> Rows:
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.close()

    def __iter__(self) -> Iterator[Row]:
        for row in self.table.rows(self.skip):
            self._good += 1
            yield row
        if self._first_fault:
            if self._bad >= self._good or self._too_many(10):
                raise self._first_fault
            cause = str(self._first_fault).removeprefix(f"{self._path}:")
            self._warn(f"left out {self._bad} cut-off or damaged row(s), first line {cause}")

    @property
    def share_read(self) -> float:
        return 1.0 if self._stream.closed else self._stream.tell() / self._size

    def skip(self, fault: InputError) -> None:
        """Leave out a bad row. Where they are the rule, the table was misread, and is refused."""
        self._bad += 1
        self._first_fault = self._first_fault or fault
        if self._too_many(100):
            raise self._first_fault

    def _too_many(self, least: int) -> bool:
        return self._bad > least and 4 * self._bad > self._good

    def _whole(self, lines: Iterable[Line]) -> Iterator[Line]:
        """Leave out what a crash leaves at the end: half a number, or a block of zeros."""
        recent: deque[Line] = deque(maxlen=_COMPARED_LINES)
        try:
            for line in lines:
                if recent:
                    yield recent[-1]
                recent.append(line)
        except InputError as error:
            if not any(separator_of(text, _LEAST_NUMBERS) for _, text in recent):
                raise
            self._warn(f"the table is cut off at line {str(error).removeprefix(f'{self._path}:')}")
        else:
            if _ends_early([text for _, text in recent]) and not _ends_line(self._path):
                self._warn(f"line {recent[-1][0]} is cut off, and was left out")
                return
        if recent:
            yield recent[-1]


class Clock:
    """Seconds from a date and time. Without an ISO date, the time of day runs on past midnight."""

    def __init__(self) -> None:
        self._last_s = self._days_s = 0.0

    def seconds(self, text: str) -> float:
        """Return NaN for what is no time."""
        if not (match := _CLOCK.fullmatch(text)):
            return nan
        year, month, day, hour, minute, second, part, half, sign, zone_h, zone_m = match.groups()
        hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
        time_s = hours * 3600 + int(minute) * 60 + float(f"{second}.{part or 0}")
        if sign:
            time_s -= int(sign + "1") * (int(zone_h) * 3600 + int(zone_m or 0) * 60)
        if year:
            try:
                return (
                    date(int(year), int(month), int(day)).toordinal() - _EPOCH
                ) * _DAY_S + time_s
            except ValueError:
                return nan
        self._days_s += _DAY_S * (time_s < self._last_s - _DAY_S / 2)
        self._last_s = time_s
        return self._days_s + time_s


def _without_tail(lines: Iterable[Line], count: int) -> Iterator[Line]:
    held: deque[Line] = deque()
    for line in lines:
        held.append(line)
        if len(held) > count:
            yield held.popleft()


def _ends_line(path: Path) -> bool:
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 4, 0))
        return stream.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))


def _ends_early(lines: list[str]) -> bool:
    """Whether the last line's last number has fewer digits than its writer ever gives."""
    digits = [len(found[0]) if (found := _DECIMALS.search(line)) else 0 for line in lines]
    if len(digits) < 5 or not re.search(r"\d[.,eE+-]*$", lines[-1]):
        return False
    *others, last = digits[1:]
    return last < min(others) - (0 if len(set(others)) == 1 else 3)
