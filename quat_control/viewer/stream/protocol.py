"""The lines of a stream: `time w x y z`, and the optional words that say how it ends."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from math import hypot
from typing import NamedTuple

from quat_control.control.checks import MAX_STAMP_S
from quat_control.rotations.floats import Quat, as_rotation
from quat_control.viewer.stream.status import Ending

MAX_LINE_BYTES = 1024
COLUMNS = ("time_s", "qw", "qx", "qy", "qz")
BEGIN, BUSY = b"#!begin", b"#!busy"
PING, PONG = b"#!ping", b"#!pong"
ENDINGS: dict[bytes, Ending] = {b"#!end": "ended", b"#!stop": "stopped", b"#!fail": "failed"}

_SINGLE_PRECISION = 1e-6
_NEARLY_ALL = 0.99
_BOM = b"\xef\xbb\xbf"
_SEPARATOR = re.compile(rb"[ \t]*,[ \t]*|[ \t]+")
_DECIMAL = re.compile(rb"-?\d{1,12}\.\d{1,12}")
_LINE_END = re.compile(rb"[\r\n]+")
_TITLES = ([name.encode() for name in COLUMNS], b"time w x y z".split())


class Malformed(ValueError):
    """A message to be counted and skipped. The text says why."""


class Message(NamedTuple):
    time_s: float
    time_text: str
    """Holds the nanoseconds of a Unix time, which a float does not."""
    orientation_wxyz: Quat
    given_wxyz: Quat

    @property
    def came_normalised(self) -> bool:
        return abs(hypot(*self.given_wxyz) - 1.0) < 1e-3

    def line(self, separator: str) -> str:
        """Return the numbers as they were given, unless the quaternion needs normalising."""
        q = self.given_wxyz if self.came_normalised else self.orientation_wxyz
        return separator.join((self.time_text, *map(repr, q))) + "\n"


def checked(time_s: float, wxyz: Sequence[float], time_text: str = "") -> Message:
    """Return a message that replay can use, or raise Malformed."""
    if not abs(time_s) <= MAX_STAMP_S:
        raise Malformed(f"the time is {time_s:g}; expected seconds, up to {MAX_STAMP_S:g}")
    w, x, y, z = wxyz
    if (q := as_rotation(wxyz)) is None:
        raise Malformed("the quaternion is zero or not finite")
    return Message(time_s, time_text or repr(time_s), q, (w, x, y, z))


def parse(line: bytes) -> Message | None:
    """Return None for a blank line, a comment or the title row, or raise Malformed."""
    if len(line) > MAX_LINE_BYTES:
        raise Malformed(f"a line is longer than {MAX_LINE_BYTES} bytes")
    text = line.removeprefix(_BOM).strip(b" \t")
    if not text or text.startswith(b"#"):
        return None
    cells = _cells(text)
    try:
        time_s, w, x, y, z = map(float, cells)
        if b"_" in text:  # Python alone reads 1_0 as ten.
            raise ValueError
    except ValueError:
        if cells in _TITLES:
            return None
        raise Malformed(f"expected 'time w x y z', not '{printable(text, 60)}'") from None
    return checked(time_s, (w, x, y, z), cells[0].decode() if _DECIMAL.fullmatch(cells[0]) else "")


def looks_cut(line: bytes, previous: bytes) -> bool:
    """Whether a good line that has no line end seems to have lost the end of its last number.

    `previous` is the good line before it, or empty.
    """
    message, before = parse(line), parse(previous)
    if message is None or line.endswith((b" ", b"\t", b",")):
        return False
    *others, last = _decimals(line)
    if last == 0 and line.endswith(b".") and any(others):
        return True
    if before and others[0] and len({*others, *_decimals(previous)}) == 1:
        return last < others[0]  # Its writer keeps to one format.
    length, usual = hypot(*message.given_wxyz), hypot(*before.given_wxyz) if before else 1.0
    # A cut shortens the last number, unless it took an exponent. Then the rest has all the length.
    was_tiny = before is not None and hypot(*message.given_wxyz[:3]) > _NEARLY_ALL * usual
    if length > usual and not (was_tiny or re.search(rb"[eE]", _cells(line)[-1])):
        return False  # It would be longer still.
    rounding = max(10.0 ** -(max(others) or 3), _SINGLE_PRECISION)
    scatter = abs(usual - 1.0) if abs(usual - 1.0) < 0.05 else 0.0
    return abs(length / usual - 1.0) > rounding + 2.0 * scatter


def _cells(text: bytes) -> list[bytes]:
    return _SEPARATOR.split(text.removesuffix(b",").strip()) if b"," in text else text.split()


def _decimals(line: bytes) -> list[int]:
    """Return how many digits each of w, x, y and z has after its point."""
    return [len(cell.partition(b".")[2]) for cell in _cells(line)[-4:]]


def printable(text: bytes, limit: int) -> str:
    """Return a client's text, cut short and with no control characters."""
    shown = text[:limit].decode(errors="replace").replace("\t", " ")
    return "".join(c if c.isprintable() else "?" for c in shown) + "..." * (len(text) > limit)


class Lines:
    """Joins lines that are split across packets, in bounded memory."""

    def __init__(self) -> None:
        self.rest = b""
        """The line that has not ended yet."""
        self._skipping = False

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Return the whole lines. An overlong one comes once, as soon as it is too long."""
        *lines, rest = _LINE_END.split(self.rest + data)
        if self._skipping and lines:
            lines, self._skipping = lines[1:], False
        if len(rest) > MAX_LINE_BYTES and not self._skipping:
            lines.append(rest)
            self._skipping = True
        self.rest = b"" if self._skipping else rest
        return filter(None, lines)
