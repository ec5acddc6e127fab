"""Read one rotation's numbers as people paste them: in brackets, with commas, or labelled."""

from __future__ import annotations

import re

from quat_control.errors import InputError
from quat_control.files.tablefile import NUMBER, plain_signs
from quat_control.rotations.forms import Form
from quat_control.rotations.labels import Warn, check_units, find_columns, wrong_unit

MAX_CHARACTERS = 65_536

_FIELD = re.compile(
    rf"""(?<![\w.])([a-z_][\w.]*)["']?\s*[:=]\s*(?:({NUMBER})(?!\w|[.,]\d))?""", re.I | re.A
)
_COMPONENT = re.compile(
    rf"""(?<![a-z])(q?[wxyz]|q[0-4]|roll|pitch|yaw)(_deg|_rad)?["']?\s*[:=]\s*{NUMBER}""", re.I
)
_WRAPPER = re.compile(r"dtype=[\w.]+|(?<![\w.])[a-z_][\w.]*(\(|\s*[:=])|---|[\[\](){}|]", re.I)
_UNIT = re.compile(r"°|(?<![a-z])(deg|rad)(?:rees?|ians?)?\b", re.I)


def is_labelled(text: str) -> bool:
    """Say whether a text holds a field such as `x: 0.5`."""
    return bool(_COMPONENT.search(plain_signs(text)))


def read_pasted(form: Form, text: str, warn: Warn) -> list[float]:
    """Return the form's numbers, in its order. Other fields of a whole message are left out."""
    text = _without_units(form, text)
    if not is_labelled(text):
        values = read_numbers(text)
        if len(values) != form.size:
            raise form.miscount(len(values))
        return values
    names, values, section = [], [], ""
    text = re.sub(r"(?<=\d),(?=\d)", ".", text)  # No label starts with a digit.
    for label, value in _FIELD.findall(re.sub(r"[\w.]*float\d+\(", "", text)):
        if value:
            names.append(section + label)
            values.append(float(value))
        elif _COMPONENT.match(f"{label}:0"):
            raise InputError(f"{section}{label} is not followed by a number such as 0.5")
        else:
            section = label + "."
    if (places := find_columns(form, names, warn)) is not None:
        return [values[place] for place in places]
    if len(values) != form.size:
        raise form.miscount(len(values))
    check_units(form, names)
    return values


def read_numbers(text: str) -> list[float]:
    """Return the numbers in a text. Commas are decimal where only spaces or `;` part numbers."""
    text = _WRAPPER.sub(" ", plain_signs(text))
    words = text.replace(";", " ").split()
    if len(words) > 1 and all(re.fullmatch(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?", w) for w in words):
        words = [word.replace(",", ".") for word in words]
    elif re.search(r",\s*,", text):
        raise InputError("a number is missing between two commas")
    else:
        words = [word for word in re.split(r"[\s,;]+", text) if word not in ("", "-")]
        if re.search(r"\S[^\S\n]+-\s", text):  # At the start of a line it is a YAML list's dash.
            raise InputError("a minus sign stands apart from its number")
    for word in words:
        if not re.fullmatch(NUMBER, word, re.I):
            raise InputError(f"{word[:40]!r} is not a number")
    return [float(word) for word in words]


def _without_units(form: Form, text: str) -> str:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the text is over {MAX_CHARACTERS} characters; expected one rotation")

    def drop(match: re.Match[str]) -> str:
        if text[: match.start()].endswith("_"):  # Part of a label.
            return match[0]
        if form.angles and (match[1] or "deg").lower() != form.unit:
            raise wrong_unit(form, match[0])
        return " "

    return plain_signs(_UNIT.sub(drop, text))
