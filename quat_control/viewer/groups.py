"""A whole group of numbers as text, to type, copy and paste."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from quat_control.errors import InputError
from quat_control.rotations.forms import Form, format_number
from quat_control.rotations.pasted import read_pasted

# The reader's advice names the flags of `convert`, which the page does not have.
_ADVICE = {
    "; add --radians": ", and degrees are expected",
    "; leave out --radians": ", and radians are expected",
    "; pick one with --columns": "",
    "--from ": "the form ",
}


def write_group(values: Sequence[float], decimals: int) -> str:
    """A matrix takes three lines."""
    words = [format_number(value, decimals) for value in values]
    width = 3 if len(words) == 9 else len(words)
    return "\n".join("  ".join(words[i : i + width]) for i in range(0, len(words), width))


def read_group(form: Form, text: str, warn: Callable[[str], None] = lambda _: None) -> list[float]:
    try:
        return read_pasted(form, text, lambda warning: warn(_reworded(warning)))
    except InputError as error:
        raise InputError(_reworded(str(error))) from None


def _reworded(message: str) -> str:
    for flag, words in _ADVICE.items():
        message = message.replace(flag, words)
    return message
