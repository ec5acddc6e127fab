"""One thing that a report has to say."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

_NONE: Mapping[str, Any] = MappingProxyType({})

UNKNOWN_CAUSE = "The cause is unknown."


class Finding(NamedTuple):
    kind: str
    title: str
    evidence: str
    advice: str  # Settings stand in backticks.
    minor: bool = False  # Worth knowing, but it does not spoil the flight.
    bad: bool = False  # The flight failed: it must not be flown again as it is.
    from_s: float | None = None  # From the log's start. None if it has no time.
    to_s: float | None = None
    settings: Mapping[str, Any] = _NONE  # As `--set` takes them.
    checked: bool = False  # The settings were flown in the simulator, and worked.

    def at(self, from_s: float, to_s: float | None = None) -> Finding:
        """Return it with a time: one moment, or a stretch."""
        end_s = from_s if to_s is None else to_s
        return self._replace(from_s=round(float(from_s), 3), to_s=round(float(end_s), 3))

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return self._asdict() | {"settings": dict(self.settings)}


class Advice(NamedTuple):
    """What the simulator has to say of a finding. It has settings only if they worked there."""

    text: str
    settings: Mapping[str, Any] = _NONE


def listed(words: list[str]) -> str:
    """Return 'a', 'a and b', or 'a, b and c'."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def shown(value: Any) -> str:
    """Return a parameter's value as `--set` takes it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.4g}" if isinstance(value, float) else str(value)
