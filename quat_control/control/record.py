"""The base of the small values that are made on every sample.

Each has an `__init__` that sets its fields in order, and no other state. Compiled, that is a plain
struct, where a named tuple or a dataclass would take longer to make than the step that fills it.
Each is marked `acyclic`, which spares it the garbage collector, and so must never lead to itself.
"""

from __future__ import annotations

from typing import Any, TypeVar

from quat_control.native import mypyc_attr


@mypyc_attr(acyclic=True)
class Record:
    """Once a stage has returned it, nothing changes it."""

    def __repr__(self) -> str:
        shown = ", ".join([f"{name}={value!r}" for name, value in fields_of(self).items()])
        return f"{type(self).__name__}({shown})"


R = TypeVar("R", bound=Record)


def fields_of(record: Record) -> dict[str, Any]:
    """Return the fields by name, in order."""
    names = getattr(record, "__mypyc_attrs__", None) or vars(record)
    return {name: getattr(record, name) for name in names}


def replaced(record: R, **changes: Any) -> R:
    """Return a copy with other values. It is too slow for every sample."""
    return type(record)(**(fields_of(record) | changes))
