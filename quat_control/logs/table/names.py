"""What the names in a table's header say its columns are."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from quat_control.errors import InputError, suggest
from quat_control.files import units
from quat_control.files.column_names import (
    RPY,
    Family,
    Name,
    families,
    parse_names,
    without_notes,
    words,
)
from quat_control.vehicle import MOST_ROTORS

_ANGULAR_ACCELERATION = re.compile(r"\b(ang|angular) acc")
_GYRO = re.compile(r"^g$|^w\b")
_ACCEL = re.compile(r"\b(acc|accl|accel\w*)\b|^a\b|^g f$")
_POSITION = re.compile(r"\b(pos|position|translation)\b|^p\b|^t?$")
_MOTORS = re.compile(r"\b(motors?|rotors?|pwm|esc|rpm|outputs?|control|throttle)\b|^[um]$")
_TIME = re.compile(
    r"\b(time|timestamp|stamp|datetime|date|seconds|secs?|millis|micros|utc)\b"
    r"|^(t|ts)( ([mun]?s|mins?|h))?$|^([mun]?s|minutes|hours)$"
)


class Group(NamedTuple):
    """Columns that belong together, counted from 0, in the order of their axes."""

    columns: tuple[int, ...]
    axes: str = ""
    """Of a quaternion: 'wxyz' if the names say so, '0123' or '1234' if they only count."""


def groups(names: Sequence[str]) -> dict[str, list[Group]]:
    """Return the candidates for each role: quat, euler, gyro, accel, position and motor."""
    found: dict[str, list[Group]] = {}
    for family in families(parse_names(names)):
        if family.first.is_measured and (named := _group(family)):
            found.setdefault(named[0], []).append(named[1])
    return found


def time_columns(names: Sequence[str]) -> list[tuple[int, ...]]:
    """Return candidates, best first. A pair is seconds and nanoseconds."""
    texts = [" ".join(words(without_notes(name))) for name in names]
    found: list[tuple[int, ...]] = []
    for column, text in enumerate(texts):
        if (
            re.search(r"\b(relative|dt|ref|delta|nanosec|nsecs?)\b", text)
            and "time" not in text[:4]
        ):
            continue
        if _TIME.search(text):
            nanos = [re.sub(r"sec(s?)$", rf"{word}\1", text) for word in ("nanosec", "nsec")]
            partner = [texts.index(name) for name in nanos if name != text and name in texts]
            found.append((column, *partner[:1]))
    return sorted(found, key=lambda columns: "header" not in texts[columns[0]])


def chosen(
    text: str, counts: range, names: Sequence[str], width: int, place: str
) -> tuple[int, ...]:
    """Return the columns that a user listed: names, numbers from 1, or ranges."""
    lower = [name.lower() for name in names]
    bare = [without_notes(name) for name in lower]
    columns: list[int] = []
    for item in [text] if text.lower() in lower else text.split(","):
        item = item.strip().lower()
        if span := re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", item):
            columns += range(int(span[1]) - 1, int(span[2] or span[1]))
        elif item in lower or item in bare:
            columns.append((lower if item in lower else bare).index(item))
        else:
            hint = suggest(item, lower) if names else "there is no header, so give its number"
            raise InputError(f"{place}: there is no column '{item}'; {hint}")
    if len(set(columns)) not in counts:
        expected = " to ".join(map(str, sorted({counts[0], counts[-1]})))
        raise InputError(
            f"{place}: names {len(set(columns))} different columns; expected {expected}"
        )
    if len(set(columns)) != len(columns):
        raise InputError(f"{place}: names a column twice")
    if not all(0 <= column < width for column in columns):
        raise InputError(f"{place}: the table's columns are 1 to {width}")
    return tuple(columns)


def _group(family: Family) -> tuple[str, Group] | None:
    def pick(*orders: Sequence[str]) -> Group | None:
        found = (Group(family.pick(order), "".join(order)) for order in orders)
        return next((group for group in found if group.columns), None)

    name, axes = family
    if group := pick("wxyz"):
        return "quat", group
    if len(axes) == 4 and name.says_quaternion and (group := pick("0123", "1234")):
        return "quat", group
    if _MOTORS.search(name.stem) and (group := pick("0123", "1234")):
        first = int(group.axes[0])
        numbered = takewhile(axes.__contains__, map(str, range(first, first + MOST_ROTORS)))
        return "motor", Group(tuple(axes[number] for number in numbered))
    if len(axes) == 3 and (group := pick("xyz", "012", "123", RPY)) and (role := _role(name)):
        return role, group
    return None


def _role(name: Name) -> str | None:
    """Say what three columns are, by the first of them."""
    if _ANGULAR_ACCELERATION.search(name.stem):
        return None
    if name.says_rate or _GYRO.search(name.stem):
        return None if name.is_in(units.SPEED) else "gyro"
    if _ACCEL.search(name.stem):
        return "accel"
    if name.axis in RPY:
        return "euler"
    # Bare axes are a position, unless they are in a unit of something else.
    other = name.is_angle or (name.is_in(units.ACCELERATION) and not name.is_in(units.LENGTH))
    return "position" if _POSITION.search(name.stem) and not other else None
