"""Take apart the name of a column or a field: what it belongs to, its axis, and its unit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from quat_control.errors import InputError
from quat_control.files import units
from quat_control.files.units import Quantity, Unit, UnknownUnit

RPY = ("roll", "pitch", "yaw")

_NOTE = re.compile(
    r"\s*[(\[{](?!(?:\d+(?:, ?\d)?|[wxyz]|roll|pitch|yaw)[)\]}])([^(\[{]*?)[)\]}]|\s/\s([^(\[{]*)$",
    re.I,
)
_JOINED = re.compile(
    r"(q|quat|quaternion|ori|g|gyro?|w|omega|a|f|acc|accel|v|p|pos|t|m|mag)([wxyz])|(q)([ijkrs])"
    r"|([xyz])(acc|gyro|mag)|(time|timestamp)([mun]?s|[mun]?secs?|mins?|hours)"
)
_PREFIXED = re.compile(r"(?<![A-Za-z])[dcmun](?:Deg|Rad|Dps|Sec|S|G)(?![a-z])")  # One word.
_FULL_WIDTH = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_GREEK = {"phi": "roll", "theta": "pitch", "psi": "yaw"}
_HAMILTON = {"real": "w", "scalar": "w", "i": "x", "j": "y", "k": "z"}
_QUATERNION = re.compile(r"\b(q|quat\w*|orientation|att|attitude)\b|q(uat(ernion)?)?$")
_RATE = re.compile(r"\b(gyr\w*|omega|rates?|speed|(ang|angular) vel\w*|angvel|twist angular)\b")
_NOT_MEASURED = re.compile(
    r"\b(cov\w*|bias|offset|delta|reset|setpoint|sp|des|desired|target|ref|std\w*|var\w*|err\w*"
    r"|integral|mag\w*|user|gravity|free|q d)\b|^b [wa]\b"
)


class Name(NamedTuple):
    """`Pose.RollAngle_deg (NED)` has the stem 'pose angle', the axis 'roll' and the note 'NED'."""

    text: str
    stem: str
    """What the columns of one group share."""
    axis: str
    """Roll, pitch or yaw; w, x, y or z; a number; or nothing."""
    words: tuple[str, ...]
    """All but the axis and the notes."""
    notes: tuple[str, ...]

    @property
    def is_measured(self) -> bool:
        """Not a setpoint, a bias, a covariance or the like."""
        return not _NOT_MEASURED.search(self.stem)

    @property
    def says_quaternion(self) -> bool:
        return bool(_QUATERNION.search(self.stem))

    @property
    def says_rate(self) -> bool:
        """By its stem or by its unit."""
        return bool(_RATE.search(self.stem)) or (self.is_in(units.RATE) and not self.is_angle)

    @property
    def is_angle(self) -> bool:
        return self.is_in(units.ANGLE)

    def unit(self, quantity: Quantity) -> Unit | None:
        """Return None if it states no unit. Raise UnknownUnit for one that is not known."""
        return units.stated_unit(self.words, self.notes, quantity)

    def is_in(self, quantity: Quantity) -> bool:
        try:
            return self.unit(quantity) is not None
        except UnknownUnit:
            return False


class Family(NamedTuple):
    """Names that differ only in their axes, and perhaps their units."""

    first: Name
    places: dict[str, int]
    """By axis."""

    def pick(self, axes: Sequence[str]) -> tuple[int, ...]:
        """Return the places of these axes, or none unless all are there."""
        whole = all(axis in self.places for axis in axes)
        return tuple(self.places[axis] for axis in axes) if whole else ()


def words(text: str) -> list[str]:
    """Split 'imu/GyroX_raw' into imu, gyro, x and raw."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _PREFIXED.sub(lambda m: m[0].lower(), text))
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", units.plain(text.removeprefix("%"))):
        joined = _JOINED.fullmatch(word)
        found += filter(None, joined.groups()) if joined else [word]
    return found


def without_notes(text: str) -> str:
    return _NOTE.sub("", text)


def parse_names(texts: Sequence[str]) -> list[Name]:
    """A heading is the yaw, unless that has a column of its own."""
    has_yaw = any("yaw" in text.lower() for text in texts)
    return [parse_name(text, heading_is_yaw=not has_yaw) for text in texts]


def parse_name(text: str, heading_is_yaw: bool = True) -> Name:
    narrow = text.translate(_FULL_WIDTH)
    parts = words(_NOTE.sub(" ", narrow))
    first = parts[:1]
    angles = {name: name for name in RPY} | _GREEK | ({"heading": "yaw"} if heading_is_yaw else {})
    axis, parts = _axis(parts, angles)
    # A first word is no unit: 'mx' is a magnetometer, where 'x_m' is in metres.
    stem = [part for part in parts if [part] == first or not units.is_unit_word(part)]
    if axis in RPY:  # As in 'Yaw (Z)'.
        stem = [part for part in stem if part not in ("x", "y", "z")]
    notes = tuple(a or b for a, b in _NOTE.findall(narrow))
    return Name(text, " ".join(stem), axis, tuple(parts), notes)


def families(names: Sequence[Name]) -> list[Family]:
    """An axis that comes again starts another family, as in x y z, x y z w."""
    found: dict[tuple[str, bool], list[Family]] = {}
    for place, name in enumerate(names):
        if name.axis:
            kin = found.setdefault((name.stem, name.axis in RPY), [])
            if all(name.axis in family.places for family in kin):
                kin.append(Family(name, {}))
            lacking = [family for family in kin if name.axis not in family.places]
            lacking[-1 if name.axis == "w" else 0].places[name.axis] = place
    return [family for kin in found.values() for family in kin]


def units_of(names: Sequence[Name], quantity: Quantity) -> list[Unit]:
    """Return each name's unit, or nothing if none states one. One unit may be said for all."""
    stated = []
    for name in names:
        try:
            stated.append(name.unit(quantity))
        except UnknownUnit as error:
            raise InputError(f"'{name.text}': {error}") from None
    known = [unit for unit in stated if unit]
    if None in stated and len(set(known)) > 1:
        silent = names[stated.index(None)].text
        raise InputError(f"'{silent}' states no unit, and the others are not all in one")
    return [unit or known[0] for unit in stated] if known else []


def _axis(parts: list[str], angles: dict[str, str]) -> tuple[str, list[str]]:
    """Return the axis among a name's words, and the other words."""
    is_time = parts[:1] in (["t"], ["time"], ["timestamp"])  # The 100 of time_100us is no axis.
    digits = {part: part for part in parts if part.isdecimal() and not (is_time and part[1:])}
    hamilton = _HAMILTON | ({"r": "w", "s": "w"} if parts[:1] == ["q"] else {})
    of_quaternion = len(parts) == 1 or _QUATERNION.search(" ".join(parts))
    for axes in (angles, {x: x for x in "wxyz"}, digits, hamilton if of_quaternion else {}):
        if places := [place for place, part in enumerate(parts) if part in axes]:
            return axes[parts[places[-1]]], parts[: places[-1]] + parts[places[-1] + 1 :]
    # Failing those, one that is run into a word: 'desroll', 'rollspeed', 'rotx'.
    for pattern in (r"(.*?)(roll|pitch|yaw)(.*)", r"(.*)([wxyz])((?: \w*(?:deg|rad)\w*)?)"):
        if match := re.fullmatch(pattern, " ".join(parts)):
            return match[2], f"{match[1]} {match[3]}".split()
    return "", parts
