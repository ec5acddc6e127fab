"""Named columns on one clock, as autopilots log them, and the ways to read states from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from quat_control.logs.onboard import Failsafe, ModeChange, Switch, Track

Array = NDArray[Any]
RAD_PER_DEG, RAD_S_PER_RPM = np.pi / 180.0, np.pi / 30.0
_AROUND, _STRAY_S = 5, 1.0  # A time is a stray if it is so far from the median of so many.


class Series(NamedTuple):
    """The rows of one topic or message. There is at least one."""

    name: str
    time_s: Array
    fields: dict[str, Array]

    def has(self, *names: str) -> bool:
        return all(name in self.fields for name in names)

    def first_of(self, *names: str) -> str | None:
        """Return the name that a field has in this release."""
        return next((name for name in names if name in self.fields), None)

    def track(self, *names: str, scale: float | Array = 1.0) -> Track:
        """Return these fields side by side. Single precision stays so, to spare memory."""
        values = np.column_stack([self.fields[name] for name in names])
        if values.dtype != np.float32:
            values = values.astype(float, copy=False)
        with np.errstate(all="ignore"):  # Damage can leave any bits in a float.
            values *= np.asarray(scale, values.dtype)
        return Track(self.time_s, values)

    def where(self, rows: Array) -> Series:
        return Series(self.name, self.time_s[rows], {k: v[rows] for k, v in self.fields.items()})

    @property
    def rate_hz(self) -> float:
        return Track(self.time_s, self.time_s).rate_hz


def indexed(name: str, count: int) -> tuple[str, ...]:
    return tuple(f"{name}[{index}]" for index in range(count))


def changes(time_s: Array, values: Array) -> list[tuple[float, Any]]:
    """Return the time and value of the first row, and of each that differs from the one before."""
    rows = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]])[: len(values)])
    return list(zip(time_s[rows].tolist(), values[rows].tolist(), strict=True))


def switches(time_s: Array, on: Array) -> list[Switch]:
    return [Switch(*change) for change in changes(time_s, on != 0)]


def mode_changes(time_s: Array, codes: Array, name: Callable[[int], str]) -> list[ModeChange]:
    modes: list[ModeChange] = []
    for at_s, code in changes(time_s, whole(codes)):
        if not modes or modes[-1].name != name(code):
            modes.append(ModeChange(at_s, name(code)))
    return modes


def failsafes(name: str, time_s: Array, on: Array) -> list[Failsafe]:
    """Return one for each stretch in which `on` is set."""
    steps = pairwise([*changes(time_s, on != 0), (None, False)])
    return [Failsafe(name, start or 0.0, end) for (start, active), (end, _) in steps if active]


def state_at(states: Sequence[Switch], time_s: Array, otherwise: bool) -> Array:
    """Return the state at each time. Before the first switch it is `otherwise`."""
    on = np.array([otherwise, *(state.on for state in states)])
    return np.asarray(on[np.searchsorted([s.time_s for s in states], time_s, side="right")])


def held(source_s: Array, values: Array, time_s: Array) -> Array:
    """Return the latest of `values` at each time, and the first before there is one."""
    return np.asarray(values[np.maximum(np.searchsorted(source_s, time_s, side="right") - 1, 0)])


def whole(values: Array) -> Array:
    """Return codes or bits as integers, whichever way they were stored."""
    if values.dtype.kind in "iub":
        return values.astype(np.int64)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(values) < 2.0**62, values, 0).astype(np.int64)


def without_strays(series: Series) -> Series | None:
    """Leave out each row whose time is far from those around it, as damage leaves it."""
    time_s = series.time_s
    kept = np.isfinite(time_s)
    if len(time_s) >= _AROUND:
        if kept.all() and np.abs(np.diff(time_s)).max() < _STRAY_S:
            return series
        around = sliding_window_view(np.where(kept, time_s, np.inf), _AROUND)
        usual_s = np.pad(np.sort(around, axis=1)[:, _AROUND // 2], _AROUND // 2, "edge")
        with np.errstate(all="ignore"):
            step_s = np.median(np.abs(np.diff(time_s[kept]))) if kept.sum() > 1 else 0.0
            kept &= np.abs(time_s - usual_s) <= max(_STRAY_S, _AROUND * step_s)
    return series.where(kept) if kept.any() else None


def texts_of(values: Array) -> Array:
    """Return fields of bytes as text. Each ends at its first zero."""
    texts = [value.split(b"\0")[0].decode(errors="replace").strip() for value in values.tolist()]
    return np.array(texts, object)
