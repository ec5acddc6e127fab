"""A DataFlash `.bin` file."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from quat_control.logs.ardupilot.messages import TEXTS, WANTED, Messages, Rows, on_one_clock
from quat_control.logs.ardupilot.records import HEAD, Kind, Walk
from quat_control.logs.series import Array, texts_of
from quat_control.logs.truncation import CUT_OFF, DAMAGED, open_written

_FIRST_RECORD = b"\xa3\x95\x80\x80\x59FMT\0"  # The record that describes FMT itself.
_BLOCK_BYTES = 2**22
_TYPES = {
    **{code: "<" + code for code in "bBhHiIqQfd"},
    **{"g": "<e", "M": "B", "L": "<i", "n": "S4", "N": "S16", "Z": "S64", "a": "V64"},
    **{"c": "<h", "C": "<H", "e": "<i", "E": "<I"},
}
_IN_HUNDREDTHS = "cCeE"


def starts_like_one(start: bytes) -> bool:
    return start.startswith(HEAD) or _FIRST_RECORD in start


def load(path: Path, warn: Callable[[str], None], progress: Callable[[float], None]) -> Messages:
    walk, rest = Walk(WANTED), b""
    records: dict[Kind, bytearray] = defaultdict(bytearray)
    places: dict[Kind, array[int]] = defaultdict(lambda: array("q"))
    with open_written(path, progress) as stream:
        last = False
        while not last:
            block = stream.read(_BLOCK_BYTES)
            rest = walk.feed(rest + block, last := not block)
            for kind in walk.kinds:
                if kind and kind.records:
                    records[kind] += b"".join(kind.records)
                    places[kind].extend(kind.places)
                    kind.records, kind.places = [], []
    found = {}
    for kind, where in places.items():
        if (fields := _fields(kind, records.pop(kind))) is None:
            walk.damaged = True
        else:
            found[kind.name] = Rows(kind.name, np.frombuffer(where, np.int64), fields)
    if walk.damaged or walk.cut_off:
        warn(DAMAGED if walk.damaged else CUT_OFF)
    return on_one_clock(found.values())


def _fields(kind: Kind, records: bytearray) -> dict[str, Array] | None:
    """Return None if the kind's description does not fit its records."""
    if not set(kind.types) <= set(_TYPES):
        return None
    dtype = np.dtype([("head", "V3"), *((str(n), _TYPES[c]) for n, c in enumerate(kind.types))])
    if dtype.itemsize != kind.size:
        return None
    rows, fields = np.frombuffer(records, dtype), {}
    for index, (name, code) in enumerate(zip(kind.columns.split(","), kind.types, strict=False)):
        values = rows[str(index)]
        if name in WANTED[kind.name] and values.dtype.kind in ("S" if name in TEXTS else "iuf"):
            if name in TEXTS:
                fields[name] = texts_of(values)
            else:
                fields[name] = values * 0.01 if code in _IN_HUNDREDTHS else values.copy()
    return fields
