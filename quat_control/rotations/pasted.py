"""Read one rotation as people paste it: in brackets, labelled, or as a program printed it."""

from __future__ import annotations

import re
from typing import NamedTuple

from quat_control.errors import InputError
from quat_control.files.column_names import RPY, parse_name, parse_names, words
from quat_control.files.tablefile import NUMBER, plain_signs
from quat_control.rotations.labels import Labels

MAX_CHARACTERS = 65_536

_UNSIGNED = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_VALUE = rf"(?<![\w.]){NUMBER}(?![\d.]|(?<=[a-z])[a-z])"  # Not the 1 of q1, nor the inf of info.
_NOTE = r"(?: ?[(\[][^\n()\[\]=:]{1,24}[)\]]){0,2}"  # After a name: (deg), or [0].
_LABEL = rf"""(?<![\w.])([a-z_][\w.]{{0,80}}{_NOTE})["']?"""
# A word after a number is its unit, unless it is the next number's label.
_UNIT = rf"""[ \t]*([°º]|[^\W\d_][\w/]*\b(?!/|{_NOTE}["']?[ \t]*[:=]|\.\w|{_NOTE}[ \t]+{NUMBER}))"""
_WITH_UNIT = re.compile(r"(?<=[\d.\])])[ \t]*([°º]|(?![eE][-+\d])[^\W\d_]+\b)")
_FIELD = re.compile(rf"{_LABEL}(?:\s*[:=]\s*|[ \t]+(?={_VALUE}))(?:({_VALUE})(?:{_UNIT})?)?", re.I)
_TERM = re.compile(rf"\s*([+-]?)\s*(?:({_UNSIGNED})\s*\*?\s*([ijk])?|([ijk]))\s*")
_PRINTED = re.compile(  # What programs print around the numbers.
    r"\b(In|Out) ?\[\d+\]:|^[ \t]*>>>?"  # Prompts.
    r"|(?<![\w.])\d((x| ?\u00d7 ?)\d\b( [a-z][\w{}, ]*:?$)?|-element \S+)"  # Sizes.
    r"|\bColumns? \d+( (through|and) \d+)?:?|\(:,:,\d+\)|\bquaternion(?= +[-\d])"  # MATLAB.
    r"|^\[1\](?= +[-\d])|(, ?)?dtype=[\w.]+|(?<![\w.])[\w.]*float\d+\(|---",  # R, numpy and YAML.
    re.M | re.I,
)
_COMMAND = re.compile(r"\A\s*(?:In ?\[\d+\]:|>>>?).*\n(?=[\s\S]*\d)")
_COMMON_FACTOR = re.compile(rf"^[ \t]*({_UNSIGNED})[ \t]*\*[ \t]*$", re.M)  # MATLAB's 1.0e-03 *
_CALCULATION = re.compile(r"\b(deg2rad|rad2deg|radians|degrees)\(")
_WRAPPER = re.compile(r"(?<![\w.])[a-z_][\w.]*(\(|\s*[:=])|[\[\](){}|<>]", re.I)
_INITIALS = {"r": "roll", "p": "pitch", "y": "yaw", "h": "yaw"}


class _Field(NamedTuple):
    label: str
    name: str
    """The label, with the section that it stands in, and any unit after its number."""
    value: float | None
    has_sign: bool
    """Whether a colon or an equals sign parts the two."""


def is_pasted(line: str) -> bool:
    """Say whether a line is of a message or a program's output, and not of a table."""
    text = plain_signs(line)
    if re.match(r"\s*(In|Out) ?\[\d+\]:", text) or _terms(_without_head(text)[1]):
        return True
    fields = [field for field in _components(_fields(text)) if _spells_axis(field.label)]
    return len(fields) >= 3 or any(field.has_sign for field in fields)


def is_whole(line: str, size: int) -> bool:
    """Say whether a line holds a rotation by itself."""
    numbers = sum(field.value is not None for field in _fields(line))
    return numbers >= size or bool(_terms(_without_head(line)[1]))


