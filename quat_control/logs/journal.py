"""The journal: all that a controller saw, in the order it saw it, as chunks of JSON.

Topics alone cannot give a flight back. They hold no service calls or parameters, and a recorder
hears them in another order than the controller did. docs/recording.md describes the format.
"""

from __future__ import annotations

import base64
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby
from types import UnionType
from typing import TYPE_CHECKING, Any, NamedTuple, get_args, get_origin, get_type_hints

from quat_control import __version__, state
from quat_control.errors import InputError
from quat_control.state import Event, ImuSample, Output, Reply

if TYPE_CHECKING:
    from quat_control.control import Dispatcher

FORMAT = 1
MARK = '{"quat_control_journal":'
KEYFRAME_PERIOD_S = 2.0
_MAX_PENDING = 100_000
_ROWS_AT_ONCE = 25
_PATH_BYTES_PER_PERIOD = 500_000  # Keyframes that hold a longer path than this come less often.
_MESSAGE_CHARS = 200_000
_PART = f'{MARK}{FORMAT},"part":'
_GAP = '{"":null}'  # Stands for a block of bytes. No JSON string can hold it, unescaped.

KINDS: dict[str, Any] = {
    "imu": ImuSample,
    "fix": state.Fix,
    "battery": state.Battery,
    "attitude": state.AttitudeSetpoint,
    "rates": state.RatesSetpoint,
    "pose": state.PoseSetpoint,
    "velocity": state.VelocitySetpoint,
    "trajectory": state.Trajectory,
    "request": state.Request,
    "params": state.ParamChange,
    "silence": state.ImuSilence,
}
"""Stored names. An event's fields are stored by position, so new ones go last, with a default."""
_NAMES = {kind: name for name, kind in KINDS.items()}


class Keyframe(NamedTuple):
    """All that is needed to take up a flight at the next event."""

    release: str
    vehicle: dict[str, Any]
    params: dict[str, Any]
    mode: str
    snapshot: Any


class Chunk(NamedTuple):
    """Events numbered from `first`. One of a kind that this release does not know is None."""

    first: int
    keyframe: Keyframe | None
    events: list[Event | None]


