"""A whole group of numbers as text, to type, copy and paste."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import hypot

from quat_control.rotations.forms import Form, format_number
from quat_control.rotations.labels import Advice, Labels
from quat_control.rotations.pasted import read_pasted

_ROUND_DECIMALS, _NOISE = 10, 3e-14
_ROUNDED_LENGTH = 1e-4  # What four decimals can leave.
_ADVICE = Advice(
    use_form="try the form {}".format,
    use_radians="degrees are expected",
    use_degrees="radians are expected",
    pick_one="paste only one",
)


def write_group(values: Sequence[float], decimals: int) -> str:
    return _laid_out([format_number(value, decimals) for value in values])


def _laid_out(words: list[str]) -> str:
    """A matrix takes three lines."""
    width = 3 if len(words) == 9 else len(words)
    return "\n".join("  ".join(words[i : i + width]) for i in range(0, len(words), width))


def write_exactly(values: Sequence[float]) -> str:
    """Write every digit, but for a last few that only rounding has put there."""

    def word(value: float) -> str:
        is_round = abs(round(value, _ROUND_DECIMALS) - value) <= _NOISE * max(abs(value), 1.0)
        return format_number(value, _ROUND_DECIMALS) if is_round else repr(value)

    return _laid_out([word(float(value)) for value in values])


def normalising(values: Sequence[float]) -> str:
    """Say that a quaternion is normalised, unless its rounding is all that is amiss."""
    length = hypot(*values)
    far = abs(length - 1.0) > _ROUNDED_LENGTH
    return f"the quaternion's length is {length:.6g}, so it was normalised" if far else ""


def read_group(form: Form, text: str, warn: Callable[[str], None] = lambda _: None) -> list[float]:
    return read_pasted(Labels(form, _ADVICE, warn), text)
