"""Text that takes effect as it is typed, key by key."""

from __future__ import annotations

import re
from collections.abc import Callable
from math import isfinite

from quat_control.errors import InputError
from quat_control.rotations.pasted import read_numbers

Undo = Callable[[], object]


class Entry:
    """Applies each key to things as they stood before the first.

    So the 5 on the way to a refused 50 leaves no trace, nor does the 1 on the way to 1e-3.

    `hold` notes how things stand, and returns what puts them back. The page is not told when the
    user leaves a box, so a new entry is told by its text: it does not carry on from the last.
    """

    def __init__(self, write: Callable[[str], object], hold: Callable[[], Undo]) -> None:
        self._write, self._hold = write, hold
        self._undo: Undo | None = None
        self._text, self._deleting = "", False

    def type(self, text: str) -> None:
        deleting = _is_within(text, self._text)
        if self._undo and (_is_within(self._text, text) or (deleting and self._deleting)):
            self._undo()
        else:
            self._undo = self._hold()
        self._text, self._deleting = text, deleting
        self._write(text)

    def end(self, shown: str = "") -> None:
        """Let the value stand. `shown` is what the box now holds."""
        self._undo, self._text, self._deleting = None, shown, False


def read_number(label: str, text: str) -> float:
    """Read the one number in a box, with a decimal point or a decimal comma."""
    try:
        (value,) = read_numbers(re.sub(r"^(\s*[-+]?\d+),(?=\d)", r"\1.", text.rstrip(" °")))
    except ValueError:
        value = float("nan")
    if not isfinite(value):
        raise InputError(f"{label} is {text.strip()[:40] or 'empty'}; expected a number")
    return value


def _is_within(short: str, long: str) -> bool:
    """Whether typing more, at any place, turns the one text into the other."""
    rest = iter(long)
    return all(character in rest for character in short)
