"""Save and restore a controller's inner state as JSON data, so that a replay can start mid-flight.

Settings are not saved: the state is restored into objects that were built from the same ones.
"""

from __future__ import annotations

import base64
from array import array
from collections import Counter, deque
from typing import Any

from quat_control import state
from quat_control.files.schema import Settings

_RECORDS = {
    name: kind
    for name, kind in vars(state).items()
    if isinstance(kind, type) and issubclass(kind, tuple)
}
_PLAIN = frozenset({float, int, bool, str, type(None)})


class Stateful:
    """An object whose attributes are constants, plain data, or Stateful parts of its own."""


class Constant:
    """Like settings, an object that follows from the vehicle, never changes, and is not saved."""


def save(item: Stateful) -> dict[str, Any]:
    return {
        name: save(value) if isinstance(value, Stateful) else _encode(value)
        for name, value in _parts(item).items()
    }


def load(item: Stateful, data: Any) -> None:
    """Put saved state into an object. Raises ValueError, part-way, if it has another shape."""
    parts = _parts(item)
    if not isinstance(data, dict) or data.keys() != parts.keys():
        raise ValueError(f"the saved state does not fit this release's {type(item).__name__}")
    for name, value in parts.items():
        if isinstance(value, Stateful):
            load(value, data[name])
            continue
        try:
            setattr(item, name, _decode(data[name]))
        except (TypeError, KeyError, IndexError) as error:
            raise ValueError(f"the saved {name} cannot be read") from error


def _parts(item: Stateful) -> dict[str, Any]:
    """Return what can change. A list of Stateful parts is spread out, under dotted names."""
    parts = {}
    for name, value in vars(item).items():
        if type(value) is list and value and isinstance(value[0], Stateful):
            parts.update({f"{name}.{index}": part for index, part in enumerate(value)})
        elif not isinstance(value, Settings | Constant):
            parts[name] = value
    return parts


def _encode(value: Any) -> Any:
    kind = type(value)
    if kind in _PLAIN:
        return value
    if kind is state.Mode:
        return ["Mode", value.value]
    if kind is array:
        return ["array", base64.b64encode(value.tobytes()).decode()]
    if kind is Counter:
        return ["Counter", dict(value)]
    if isinstance(value, tuple | list | deque):
        return [kind.__name__, [_encode(item) for item in value]]
    return float(value)


def _decode(data: Any) -> Any:
    if not isinstance(data, list):
        return data
    kind, content = data
    if kind == "Mode":
        return state.Mode(content)
    if kind == "array":
        return array("d", base64.b64decode(content))
    if kind == "Counter":
        return Counter(content)
    items = [_decode(item) for item in content]
    if kind in _RECORDS:
        return _RECORDS[kind](*items)
    return {"tuple": tuple, "list": list, "deque": deque}[kind](items)
