"""Stream the rows of a text table as people save them: any separator, encoding or decimal mark.

Nothing past the first row of numbers is read ahead, so a live pipe is answered line by line.
"""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from quat_control.errors import InputError
from quat_control.files.units import is_unit

MAX_LINE_CHARACTERS = 65_536
MAX_TITLE_LINES = 200
NUMBER = r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|nan|inf(?:inity)?)"

_NUMBER = re.compile(NUMBER, re.I | re.A)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_BRACKETED = re.compile(r"|-|\(.*\)|\[.*\]")
_MAX_CELL_LINES = 100
_QUOTED_CELL = re.compile(r'(?<![^\t;|, ])"[^"]*(?:""[^"]*)*(?:"(?![^\t;|, ])|(\Z))')
_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f", "--  ", "\ufeff\u200b")
_SEPARATORS = "\t;|, "  # Of those that fit a line equally well, the first is taken.
# A spreadsheet's #N/A or #DIV/0! is a bad cell, and no comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//|```)")

Line = tuple[int, str]


class Row(NamedTuple):
    line: int
    cells: list[str]


def plain_signs(text: str) -> str:
    """Replace the minus signs and spaces of typeset text."""
    return text if text.isascii() else text.translate(_SIGNS)


def read_lines(stream: io.BufferedReader, source: str) -> Iterator[Line]:
    """Yield each line with its number. A quoted cell that holds line breaks is kept in one."""
    lines = _decoded_lines(stream, source)
    held: deque[Line] = deque()  # Read ahead for a quote that was never closed.
    while first := held.popleft() if held else next(lines, None):
        number, text = first
        taken = 0
        while _ends_in_quote(text) and taken < _MAX_CELL_LINES and len(text) < MAX_LINE_CHARACTERS:
            held.extend(islice(lines, int(taken == len(held))))
            if taken == len(held):
                break
            text, taken = f"{text}\n{held[taken][1]}", taken + 1
        if taken and '"' not in _QUOTED_CELL.sub(lambda cell: '"' * (cell[1] is not None), text):
            for _ in range(taken):
                held.popleft()
            yield number, text
        else:
            yield first


def _ends_in_quote(text: str) -> bool:
    if '"' not in text or _COMMENT.match(text):
        return False
    return any(cell[1] is not None for cell in _QUOTED_CELL.finditer(text))


def _decoded_lines(stream: io.BufferedReader, source: str) -> Iterator[Line]:
    """Read UTF-8, UTF-16 or UTF-32, and Windows-1252 failing those."""
    start = stream.peek(4)[:4]
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        encoding = "utf-32"
    elif start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        encoding = "utf-16"
    elif start[:2].count(0) == 1:
        encoding = "utf-16-le" if start[0] else "utf-16-be"
    else:
        encoding = "utf-8"
    text = io.TextIOWrapper(
        stream, encoding, "surrogateescape" if encoding == "utf-8" else "replace"
    )
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS + 1), ""), 1):
        if "\0" in line:
            raise InputError(f"{source}:{number}: holds binary data; expected a table as text")
        if len(line := line.removesuffix("\n")) > MAX_LINE_CHARACTERS:
            raise InputError(f"{source}:{number}: is over {MAX_LINE_CHARACTERS} characters long")
        if re.search("[\udc80-\udcff]", line):
            line = line.encode(errors="surrogateescape").decode("cp1252", "replace")
        yield number, plain_signs(line).rstrip("\x1a")


def separator_of(line: str, least: int, choices: str = _SEPARATORS) -> str | None:
    """Return the separator of a row of data, or None for a title, a header or a comment.

    A row of data has `least` numbers, or starts with a number and is half numbers.
    """
    if _COMMENT.match(line):
        return None
    best, best_share, best_count = None, 0.0, 0
    for separator in choices:
        if separator != " " and separator not in line:
            continue
        numeric = [is_number(cell) for cell in _split(line, separator) if cell]
        share = sum(numeric) / max(len(numeric), 1)
        if separator == " " and share <= 0.5:  # A sentence with a date in it.
            continue
        if separator == " " and sum(numeric) <= best_count:  # It only splits cells such as '5 s'.
            continue
        if share > best_share and (sum(numeric) >= least or (numeric[0] and share >= 0.5)):
            best, best_share, best_count = separator, share, sum(numeric)
    return best


def start_of_rows(lines: Sequence[Line], least: int, delimiter: str | None) -> int:
    """Return the number of the first line that is shaped like most rows.

    For a caller that can read ahead: a title with numbers in it is then not taken for a row.
    """
    shapes = [
        (number, (separator, len(_split(line, separator))))
        for number, line in lines
        if (separator := separator_of(line, least, delimiter or _SEPARATORS))
    ]
    usual = Counter(shape for _, shape in shapes).most_common(1)
    return next((number for number, shape in shapes if shape == usual[0][0]), 0)


