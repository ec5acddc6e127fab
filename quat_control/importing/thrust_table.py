"""Read a motor maker's thrust table, or a thrust stand's log, as people save it."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from math import pi
from pathlib import Path
from typing import NamedTuple

from quat_control.errors import InputError
from quat_control.importing.text import lines_of

_KGF_N = 9.80665
_UNITS = {
    "thrust": {
        **dict.fromkeys(("g", "gf", "gr", "gram", "grams"), 1e-3 * _KGF_N),
        **dict.fromkeys(("kg", "kgf"), _KGF_N),
        **dict.fromkeys(("n", "newton", "newtons"), 1.0),
        **dict.fromkeys(("lb", "lbs", "lbf"), 4.44822),
        **dict.fromkeys(("oz", "ozf"), 0.278014),
        "mn": 1e-3,
    },
    "speed": {"": pi / 30, "rpm": pi / 30, "rmin": pi / 30, "1min": pi / 30, "rads": 1.0},
    "torque": {"nm": 1.0, "ncm": 0.01, "mnm": 1e-3, "nmm": 1e-3, "kgfm": _KGF_N},
    "voltage": {"": 1.0, "v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 1e-3},
}
"""To SI. A command's unit is told by its values."""
_HEADINGS = {
    "other": r"effici|/ ?w\b|ratio|coef|erpm|\bkv\b|temp|servo|prop",
    "thrust": r"thrust|pull|force|lift|schub|拉力|推力",
    "torque": r"torque|扭矩",
    "speed": r"rpm|speed|rotation|drehzahl|转速",
    "voltage": r"volt|spannung|电压|^[uv]\b",
    "command": r"throt|pwm|signal|command|duty|pulse|dshot|\bgas\b|油门|^%$",
}
_SEPARATORS = ("\t", ";", "|", ",", r"\s{2,}", " ")
_CELL = re.compile(r"([-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:e[-+]?\d+)?) ?([^\d]{0,6})(?: ?\(\d+s\))?")
_NEW_TEST_JUMP = 0.7  # Of the table's range, from one row to the next.


class Reading(NamedTuple):
    """One row, in SI. What the table does not give is None."""

    line: int
    thrust: float
    command: float | None
    speed: float | None
    torque: float | None
    voltage: float | None
    label: str
    """Its cells that are text, such as the propeller's name."""


class _Column(NamedTuple):
    heading: str
    cells: list[tuple[int, str]]


def read_tests(path: Path) -> list[list[Reading]]:
    """Return each run of the throttle. Makers list several propellers and voltages in one table."""
    readings = [row for block in _blocks(path) for row in _readings(path, *block)]
    if len(readings) < 2:
        raise InputError(f"{path}: has fewer than two rows with a thrust")
    commanded = all(row.command is not None for row in readings)
    levels = [(row.command or 0.0) if commanded else row.thrust for row in readings]
    tests, span = [[readings[0]]], max(levels) - min(levels)
    for row, level, before in zip(readings[1:], levels[1:], levels, strict=False):
        if commanded:
            jumped = abs(level - before) > _NEW_TEST_JUMP * span
        else:
            jumped = level < _NEW_TEST_JUMP * before and before > tests[-1][0].thrust
        if jumped and len(tests[-1]) > 1:
            tests.append([])
        tests[-1].append(row)
    return [test for test in tests if len(test) > 1]


def _kind(heading: str) -> str:
    heading = heading.lower()
    if "prop" in heading and "speed" in heading:
        return "speed"
    return next((kind for kind, words in _HEADINGS.items() if re.search(words, heading)), "other")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":  # Here `Thrust (g)` is one cell, and so is `50 %`.
        return re.findall(r"\S+(?: [(\[][^)\]]*[)\]]| %)?", line)
    if len(separator) > 1:
        return re.split(separator, line.strip())
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]


def _header(line: str) -> tuple[str, list[str]] | None:
    for separator in _SEPARATORS:
        cells = _split(line.lstrip("#"), separator)
        kinds = {_kind(cell) for cell in cells if len(cell) < 40 and not _CELL.fullmatch(cell)}
        if "thrust" in kinds and kinds & {"command", "speed", "voltage"}:
            return separator, cells
    return None


def _blocks(path: Path) -> Iterator[tuple[list[str], list[tuple[int, list[str]]]]]:
    """Yield each header with the rows of numbers below it."""
    separator, header, rows = "", list[str](), list[tuple[int, list[str]]]()
    for number, line in lines_of(path):
        if found := _header(line):
            if rows:
                yield header, rows
            (separator, header), rows = found, []
            continue
        cells = _split(line, separator) if header and not line.startswith("#") else []
        if sum(bool(_CELL.fullmatch(cell.lower())) for cell in cells) >= 2:
            rows.append((number, _aligned(cells, header, f"{path}:{number}")))
        elif cells and not rows and all(len(cell) < 9 for cell in cells):  # A row of units.
            for place, unit in enumerate(cells[: len(header)]):
                header[place] += f" ({unit.strip('()[]')})" if re.search(r"[\w%]", unit) else ""
    if not header:
        raise InputError(
            f"{path}: has no header that names thrust and also throttle, rpm or voltage"
        )
    yield header, rows


