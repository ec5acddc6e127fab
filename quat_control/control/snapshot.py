"""Save and restore a controller's state as JSON data, so that a replay can start in flight.

Each part declares what it saves. Those names are a stored format: to change one, raise `FORMAT`
and add a step to `migration.py`. Whatever follows from the vehicle or the parameters is not saved,
because the state is restored into objects that were built from the same ones.
"""

from __future__ import annotations

import base64
from array import array
from collections import Counter, deque
from enum import Enum
from typing import Any, get_origin

import numpy as np

from quat_control import state
from quat_control.control import stages
from quat_control.control.record import Record, fields_of
from quat_control.native import mypyc_attr

FORMAT = 2

_TYPES: dict[str, Any] = {
    name: kind
    for module in (state, stages)
    for name, kind in vars(module).items()
    if isinstance(kind, type)
    and get_origin(kind) is None
    and issubclass(kind, tuple | Enum | Record)
}
_SEQUENCES = {"tuple": tuple, "list": list, "deque": deque}
_PLAIN = frozenset({float, int, bool, str, type(None)})


@mypyc_attr(allow_interpreted_subclasses=True)
class Stateful:
    """A part whose `SAVED` names what changes in flight: plain data, or Stateful parts."""


def saved_by(item: Stateful) -> tuple[str, ...]:
    # Not declared above: compiled, each subclass would have to repeat the declaration's type.
    return getattr(item, "SAVED", ())


def save(item: Stateful, keep_bytes: bool = False) -> dict[str, Any]:
    """With `keep_bytes`, it is left to the caller to turn each `bytes` into base 64."""
    return {name: encode(getattr(item, name), keep_bytes) for name in saved_by(item)}


def load(item: Stateful, data: Any, partial: bool = False) -> None:
    """Put saved state into an object. Raises ValueError, part-way, if it has another shape.

    With `partial`, whatever the data lacks stays as it is.
    """
    declared = set(saved_by(item))
    if not isinstance(data, dict) or not (declared & set(data) if partial else declared) == set(
        data
    ):
        raise ValueError(f"the saved state does not fit this release's {type(item).__name__}")
    for name, value in data.items():
        if isinstance(part := getattr(item, name), Stateful):
            load(part, value, partial)
            continue
        try:
            setattr(item, name, decode(value))
        except (TypeError, LookupError) as error:
            raise ValueError(f"the saved {name} cannot be read") from error


def encode(value: Any, keep_bytes: bool = False) -> Any:
    kind = type(value)
    if kind in _PLAIN:
        return value
    if isinstance(value, tuple | list | deque):
        return [kind.__name__, [encode(item, keep_bytes) for item in value]]
    if isinstance(value, Record):
        return [kind.__name__, [encode(item) for item in fields_of(value).values()]]
    if isinstance(value, Stateful):
        return save(value, keep_bytes)
    if isinstance(value, Enum):
        return [kind.__name__, value.value]
    if kind is bytes:
        return ["bytes", value if keep_bytes else base64.b64encode(value).decode()]
    if kind is np.ndarray:  # In a waypoint that is not yet checked.
        return encode(value.tolist())
    if kind is array:
        return ["array", base64.b64encode(value.tobytes()).decode()]
    if kind is Counter:
        return ["Counter", dict(value)]
    return float(value)


def decode(data: Any) -> Any:
    if not isinstance(data, list):
        return data
    kind, content = data
    if kind == "bytes":
        return base64.b64decode(content)
    if kind == "array":
        return array("d", base64.b64decode(content))
    if kind == "Counter":
        return Counter(content)
    if not isinstance(content, list):
        return _TYPES[kind](content)
    items = [decode(item) for item in content]
    return _SEQUENCES[kind](items) if kind in _SEQUENCES else _TYPES[kind](*items)
