"""What the user has typed about the recording to load."""

from __future__ import annotations

import dataclasses
import shlex
from dataclasses import dataclass
from typing import Any

from quat_control.errors import InputError
from quat_control.logs.options import LogOptions, flag, parse_options


@dataclass
class LoadForm:
    """An empty field means 'infer it'. `flags` holds the options that have no field."""

    path: str = ""
    topic: str = ""
    delimiter: str = ""
    time_column: str = ""
    quat_columns: str = ""
    quat_order: str = ""
    skip_head: int = 0
    skip_tail: int = 0
    flags: str = ""

    @classmethod
    def of(cls, path: str, topic: str | None, options: LogOptions) -> LoadForm:
        form, rest = cls(path, topic or ""), []
        for name in options.given():
            if hasattr(form, name):
                setattr(form, name, getattr(options, name))
            else:
                rest.append(name)
        form.flags = _as_flags(options, rest)
        return form

    def request(self) -> tuple[str, str | None, LogOptions]:
        """Return the path, the topic and the options."""
        if not (path := self.path.strip().strip("'\"")):  # File managers copy paths in quotes.
            raise InputError("type the path of a recording, on the computer that runs the viewer")
        given: dict[str, Any] = {
            "delimiter": self.delimiter.strip() or self.delimiter[:1],  # It may be a space.
            "time_column": self.time_column.strip(),
            "quat_columns": self.quat_columns.strip(),
            "quat_order": self.quat_order,
            "skip_head": self.skip_head,
            "skip_tail": self.skip_tail,
        }
        given = {name: value for name, value in given.items() if value}
        options = dataclasses.replace(parse_options(self.flags), **given)
        return path, self.topic.strip() or None, options


def summary(options: LogOptions) -> str:
    """Return the options as the flags that would give them."""
    return _as_flags(options, options.given()) or "all inferred"


def _as_flags(options: LogOptions, names: list[str]) -> str:
    values = [(flag(name), getattr(options, name)) for name in names]
    return " ".join(f if v is True else f"{f} {shlex.quote(str(v))}" for f, v in values)
