"""What a user can say about a recording, where its content does not make it clear."""

from __future__ import annotations

import shlex
from dataclasses import dataclass, fields
from math import pi
from typing import Any

from quat_control.errors import InputError, suggest
from quat_control.state import GRAVITY_M_S2

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
ANGLE_UNITS = {"rad": 1.0, "deg": pi / 180.0}
GYRO_UNITS = {"rad/s": 1.0, "deg/s": pi / 180.0}
ACCEL_UNITS = {"m/s2": 1.0, "g": GRAVITY_M_S2, "mg": GRAVITY_M_S2 / 1000.0}
DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
CHOICES = {
    "frame": ("enu", "ned"),
    "quat_order": ("wxyz", "xyzw"),
    "time_unit": tuple(TIME_UNITS),
    "angle_unit": tuple(ANGLE_UNITS),
    "gyro_unit": tuple(GYRO_UNITS),
    "accel_unit": tuple(ACCEL_UNITS),
    "motor_unit": ("pwm", "fraction", "rad/s", "rpm"),
}
MAX_SKIPPED_LINES = 1_000_000


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """None means 'infer it'. Each field is also a flag. Bags take `bag.units.OPTIONS`.

    Columns are names, or numbers from 1, joined by commas. '2-5' is a range, and 'none' says that
    the table has no such columns.
    """

    frame: str | None = None
    delimiter: str | None = None
    decimal_comma: bool = False
    skip_head: int = 0
    skip_tail: int = 0
    time_column: str | None = None
    quat_columns: str | None = None
    euler_columns: str | None = None
    gyro_columns: str | None = None
    accel_columns: str | None = None
    position_columns: str | None = None
    motor_columns: str | None = None
    quat_order: str | None = None
    time_unit: str | None = None
    angle_unit: str | None = None
    gyro_unit: str | None = None
    accel_unit: str | None = None
    motor_unit: str | None = None
    sample_rate: float | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(
                    f"{self.called(name)} is '{value}'; {suggest(str(value), choices)}"
                )
        for name in ("skip_head", "skip_tail"):
            if not 0 <= (count := getattr(self, name)) <= MAX_SKIPPED_LINES:
                raise InputError(
                    f"{self.called(name)} is {count}; expected 0 to {MAX_SKIPPED_LINES}"
                )
        if self.sample_rate is not None and not 0.01 <= self.sample_rate <= 1e5:
            name = self.called("sample_rate")
            raise InputError(f"{name} is {self.sample_rate:g}; expected 0.01 to 100000 Hz")
        mark = self.separator
        if mark is not None and (len(mark) != 1 or mark.isalnum() or mark in '.-+"\r\n'):
            name = self.called("delimiter")
            raise InputError(f"{name} is {mark!r}; expected one sign, 'tab' or 'space'")

    @property
    def separator(self) -> str | None:
        return None if self.delimiter is None else DELIMITERS.get(self.delimiter, self.delimiter)

    def called(self, name: str) -> str:
        """Return what the user knows an option, or the topic, by. A page has names of its own."""
        return flag(name)

    def given(self) -> list[str]:
        """Return the names of the fields that are set."""
        return [spec.name for spec in fields(self) if getattr(self, spec.name) != spec.default]


def parse_options(text: str) -> LogOptions:
    """Read flags as they are typed on a command line, as in '--frame ned --time-unit ms'."""
    names = {flag(spec.name): spec.name for spec in fields(LogOptions)}
    kinds = {"skip_head": int, "skip_tail": int, "sample_rate": float}
    values: dict[str, Any] = {}
    try:
        words = iter(shlex.split(text))
        for word in words:
            key, _, value = word.partition("=")
            if (name := names.get(key)) is None:
                raise ValueError(f"'{key}' is unknown; {suggest(key, names)}")
            if name == "decimal_comma":
                values[name] = True
            elif value := value or next(words, ""):
                values[name] = kinds.get(name, str)(value)
            else:
                raise ValueError(f"{key} needs a value")
    except ValueError as error:
        raise InputError(f"options: {error}") from None
    return LogOptions(**values)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
