"""A DataFlash log as text, the `.log` of Mission Planner. Its values are in their units."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable
from pathlib import Path

import numpy as np

from quat_control.logs.ardupilot.codes import mode_number
from quat_control.logs.ardupilot.messages import TEXTS, WANTED, Messages, Rows, on_one_clock
from quat_control.logs.exports import LeftOut, cells_of, lines_of

HEADER = re.compile(r'[" ]*FMT[" ]*([,;\t|])[" ]*\d+[" ]*\1[" ]*\d+[" ]*\1')


class _Kind:
    """The rows of one message, as its FMT line describes them."""

    def __init__(self, name: str, columns: list[str]) -> None:
        self.name, self.width = name, len(columns)
        wanted = {field.lower(): field for field in WANTED[name]}
        found = {wanted[c.lower()]: n for n, c in enumerate(columns, 1) if c.lower() in wanted}
        self._numbers = {field: n for field, n in found.items() if field not in TEXTS}
        self._text = next(((field, n) for field, n in found.items() if field in TEXTS), None)
        self._values, self._places = array("d"), array("q")
        self._texts: list[str] = []

    def __len__(self) -> int:
        return len(self._places)

    def add(self, line: int, cells: list[str], separator: str) -> None:
        """Raises ValueError for a row that is not whole."""
        is_text = self.name == "MSG"  # Which may be empty, or have separators in it.
        if len(cells) <= self.width - is_text or (any(cells[self.width + 1 :]) and not is_text):
            raise ValueError(f"has {len(cells) - 1} values; its FMT line gives {self.width}")
        if column := self._numbers.get("Mode"):
            cells[column] = str(mode_number(cells[column]))
        self._values.extend([float(cells[n].replace(",", ".")) for n in self._numbers.values()])
        self._places.append(line)
        if self._text:
            words = cells[self._text[1] : None if is_text else self._text[1] + 1]
            self._texts.append(f"{separator} ".join(filter(None, words)))

    def rows(self) -> Rows:
        table = np.frombuffer(self._values).reshape(len(self._places), len(self._numbers))
        fields = dict(zip(self._numbers, table.T, strict=True))
        if self._text:
            fields[self._text[0]] = np.array(self._texts, object)
        return Rows(self.name, np.frombuffer(self._places, np.int64), fields)


def load(path: Path, warn: Callable[[str], None], progress: Callable[[float], None]) -> Messages:
    kinds: dict[str, _Kind] = {}
    separator, left_out = ",", LeftOut()
    for number, line in lines_of(path, warn, progress):
        if described := HEADER.match(line):
            cells = cells_of(line, separator := described[1])
            columns = [name.strip() for cell in cells[5:] for name in cell.split(",") if name]
            if len(cells) > 5 and cells[3] in WANTED and cells[3] not in kinds:
                kinds[cells[3]] = _Kind(cells[3], columns)
        elif (kind := kinds.get(line.partition(separator)[0].strip('" ').upper())) is not None:
            try:
                kind.add(number, cells_of(line, separator), separator)
            except ValueError as error:
                left_out.add(number, error)
    left_out.tell(warn)
    return on_one_clock(kind.rows() for kind in kinds.values() if len(kind))