class Table:
    """Iterate over it once, for its rows. Each has `width` cells, stripped and unquoted."""

    def __init__(
        self,
        lines: Iterable[Line],
        source: str,
        least: int = 3,
        decimal_comma: bool = False,
        delimiter: str | None = None,
        start: int = 0,
        comma_option: str = "--decimal-comma",
    ) -> None:
        """Read up to the first row of data, which has `least` numbers or few words.

        It is not looked for above line `start`. `comma_option` is the user's name for
        `decimal_comma`.
        """
        self.source, self._lines = source, iter(lines)
        self._mark, self._comma_option = "," if decimal_comma else "", comma_option
        self.titles: list[Line] = []
        """What stands above the data, other than the header."""
        for count, (number, line) in enumerate(self._lines, 1):
            separator = separator_of(line, least, delimiter or _SEPARATORS)
            if separator and number >= start:
                break
            if count > MAX_TITLE_LINES:
                raise InputError(
                    f"{source}: no row of numbers in its first {MAX_TITLE_LINES} lines"
                )
            if line.strip(_SEPARATORS + '"'):
                self.titles.append((number, line))
        else:
            raise InputError(f"{source}: {'has no row of numbers' if self.titles else 'is empty'}")
        self.separator, self.first_line = separator, number
        """A space stands for any run of white space."""
        self._lines = chain([(number, line)], self._lines)
        self._repeats: list[list[str]] = []
        first = _split(line, separator)
        while self.titles and _is_like(self.titles[-1][1], separator, first):
            self._lines = chain([self.titles.pop()], self._lines)
        self.header = self._find_header(len(_trimmed(first)), len(first))
        self.width = len(self.header.cells if self.header else _trimmed(first))

    def __iter__(self) -> Iterator[Row]:
        return self.rows()

    def rows(self, skip: Callable[[InputError], None] | None = None) -> Iterator[Row]:
        """With `skip`, a row of the wrong width is handed to it and left out."""
        for number, line in self._lines:
            cells = _split(line, self.separator)
            if not any(cells) or _COMMENT.match(line) or cells in self._repeats:
                continue
            if len(cells) < self.width or any(cells[self.width :]):
                fault = InputError(
                    f"{self.source}:{number}: has {len(_trimmed(cells))} columns; "
                    f"expected {self.width}, as on line {self.first_line}"
                )
                if skip is None:
                    raise fault
                skip(fault)
                continue
            yield Row(number, cells[: self.width])

    def numbers(self, row: Row, columns: Sequence[int]) -> list[float]:
        """Return some of a row's cells as numbers, which may be NaN or infinite."""
        self._mark = self._mark or self._mark_in(row, columns)
        values = []
        for column in columns:
            cell = row.cells[column]
            if not is_number(cell):
                cause = f"{cell[:40]!r} is not a number" if cell else "is empty"
            elif "," in cell and not self._mark:
                cause = f"'{cell}' may be in thousands; if it is not, add {self._comma_option}"
            elif ("." if self._mark == "," else ",") in cell:
                cause = f"'{cell}' does not have the decimal mark '{self._mark}' of the others"
            else:
                values.append(float(cell.replace(",", ".")))
                continue
            raise InputError(f"{self.source}:{row.line}: column {column + 1}: {cause}")
        return values

    def with_point(self, cell: str) -> str:
        """Return a cell as it is, but for the decimal comma of a number."""
        sure = self._mark == "," or self.separator == ";" or not _THOUSANDS.fullmatch(cell)
        return cell.replace(",", ".") if "," in cell and sure and is_number(cell) else cell

    def _mark_in(self, row: Row, columns: Sequence[int]) -> str:
        for cell in filter(is_number, (row.cells[column] for column in columns)):
            if "." in cell:
                return "."
            if "," in cell and (self.separator == ";" or not _THOUSANDS.fullmatch(cell)):
                return ","
        return ""

    def _find_header(self, least: int, most: int) -> Row | None:
        """Take the last title that has as many cells as the data, with any row of units below."""
        units: list[str] = []
        for number, line in reversed(self.titles):
            for separator in dict.fromkeys(self.separator + "\t;,"):
                text = line.lstrip("#%/ ") if _COMMENT.match(line) else line
                cells = _trimmed(_split(text, separator))
                if separator == " ":  # Here `time (s)` is one name.
                    cells = re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', text)
                    cells = [cell.strip('"') for cell in cells]
                if cells and not units and self._is_row_of_units(cells, number, separator):
                    units = cells
                    break
                elif least <= len(cells) <= most and not all(map(is_number, cells)):
                    self.titles.remove((number, line))
                    self._repeats.append(_split(line, self.separator))
                    for place, unit in enumerate(units[: len(cells)]):
                        note = f"({unit.strip('()[]')})"
                        if unit.strip("()[]-") and not cells[place].endswith(note):
                            cells[place] += f" {note}"
                    return Row(number, cells)
        return None

    def _is_row_of_units(self, cells: list[str], line: int, separator: str) -> bool:
        """Under a row of names, it may hold units that are not known, to be refused by name."""
        plain = [bool(_BRACKETED.fullmatch(cell)) or is_unit(cell) for cell in cells]
        if all(plain):
            return True
        above = [_trimmed(_split(text, separator)) for number, text in self.titles if number < line]
        if len(cells) < 3 or not above or len(above[-1]) < len(cells):
            return False
        repeats = any(
            a == b == c != "" for a, b, c in zip(cells, cells[1:], cells[2:], strict=False)
        )
        return repeats or 2 * sum(plain) > len(cells)


def _split(line: str, separator: str) -> list[str]:
    if re.match(r"\s*(array)?[\[(][\[(\s]*[-+.\d]", line):  # A list, as Python prints it.
        line = re.sub(r"array|[\[\]()]", " ", line).rstrip(", ")
    if '"' in line:
        parts = io.StringIO(line.strip(" "))
        cells = next(csv.reader(parts, delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip() for cell in cells]


def _is_like(line: str, separator: str, row: list[str]) -> bool:
    """Whether a line is a row like this one but for a bad cell, and no title or header."""
    cells = _split(line, separator)
    if len(cells) != len(row) or _COMMENT.match(line):
        return False
    kinds = [(is_number(a), is_number(b)) for a, b in zip(cells, row, strict=True)]
    return kinds.count((True, True)) >= 2 and kinds.count((False, True)) == 1


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")))