def _aligned(cells: list[str], header: list[str], place: str) -> list[str]:
    """A table copied from a page lacks its merged cells. A percentage shows where a row starts."""
    width = max(index for index, heading in enumerate(header) if heading) + 1
    kinds = [_kind(heading) for heading in header]
    percents = [index for index, cell in enumerate(cells) if cell.endswith("%")]
    if len(cells) < width and percents and "command" in kinds:
        cells = [""] * (kinds.index("command") - percents[0]) + cells
    elif len(cells) < width or any(cells[width:]):
        raise InputError(f"{place}: has {len(cells)} columns; expected {width}, as in the header")
    return cells + [""] * (len(header) - len(cells))


def _readings(path: Path, header: list[str], rows: list[tuple[int, list[str]]]) -> list[Reading]:
    found: dict[str, list[float | None]] = {}
    for index, heading in enumerate(header):
        if (kind := _kind(heading)) != "other" and kind not in found:
            column = _Column(heading, [(number, cells[index].lower()) for number, cells in rows])
            if any(values := _in_si(path, kind, column)):  # A stand logs sensors that it lacks.
                found[kind] = values
    if "thrust" not in found:
        return []
    # A stand may be mounted to push, and so log its thrust below zero.
    sign = 1.0 if sum(thrust or 0.0 for thrust in found["thrust"]) > 0.0 else -1.0
    readings, voltage = [], None
    for index, (number, cells) in enumerate(rows):
        row = {kind: values[index] for kind, values in found.items()}
        voltage = row.get("voltage") or voltage  # A merged cell is saved in its first row.
        if row["thrust"] is None or ("command" in row and row["command"] is None):
            raise InputError(f"{path}:{number}: has no thrust or no throttle")
        if sign * row["thrust"] > 0.0 and row.get("command") != 0.0 and row.get("speed") != 0.0:
            label = " ".join(cell for cell in cells if not _CELL.fullmatch(cell.lower()))
            command, speed, torque = (row.get(kind) for kind in ("command", "speed", "torque"))
            thrust = sign * row["thrust"]
            readings.append(Reading(number, thrust, command, speed, torque, voltage, label.strip()))
    return readings


def _in_si(path: Path, kind: str, column: _Column) -> list[float | None]:
    parts: dict[int, re.Match[str]] = {}
    for number, cell in column.cells:
        if match := _CELL.fullmatch(cell):
            parts[number] = match
        elif cell.strip("-/") not in ("", "n/a", "na"):
            raise InputError(
                f"{path}:{number}: {column.heading} is '{cell[:20]}'; expected a number"
            )
    if not parts:
        return []
    unit = _unit(kind, column.heading, next(iter(parts.values()))[2])
    if unit is None:
        if kind == "torque":
            return []
        example = {"thrust": "g", "speed": "rpm", "voltage": "V"}[kind]
        raise InputError(
            f"{path}: the unit of '{column.heading}' is not known; name it in the header, as in "
            f"'{kind.title()} ({example})'"
        )
    counted = kind == "speed" or unit in ("g", "gf", "gr", "gram", "grams")
    texts = {number: re.sub("[' ]", "", match[1]) for number, match in parts.items()}
    mark = _thousands_mark(list(texts.values()), counted or kind == "command", kind != "thrust")
    values = {}
    for number, text in texts.items():
        try:
            values[number] = float((text.replace(mark, "") if mark else text).replace(",", "."))
        except ValueError:
            raise InputError(f"{path}:{number}: {column.heading} is '{text}'") from None
    if kind == "command":
        values = _shares(path, column.heading, values)
    scale = 1.0 if kind == "command" else _UNITS[kind][unit]
    return [values[number] * scale if number in values else None for number, _ in column.cells]


def _unit(kind: str, heading: str, suffix: str) -> str | None:
    if kind == "command":
        return ""
    heading = heading.lower()
    bracketed = re.findall(r"[(\[（]([^)\]）]*)", heading)  # noqa: RUF001
    last_word = re.split(r"[\s_/,]", heading)[-1]
    for given in (suffix, *bracketed, last_word):
        if (unit := re.sub(r"[^a-z1]", "", given)) and unit in _UNITS[kind]:
            return unit
    return "" if "" in _UNITS[kind] and not suffix and not bracketed else None


def _thousands_mark(texts: list[str], counted: bool, never_small: bool) -> str:
    """Tell 1,250 g from 1,25 kg, and 1.250 g in Germany from a Crazyflie's 1.250 g."""
    for mark in ",.":
        if any(re.search(rf"[{mark}]\d{{3}}[^{mark}\de]", text) for text in texts):
            return mark  # The other mark follows it.
        marked = [text for text in texts if mark in text]
        grouped = rf"-?[1-9]\d?[{mark}]\d{{3}}"
        if counted and marked and all(re.fullmatch(grouped, text) for text in marked):
            beside = any(re.fullmatch(r"\d{3}(,\d+)?", text) for text in texts)
            if mark == "," or never_small or beside:
                return mark
    return ""


def _shares(path: Path, heading: str, values: dict[int, float]) -> dict[int, float]:
    """Return commands as shares of the ESC's range."""
    least, most = min(values.values()), max(values.values())
    if "dshot" in heading.lower():
        zero, full = 48, 2047
    elif least >= 900 and most <= 2200:
        zero, full = 1000, 2000
    elif least >= 0 and most <= 100:
        zero, full = 0, 1 if most <= 1 else 100
    else:
        raise InputError(
            f"{path}: {heading} runs from {least:g} to {most:g}; expected per cent, 0 to 1, or "
            "1000 to 2000 us"
        )
    return {
        line: min(max((value - zero) / (full - zero), 0.0), 1.0) for line, value in values.items()
    }
