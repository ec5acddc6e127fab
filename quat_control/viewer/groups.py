"""A whole group of numbers as text, to type, copy and paste."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from quat_control.rotations.forms import Form, format_number
from quat_control.rotations.labels import Advice, Labels
from quat_control.rotations.pasted import read_pasted

_ADVICE = Advice(
    use_form="try the form {}".format,
    use_radians="degrees are expected",
    use_degrees="radians are expected",
    pick_one="paste only one",
)


def write_group(values: Sequence[float], decimals: int) -> str:
    """A matrix takes three lines."""
    words = [format_number(value, decimals) for value in values]
    width = 3 if len(words) == 9 else len(words)
    return "\n".join("  ".join(words[i : i + width]) for i in range(0, len(words), width))


def read_group(form: Form, text: str, warn: Callable[[str], None] = lambda _: None) -> list[float]:
    return read_pasted(Labels(form, _ADVICE, warn), text)