class JournalWriter:
    """A listener that only keeps each event; `flush` does the work of writing them."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._pending: list[Event] = []
        self._first = 0
        self._keyframe_s: float | None = None
        self._take_keyframe()

    def __call__(self, event: Event, result: Output | Reply | None = None) -> None:
        self._pending.append(event)
        if len(self._pending) > _MAX_PENDING:  # Nobody is flushing.
            self.restart()

    def restart(self) -> None:
        """Start the next chunk here, with a keyframe. Events not yet flushed are dropped.

        A number is skipped, since the writer may not have been told of all that went before.
        """
        self._first += len(self._pending) + 1
        self._pending = []
        self._take_keyframe()

    @property
    def is_keyframe_quick(self) -> bool:
        """False while a long trajectory is being read: its loose points are slow to save."""
        return not self._dispatcher.autopilot.intake.batches

    def _take_keyframe(self) -> None:
        dispatcher = self._dispatcher
        self._keyframe: Keyframe | None = Keyframe(
            __version__,
            dispatcher.vehicle.as_dict(),
            dispatcher.params.values(),
            dispatcher.autopilot.mode.value,
            dispatcher.snapshot(keep_bytes=True),
        )
        path_bytes = sum(map(len, dispatcher.autopilot.supervisor.guidance.path.blocks))
        self._period_s = KEYFRAME_PERIOD_S * max(1.0, path_bytes / _PATH_BYTES_PER_PERIOD)
        self._keyframe_s = None

    def flush(self) -> str | None:
        """Return the events since the last call as one chunk, or None if there were none."""
        return "".join(self.flush_in_pieces()) or None

    def flush_in_pieces(self) -> Iterator[str]:
        """Take the events now, and write their chunk a little at a time, as it is asked for."""
        events, self._pending = self._pending, []
        if not events:
            return iter(())
        chunk = _pieces(self._first, self._keyframe, events)
        self._first += len(events)
        self._keyframe = None
        times = [event.time_s for event in events if isinstance(event, ImuSample)]
        if times:
            if self._keyframe_s is None:
                self._keyframe_s = times[0]
            due = not abs(times[-1] - self._keyframe_s) < self._period_s  # NaN too.
            if due and self.is_keyframe_quick:
                self._take_keyframe()
        return chunk


# Python writes each float with the digits that read back to the same bits.
_dumps = json.JSONEncoder(
    separators=(",", ":"), check_circular=False, default=lambda array: array.tolist()
).encode


def _pieces(first: int, keyframe: Keyframe | None, events: list[Event]) -> Iterator[str]:
    yield f'{MARK}{FORMAT},"first":{first},'
    if keyframe:
        yield from _keyframe_pieces(keyframe)
    comma = '"events":['
    for is_long, run in groupby(events, lambda event: isinstance(event, state.Trajectory)):
        rows: list[Any] = [(_NAMES[type(event)], *event) for event in run]
        if is_long:
            for name, points, *rest in rows:
                yield f'{comma}["{name}",['
                yield from _items(points)
                yield f"],{_dumps(rest)[1:]}"
                comma = ","
        else:
            yield comma
            yield from _items(rows)
            comma = ","
    yield "]}"


def _keyframe_pieces(keyframe: Keyframe) -> Iterator[str]:
    """Write the small state first, with a gap for each block of a path, and then fill the gaps."""
    blocks: list[bytes] = []

    def put_off(value: Any) -> Any:
        if not isinstance(value, bytes):
            return value.tolist()
        blocks.append(value)
        return {"": None}

    text = json.dumps(keyframe._asdict(), separators=(",", ":"), default=put_off)
    opening, *rest = f'"keyframe":{text},'.split(_GAP)
    yield opening
    for block, after in zip(blocks, rest, strict=True):
        yield f'"{base64.b64encode(block).decode()}"{after}'


def messages(pieces: Iterable[str]) -> Iterator[str | None]:
    """Gather a chunk into one message, or into parts if it is long. Yield None between pieces."""
    held: list[str] = []
    size = part = 0
    for piece in pieces:
        if size > _MESSAGE_CHARS:
            yield f'{_PART}{part},"last":false,"text":{_dumps("".join(held))}}}'
            held, size, part = [], 0, part + 1
        held.append(piece)
        size += len(piece)
        yield None
    if held:
        text = "".join(held)
        yield f'{_PART}{part},"last":true,"text":{_dumps(text)}}}' if part else text


def joined(texts: Iterable[str]) -> Iterator[str]:
    """Undo `messages`. A chunk that lacks a part is left out, which shows as a gap."""
    held: list[str] = []
    for text in texts:
        if not text.startswith(_PART):
            held = []
            yield text
            continue
        try:
            data = json.loads(text)
            if data["part"] != len(held):
                held = []
            if data["part"] == len(held):
                held.append(str(data["text"]))
                if data["last"]:
                    yield "".join(held)
        except (ValueError, LookupError, RecursionError):
            held = []


def _items(rows: Sequence[Any]) -> Iterator[str]:
    """Write what stands between the brackets of a list."""
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        yield ("," if start else "") + _dumps(rows[start : start + _ROWS_AT_ONCE])[1:-1]


def parse_chunk(text: str) -> Chunk | None:
    """Read one chunk. Return None if it is damaged."""
    try:
        data = json.loads(text)
        version = int(data["quat_control_journal"])
        if version <= FORMAT:
            keyframe = data.get("keyframe")
            if keyframe is not None:
                keyframe = _converter(Keyframe)([keyframe[name] for name in Keyframe._fields])
            events = [
                _converter(KINDS[row[0]])(row[1:]) if row[0] in KINDS else None
                for row in data["events"]
            ]
            return Chunk(int(data["first"]), keyframe, events)
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        return None
    raise InputError(f"the journal has format {version}; this release reads up to format {FORMAT}")


def follow(texts: Iterable[str], warn: Callable[[str], None]) -> Iterator[Keyframe | Event]:
    """Yield a journal's events, with a keyframe at the start and after each gap.

    Events that no keyframe leads up to are left out: the controller's state there is unknown.
    """
    expected: int | None = None
    started, left_out, gaps, unknown = False, 0, 0, 0
    for text in joined(texts):
        chunk = parse_chunk(text)
        if chunk is None or chunk.first != expected:
            gaps += expected is not None
            expected = None
            if chunk is None or chunk.keyframe is None:
                left_out += sum(isinstance(e, ImuSample) for e in chunk.events) if chunk else 0
                continue
            if left_out and not started:
                warn(f"{left_out} samples before the journal's first keyframe were left out")
                left_out = 0
            started = True
            yield chunk.keyframe
        expected = chunk.first + len(chunk.events)
        unknown += chunk.events.count(None)
        yield from (event for event in chunk.events if event is not None)
    if gaps:
        warn(
            f"the journal breaks off {gaps} time(s); it was taken up again at the next keyframe, "
            f"which left out {left_out} samples besides those lost"
        )
    if unknown:
        warn(f"{unknown} events of a kind that this release does not know were left out")


@cache
def _converter(hint: Any) -> Callable[[Any], Any]:
    """Return a function that turns JSON data into a value of this type, or raises."""
    origin, parts = get_origin(hint), get_args(hint)
    if hint is Any:
        return lambda data: data
    if origin is UnionType:
        present = _converter(parts[0])  # Always `X | None`.
        return lambda data: None if data is None else present(data)
    if origin is tuple and parts[-1] is Ellipsis:
        return lambda data: tuple(map(_converter(parts[0]), data))
    if origin is tuple:
        items = [_converter(part) for part in parts]
        return lambda data: tuple([item(x) for item, x in zip(items, data, strict=True)])
    if hasattr(hint, "_fields"):
        # Fields that a later release added are passed over; those that an earlier one lacked
        # take their defaults.
        fields = [_converter(part) for part in get_type_hints(hint).values()]
        return lambda data: hint(*[field(x) for field, x in zip(fields, data, strict=False)])
    plain: Callable[[Any], Any] = origin or hint
    return plain
