"""What the names in a table's header say its columns are."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from quat_control.errors import InputError, suggest
from quat_control.vehicle import MOST_ROTORS

_UNIT = re.compile(r"\s*[(\[{](?!\d+[)\]}])(.*)[)\]}]\s*$")
_JOINED = re.compile(
    r"(q|quat|quaternion|ori|g|gyro?|w|omega|a|f|acc|accel|v|p|pos|t|m|mag)([wxyz])"
    r"|([xyz])(acc|gyro|mag)|(roll|pitch|yaw)(speed|rate)|(time|timestamp)([mun]?s)"
)
_ANGLES = {"roll": "roll", "pitch": "pitch", "yaw": "yaw"}
_ANGLES |= {"phi": "roll", "theta": "pitch", "psi": "yaw"}
_NOT_MEASURED = re.compile(
    r"\b(cov\w*|bias|offset|delta|reset|setpoint|sp|des|desired|target|ref|std\w*|var\w*|err\w*"
    r"|integral|mag\w*|user|gravity|free|q d)\b|^b [wa]\b"
)
_ROLES = {
    "": r"\b(ang|angular) acc",
    "gyro": r"\b(gyr\w*|omega|rates?|speed|(ang|angular) vel\w*|angvel|twist angular)\b|^g$|^w\b",
    "accel": r"\b(acc|accl|accel\w*)\b|^a\b|^g f$",
    "position": r"\b(pos|position|translation)\b|^p\b|^t?$|^m$",
}
_QUATERNION = re.compile(r"\b(q|quat\w*|orientation|att|attitude)\b")
_MOTORS = re.compile(r"\b(motors?|rotors?|pwm|esc|rpm|outputs?|control|throttle)\b|^[um]$")
_TIME = re.compile(r"\b(time|timestamp|stamp|datetime|date|seconds|secs?|millis|micros|utc)\b")
_UNITS = {
    "time": {
        "ns": r"\b(ns|nsecs?|nanos\w*)\b",
        "us": r"\b([uµμ]s|usecs?|micros\w*)\b",
        "ms": r"\b(ms|msecs?|millis\w*)\b",
        "s": r"\b(s|secs?|seconds?)\b",
    },
    "gyro": {"deg/s": r"\b(deg\w*|dps)\b|[°º]", "rad/s": r"\brad\w*"},
    "euler": {"deg": r"\bdeg\w*|[°º]", "rad": r"\brad\w*"},
    "accel": {"m/s2": r"\b(m ?s|mps|mss)\b", "mg": r"\bmg\b", "g": r"\bg\b"},
    "position": {"mm": r"\bmm\b", "cm": r"\bcm\b"},
    "motor": {"rpm": r"\brpm\b", "rad/s": r"\brad\b", "pwm": r"\b(pwm|[uµμ]s)\b"},
}


class Group(NamedTuple):
    """Columns that belong together, counted from 0, in the order of their axes."""

    columns: tuple[int, ...]
    axes: str = ""
    """Of a quaternion: 'wxyz' if the names say so, '0123' or '1234' if they only count."""


def words(name: str) -> list[str]:
    """Split 'imu/GyroX_raw' into imu, gyro, x and raw."""
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+|°", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()):
        joined = _JOINED.fullmatch(word)
        found += filter(None, joined.groups()) if joined else [word]
    return found


def unit_in(name: str, role: str) -> str | None:
    """Return the unit that a column's name gives: in brackets, or else as one of its words."""
    bracket = _UNIT.search(name)
    for text in (bracket[1].lower() if bracket else "", " ".join(words(name))):
        for unit, pattern in _UNITS[role].items():
            if re.search(pattern, " ".join(re.findall(r"[^\W\d_]+|°", text))):
                return unit
    return None


def groups(names: Sequence[str]) -> dict[str, list[Group]]:
    """Return the candidates for each role: quat, euler, gyro, accel, position and motor."""
    stems: dict[tuple[str, bool], dict[str, int]] = {}
    has_yaw = any("yaw" in name.lower() for name in names)
    for column, name in enumerate(names):
        parts = words(_UNIT.sub("", name))
        parts = ["yaw" if part == "heading" and not has_yaw else part for part in parts]
        if parts[:1] == ["m"] and parts[-1] in ("x", "y", "z"):
            continue  # 'mx' is a magnetometer, where 'x_m' is in metres.
        for is_axis in (_ANGLES.__contains__, {*"wxyz"}.__contains__, str.isdecimal):
            if places := [place for place, part in enumerate(parts) if is_axis(part)]:
                axis = parts.pop(places[-1])
                stem = " ".join(parts), axis in _ANGLES
                while _ANGLES.get(axis, axis) in stems.get(stem, ()):  # x y z, then x y z w.
                    stem = stem[0] + " ", stem[1]
                stems.setdefault(stem, {})[_ANGLES.get(axis, axis)] = column
                break
    found: dict[str, list[Group]] = {}
    for (text, _), axes in stems.items():
        if not _NOT_MEASURED.search(text) and (named := _group(text.strip(), axes, names)):
            found.setdefault(named[0], []).append(named[1])
    return found


def time_columns(names: Sequence[str]) -> list[tuple[int, ...]]:
    """Return candidates, best first. A pair is seconds and nanoseconds."""
    texts = [" ".join(words(_UNIT.sub("", name))) for name in names]
    found: list[tuple[int, ...]] = []
    for column, text in enumerate(texts):
        if (
            re.search(r"\b(relative|dt|ref|delta|nanosec|nsecs?)\b", text)
            and "time" not in text[:4]
        ):
            continue
        if _TIME.search(text) or re.fullmatch(r"(t|ts)( [mun]?s)?|[mun]?s", text):
            nanos = [re.sub(r"sec(s?)$", rf"{word}\1", text) for word in ("nanosec", "nsec")]
            partner = [texts.index(name) for name in nanos if name != text and name in texts]
            found.append((column, *partner[:1]))
    return sorted(found, key=lambda columns: "header" not in texts[columns[0]])


def chosen(
    text: str, counts: range, names: Sequence[str], width: int, place: str
) -> tuple[int, ...]:
    """Return the columns that a user listed: names, numbers from 1, or ranges."""
    lower = [name.lower() for name in names]
    bare = [_UNIT.sub("", name) for name in lower]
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


def _group(stem: str, axes: dict[str, int], names: Sequence[str]) -> tuple[str, Group] | None:
    def pick(*orders: Sequence[str]) -> Group | None:
        for order in orders:
            if all(axis in axes for axis in order):
                return Group(tuple(axes[axis] for axis in order), "".join(order))
        return None

    if group := pick("wxyz"):
        return "quat", group
    if len(axes) == 4 and _QUATERNION.search(stem) and (group := pick("0123", "1234")):
        return "quat", group
    if _MOTORS.search(stem) and (group := pick("0123", "1234")):
        first = int(group.axes[0])
        numbered = takewhile(axes.__contains__, map(str, range(first, first + MOST_ROTORS)))
        return "motor", Group(tuple(axes[number] for number in numbered))
    if len(axes) != 3 or not (group := pick("xyz", "012", "123", ("roll", "pitch", "yaw"))):
        return None
    role = next((role for role, pattern in _ROLES.items() if re.search(pattern, stem)), None)
    per_second = re.search(r"(rad|deg|°)\w*\s*(/\s*s|s\^?-1)|dps", names[group.columns[0]], re.I)
    if role != "" and per_second:
        role = "gyro"
    if "roll" in axes and role not in ("", "gyro", "accel"):
        role = "euler"
    return (role, group) if role else None
