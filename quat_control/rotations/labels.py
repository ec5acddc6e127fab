"""Find a rotation among named numbers: a table's columns, or a pasted message's fields."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from quat_control.errors import InputError
from quat_control.rotations.euler import EULER_ORDERS
from quat_control.rotations.forms import Form

Warn = Callable[[str], None]

_UNIT = re.compile(r"(?<![a-z])(deg|rad)(?:rees?|ians?|s)?(?![a-z])|°")
_ALIASES = {
    **{"i": "x", "j": "y", "k": "z", "real": "w", "scalar": "w"},
    **{"qi": "qx", "qj": "qy", "qk": "qz", "qr": "qw", "qs": "qw"},
    **{"phi": "roll", "theta": "pitch", "psi": "yaw", "heading": "yaw"},
}
_RPY = ("roll", "pitch", "yaw")
_STEMS = {"rotvec": "rotvec", "axis": "axis-angle", "direction": "direction-angle", "dcm": "dcm"}
_ROLES = [
    re.compile(pattern)
    for pattern in (r"(.*?)(roll|pitch|yaw)(.*)", r"(.*?)(\d+)()", r"(.*)([wxyz])()")
]
_QUATERNION = re.compile(r"(.*(q|quat|quaternion)|orientation)")


class _Name(NamedTuple):
    """`Pose.QX (rad)` has the stem `poseq`, the role `x` and the unit `rad`."""

    stem: str
    role: str
    unit: str


def find_columns(form: Form, names: Sequence[str], warn: Warn) -> list[int] | None:
    """Return the places of the form's numbers, in its order, or None if the names do not say.

    Names win over the form's order, with a warning. Names of another form or unit are refused.
    """
    parsed = [_parse(name) for name in names]
    groups = _groups(form, parsed)
    if not (groups and (form.is_quaternion or form.size == 9)):
        _refuse_other_forms(form, names, parsed, groups)
    _refuse_look_alikes(form, names, parsed, groups)
    if len(groups) > 1:
        listed = " or ".join(_listed(names, group) for group in groups[:3])
        raise InputError(f"more than one rotation is named: {listed}; pick one with --columns")
    if not groups:
        roles = _roles(form)[0] if len(names) == form.size else ()
        if any(n.role in roles and n.role != role for n, role in zip(parsed, roles, strict=False)):
            raise InputError(f"the names {', '.join(names)} do not match {' '.join(form.labels)}")
        return None
    (places,) = groups
    check_units(form, [names[place] for place in places])
    if places != sorted(places):
        listed = _listed(names, sorted(places))
        warn(f"the names {listed} are not in the order of {form.name}; going by the names")
    elif form.name == "xyzw" and parsed[places[0]].role == "0":
        warn(f"{names[places[0]]} is often the scalar, but is read as x; if so, use --from wxyz")
    elif form.name == "wxyz" and parsed[places[0]].role == "1":
        warn(f"{names[places[3]]} is often the scalar, but is read as z; if so, use --from xyzw")
    return places


def check_units(form: Form, names: Sequence[str]) -> None:
    for place in form.angles:
        if _parse(names[place]).unit not in ("", form.unit):
            raise wrong_unit(form, names[place])


def wrong_unit(form: Form, text: str) -> InputError:
    fix = "degrees; leave out --radians" if form.radians else "radians; add --radians"
    return InputError(f"'{text}' is in {fix}")


def _parse(name: str) -> _Name:
    text = name.lower()
    unit = _UNIT.search(text)
    text = re.sub(r"[\W_]", "", _UNIT.sub("", text))
    text = _ALIASES.get(text, text)
    match = next(filter(None, (role.fullmatch(text) for role in _ROLES)), None)
    stem, role = (match[1] + match[3], match[2]) if match else (text, "")
    return _Name(stem, role, (unit[1] or "deg") if unit else "")


def _roles(form: Form) -> list[Sequence[str]]:
    """Return the ways in which a form's numbers are named, the most telling first."""
    if form.is_quaternion:
        return [tuple(form.name), tuple("0123"), tuple("1234")]
    if form.size == 9:
        return [[i + j for i in digits for j in digits] for digits in ("123", "012")]
    if not form.order:
        return [tuple("xyz")]
    letters = form.order[1:]
    if letters[0] == letters[2]:
        return [tuple("123")]
    return [[_RPY["xyz".index(letter)] for letter in letters], tuple("123"), tuple(letters)]


def _groups(form: Form, names: Sequence[_Name]) -> list[list[int]]:
    """Return each set of places whose names share a stem and fill the form's roles."""
    by_stem: dict[str, dict[str, list[int]]] = {}
    for place, name in enumerate(names):
        by_stem.setdefault(name.stem, {}).setdefault(name.role, []).append(place)
    for roles in _roles(form):
        groups = []
        for stem, found in by_stem.items():
            numbered = roles[0].isdigit() and form.size < 9
            fits = _QUATERNION.fullmatch(stem) if form.is_quaternion else stem == form.order
            if all(role in found for role in roles) and (fits or not numbered):
                groups.append([found[role][0] for role in roles])
                if all(len(found[role]) > 1 for role in roles):
                    groups.append([found[role][1] for role in roles])
        if form.name.endswith("angle"):
            angles = [place for place, name in enumerate(names) if name.stem.endswith("angle")]
            groups = [[*group, angle] for group in groups for angle in angles]
        if groups:
            return groups
    return []


def _refuse_other_forms(
    form: Form, names: Sequence[str], parsed: Sequence[_Name], groups: list[list[int]]
) -> None:
    """Refuse names that spell out another form, unless some spell out this one too."""
    own = {parsed[group[0]].stem for group in groups}
    if any(_STEMS.get(stem) == form.name or stem == form.order for stem in own):
        return
    if groups and parsed[groups[0][0]].role in _RPY:
        return
    for other in ("xyzw", "rpy", "matrix", "axis-angle"):
        for group in _groups(Form.named(other), parsed):
            first = parsed[group[0]]
            if other == "rpy" and first.role != "roll":
                continue
            if other == "axis-angle" and form.name.endswith("angle"):
                continue
            if other == "xyzw" and (group[3] < group[0] or first.role == "0"):
                other = "wxyz"
            raise _contradiction(form, _listed(names, sorted(group)), other)


def _refuse_look_alikes(
    form: Form, names: Sequence[str], parsed: Sequence[_Name], groups: list[list[int]]
) -> None:
    """Refuse stems that name another form of the same size, as the converter's own do."""
    for first in [group[0] for group in groups] or range(len(names)):
        stem = parsed[first].stem
        other = f"euler:{stem}" if stem in EULER_ORDERS else _STEMS.get(stem)
        if other and len(groups) < 2 and Form.named(other).labels != form.labels:
            raise _contradiction(form, f"{names[first]}, ...", other)
        if form.name == "dcm" and stem == "r":
            raise _contradiction(form, f"{names[first]}, ...", "matrix")


def _contradiction(form: Form, listed: str, other: str) -> InputError:
    return InputError(f"the names {listed} are not those of {form.name}; try --from {other}")


def _listed(names: Sequence[str], places: Sequence[int]) -> str:
    return ",".join(names[place] for place in places)
