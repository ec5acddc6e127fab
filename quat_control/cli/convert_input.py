"""The rotations in a file or a pipe: a table, ROS messages, or one pasted over several lines."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, groupby, islice
from operator import mul
from typing import NamedTuple

from quat_control.errors import InputError, suggest
from quat_control.files import tablefile
from quat_control.files.tablefile import Line, Table
from quat_control.rotations import pasted
from quat_control.rotations.labels import Labels


class Record(NamedTuple):
    place: str
    values: list[float]
    others: list[str]


class Records(NamedTuple):
    records: Iterator[Record]
    header: list[str] | None = None
    """The names of the other columns."""
    position: int = 0
    """Where among them the rotation stood."""
    separator: str = " "


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put a place in front of any error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def read_records(
    lines: Iterator[Line], source: str, labels: Labels, columns: str | None, comma: bool
) -> Records:
    head = []
    for number, line in islice(lines, tablefile.MAX_TITLE_LINES):
        head.append((number, line))
        if not line.startswith("#") and pasted.is_pasted(line):
            if columns:
                raise InputError(f"{source}: holds 'name: value' fields, and so has no --columns")
            return Records(_messages(chain(head, lines), source, labels))
        if tablefile.separator_of(line, 3):
            break
    table = Table(chain(head, lines), source, decimal_comma=comma)
    if table.width == 3 and labels.form.size == 9 and not columns:
        return Records(_matrices(table))
    if table.width == 1 and not columns:
        values = [table.numbers(row, [0])[0] for row in islice(table, 100)]
        return Records(iter([Record(source, values, [])]))
    with at(f"{source}:{table.header.line if table.header else table.first_line}"):
        places = _picked(table, labels, columns) if columns else _found(table, labels)
        names = [table.header.cells[place] if table.header else "" for place in places]
        factors = labels.factors(names)
    others = [place for place in range(table.width) if place not in places]
    records = (
        Record(
            f"{source}:{row.line}",
            list(map(mul, table.numbers(row, places), factors)),
            [table.with_point(row.cells[place]) for place in others],
        )
        for row in table
    )
    header = [table.header.cells[place] for place in others] if table.header else None
    return Records(records, header, min(places), " " if table.separator == " " else ",")


def _found(table: Table, labels: Labels) -> list[int]:
    form, names = labels.form, table.header.cells if table.header else []
    if places := labels.find(names):
        return places
    if table.width < form.size:
        raise form.miscount(table.width)
    if table.width > form.size:
        raise InputError(
            f"has {table.width} columns, and {form.name} takes {form.size} numbers; pick them "
            f"by name or number, as in --columns {table.width - form.size + 1}-{table.width}"
        )
    if doubt := _doubt(table, labels):
        raise InputError(f"{doubt}; check --from, or overrule it with --columns 1-{form.size}")
    if table.titles and not names:
        labels.warn(f"what stands above line {table.first_line} is not numbers, and was left out")
    return list(range(form.size))


def _picked(table: Table, labels: Labels, columns: str) -> list[int]:
    form, names = labels.form, table.header.cells if table.header else []
    lowered = [name.lower() for name in names]
    places: list[int] = []
    by_name = False
    for word in map(str.strip, columns.split(",")):
        if span := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word):
            first, last = int(span[1]), int(span[2] or span[1])
            if not 1 <= first <= last <= table.width:
                raise InputError(f"--columns has {word}, but the columns are 1 to {table.width}")
            places += range(first - 1, last)
        elif lowered.count(word.lower()) == 1:
            places.append(lowered.index(word.lower()))
            by_name = True
        else:
            hint = (
                suggest(word, lowered) if names and word.lower() not in lowered else "use numbers"
            )
            raise InputError(f"--columns has '{word}', which names no single column; {hint}")
    if len(places) != form.size or len(set(places)) != form.size:
        raise InputError(f"--columns must pick {form.size} different columns for {form.name}")
    if not names:
        if doubt := _doubt(table, labels):
            labels.warn(doubt)
        return places
    chosen, straight = [names[place] for place in places], list(range(form.size))
    if by_name:
        return [places[i] for i in labels.find(chosen) or straight]
    try:  # Numbers are the way to overrule a header that is wrong.
        agrees = _quietly(labels).find(chosen) in (None, straight)
    except InputError:
        agrees = False
    if not agrees:
        labels.warn(f"the columns {','.join(chosen)} are read as {form.name}, against their names")
    return places


def _quietly(labels: Labels) -> Labels:
    return replace(labels, warn=lambda _: None)


def _doubt(table: Table, labels: Labels) -> str | None:
    """Say whether a title, which may be a header that does not line up, contradicts the form."""
    for number, title in table.titles:
        try:
            named = _quietly(labels).find(re.findall(r"\w+", title)) or []
        except InputError:
            return f"line {number} names other numbers than those of {labels.form.name}"
        if named != sorted(named):
            return f"line {number} names another order than {labels.form.name}"
    return None


def _matrices(table: Table) -> Iterator[Record]:
    rows = iter(table)
    while three := list(islice(rows, 3)):
        values = [value for row in three for value in table.numbers(row, range(3))]
        yield Record(f"{table.source}:{three[0].line}", values, [])


def _messages(lines: Iterator[Line], source: str, labels: Labels) -> Iterator[Record]:
    """Read messages parted by `---`, as `ros2 topic echo` prints them, or else one a line."""
    for is_rule, block in groupby(lines, lambda line: line[1].strip() == "---"):
        text, place = "", ""
        for number, line in () if is_rule else block:
            if not line.strip() or line.startswith("#"):
                continue
            place, alone, text = place or f"{source}:{number}", not text, f"{text}{line}\n"
            whole = alone and pasted.is_whole(line, labels.form.size)
            if whole or len(text) > pasted.MAX_CHARACTERS:
                yield _message(text, place, labels)
                text = place = ""
        if text:
            yield _message(text, place, labels)


def _message(text: str, place: str, labels: Labels) -> Record:
    with at(place):
        return Record(place, pasted.read_pasted(labels, text), [])