def read_pasted(labels: Labels, text: str) -> list[float]:
    """Return the form's numbers, in its order and unit. A message's other fields are left out."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the text is over {MAX_CHARACTERS} characters; expected one rotation")
    if call := _CALCULATION.search(text):
        raise InputError(f"{call[1]}() is not worked out; paste the numbers that it gives")
    form, text = labels.form, _PRINTED.sub(" ", _COMMAND.sub("", plain_signs(text)))
    head, body = _without_head(text)
    if terms := _terms(body):
        names, values = list(terms), list(terms.values())
    elif len(_components(fields := _fields(text))) > 1:
        names, values = _labelled(fields)
    else:
        names, values = _in_a_row(head, body, form.size)
    places = labels.find(names)
    if places is None and len(values) != form.size:
        raise form.miscount(len(values))
    places = places or list(range(form.size))
    factors = labels.factors([names[place] for place in places])
    return [values[place] * factor for place, factor in zip(places, factors, strict=True)]


def read_numbers(text: str) -> list[float]:
    """Return the numbers in a text. Commas are decimal where only spaces or `;` part numbers."""
    text = _WRAPPER.sub(" ", _PRINTED.sub(" ", plain_signs(text)))
    cells = text.replace(";", " ").split()
    if len(cells) > 1 and all(re.fullmatch(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?", c) for c in cells):
        cells = [cell.replace(",", ".") for cell in cells]
    elif re.search(r",\s*,", text):
        raise InputError("a number is missing between two commas")
    else:
        cells = [cell for cell in re.split(r"[\s,;]+", text) if cell not in ("", "-")]
        if re.search(r"\S[^\S\n]+-\s", text):  # At the start of a line it is a YAML list's dash.
            raise InputError("a minus sign stands apart from its number")
    for cell in cells:
        if not re.fullmatch(NUMBER, cell, re.I):
            raise InputError(f"{cell[:40]!r} is not a number")
    return [float(cell) for cell in cells]


def _without_head(text: str) -> tuple[str, str]:
    """Part a text into the title before its first number, such as `R_z =`, and the rest."""
    first = re.search(_VALUE, text, re.I)
    before = text[: first.start() if first else 0]
    cut = max(before.rfind(mark) for mark in "=:[({\n") + 1
    return text[:cut], text[cut:]


def _terms(text: str) -> dict[str, float]:
    """Read `0.5 - 0.5i + 0.7k`, in the order written. Return nothing for any other text."""
    text, found, end = text.strip().rstrip(");]"), {}, 0
    while (term := _TERM.match(text, end)) and (term[1] or not end):
        axis = term[3] or term[4] or "real"
        if axis in found:
            return {}
        found[axis], end = float(term[1] + (term[2] or "1")), term.end()
    if end < len(text) or not found.keys() - {"real"}:
        return {}
    return found if len(found) == 4 else dict.fromkeys(("real", *"ijk"), 0.0) | found


def _fields(text: str) -> list[_Field]:
    fields, section = [], ""
    text = re.sub(r"(?<=\d),(?=\d)", ".", text)  # No label starts with a digit.
    for match in _FIELD.finditer(text):
        label, value, unit = match.groups()
        has_sign = bool(re.match(r"""["']?\s*[:=]""", text[match.end(1) : match.end()]))
        if value or _is_component(label):
            name = section + label + (f" ({unit})" if unit else "")
            fields.append(_Field(label, name, float(value) if value else None, has_sign))
        else:
            section = label + "."
    return fields


def _is_component(label: str) -> bool:
    """Whether a label is no more than an axis and a unit, as `qx` is and `velocity` is not."""
    name = parse_name(label)
    return bool(name.axis) and name.stem in ("", "q")


def _spells_axis(label: str) -> bool:
    return _is_component(label) or parse_name(label).axis in {*words(label)} & {*"wxyz", *RPY}


def _components(fields: list[_Field]) -> list[_Field]:
    """Return the fields that have a number and name an axis."""
    names = parse_names([field.name for field in fields])
    return [f for f, name in zip(fields, names, strict=True) if name.axis and f.value is not None]


def _labelled(fields: list[_Field]) -> tuple[list[str], list[float]]:
    names, values = [], []
    for _, name, value, _ in fields:
        if value is None:
            raise InputError(f"{name} is not followed by a number such as 0.5")
        names.append(name)
        values.append(value)
    return names, values


def _in_a_row(head: str, body: str, size: int) -> tuple[list[str], list[float]]:
    """Read numbers with no labels of their own. Name them by their title, and by their units."""
    factor = _COMMON_FACTOR.search(body)
    body = _COMMON_FACTOR.sub(" ", body, count=1)
    units: dict[int, str] = {}
    while len(units) < size and (unit := _WITH_UNIT.search(body)) and _is_angle(unit[1]):
        units[len(read_numbers(body[: unit.start()])) - 1] = unit[1]
        body = f"{body[: unit.start()]} {body[unit.end() :]}"
    values = [value * (float(factor[1]) if factor else 1.0) for value in read_numbers(body)]
    if len(values) != size:
        return [""] * len(values), values
    names = _names_in(head, size)
    return [f"{x} ({units[i]})".strip() if i in units else x for i, x in enumerate(names)], values


def _is_angle(unit: str) -> bool:
    return parse_name(f"({unit})").is_angle


def _names_in(head: str, size: int) -> list[str]:
    """Name the numbers after a title, such as `yaw, pitch, roll =`, `ypr:` or `angles (rad)`."""
    title = head.rstrip(" \t\n=:[({").rpartition("\n")[2].strip()
    labels = re.findall(rf"[^\W\d]\w*{_NOTE}", title)
    listed = [label for label in labels if _is_component(label)]
    if len(listed) == size:
        return listed
    unit = next((f" ({word})" for word in words(title) if re.search("deg|rad", word)), "")
    for word in words(title):
        if sorted(word) == sorted("wxyz") and size == 4:
            return list(word)
        if sorted(_INITIALS.get(letter, "") for letter in word) == sorted(RPY) and size == 3:
            return [_INITIALS[letter] + unit for letter in word]
    return [unit.strip()] * size
