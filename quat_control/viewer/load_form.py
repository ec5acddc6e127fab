"""What the user has typed about the recording to load."""

from __future__ import annotations

import os
import shlex
from typing import Any

from quat_control.errors import InputError
from quat_control.logs.options import LogOptions, flag, parse_options

LABELS = {
    "topic": "Topic",
    "delimiter": "Delimiter",
    "time_column": "Time column",
    "quat_columns": "Quaternion",
    "quat_order": "Scalar",
    "skip_head": "Skip at head",
    "skip_tail": "Skip at tail",
    "flags": "Other flags",
}
_COUNTS = ("skip_head", "skip_tail")


class _FormOptions(LogOptions):
    def called(self, name: str) -> str:
        return f'"{LABELS[name]}"' if name in LABELS else f'"{LABELS["flags"]}" {flag(name)}'


class LoadForm:
    """`fields` has a text for each of LABELS. An empty one means 'infer it'.

    Settings belong to the file that they were used on: they go, and come back, with its path.
    """

    def __init__(self) -> None:
        self.path = ""
        self.fields = dict.fromkeys(LABELS, "")
        self._used: dict[str, dict[str, str]] = {}

    @classmethod
    def of(cls, path: str, topic: str | None, options: LogOptions) -> LoadForm:
        form, given = cls(), options.given()
        form.path = path
        form.fields |= {name: str(getattr(options, name)) for name in given if name in LABELS}
        rest = [name for name in given if name not in LABELS]
        form.fields |= {"topic": topic or "", "flags": _as_flags(options, rest)}
        form._used[_file(path)] = dict(form.fields)
        return form

    def set_path(self, path: str) -> None:
        """What has been set since the last load is taken to be meant for the next file."""
        left, reached = (self._used.get(_file(text), {}) for text in (self.path, path))
        self.path = path
        for name, text in self.fields.items():
            if text == left.get(name, ""):
                self.fields[name] = reached.get(name, "")

    def request(self) -> tuple[str, str | None, LogOptions]:
        """Return the path, the topic and the options."""
        if not (path := _file(self.path)):
            raise InputError("type the path of a recording, on the computer that runs the viewer")
        # A delimiter may be a space.
        given: dict[str, Any] = {
            name: text.strip() or (text[:1] if name == "delimiter" else "")
            for name, text in self.fields.items()
        }
        topic, flags = given.pop("topic"), given.pop("flags")
        for name in _COUNTS:
            if given[name] and not (given[name].isdecimal() and len(given[name]) < 20):
                raise InputError(f'"{LABELS[name]}" is {given[name]}; expected a whole number')
            given[name] = int(given[name] or 0)
        try:
            others = parse_options(flags)
        except InputError as error:
            cause = str(error).removeprefix("options: ")
            raise InputError(f'"{LABELS["flags"]}": {cause}') from None
        values = {name: getattr(others, name) for name in others.given()}
        options = _FormOptions(**values | {name: value for name, value in given.items() if value})
        if os.path.exists(os.path.expanduser(path)):  # Mending a typo should not clear them.
            self._used[path] = dict(self.fields)
        return path, topic or None, options


def summary(options: LogOptions) -> str:
    """Return the options as the flags that would give them."""
    return _as_flags(options, options.given()) or "all inferred"


def _file(text: str) -> str:
    return text.strip().strip("'\"")  # File managers copy paths in quotes.


def _as_flags(options: LogOptions, names: list[str]) -> str:
    values = [(flag(name), getattr(options, name)) for name in names]
    return " ".join(f if v is True else f"{f} {shlex.quote(str(v))}" for f, v in values)
