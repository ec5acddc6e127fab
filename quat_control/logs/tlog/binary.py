"""A `.tlog` file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from quat_control.logs.series import Series, texts_of
from quat_control.logs.tlog.messages import LAYOUTS, SENDER, TEXTS, WANTED, Telemetry
from quat_control.logs.tlog.records import Walk
from quat_control.logs.truncation import CUT_OFF, DAMAGED, open_written

_BLOCK_BYTES, _SEARCHED_BYTES = 2**22, 2**16


def starts_like_one(start: bytes) -> bool:
    """It does if its first records hold a message with a sound checksum."""
    walk = _walk()
    walk.feed(start[:_SEARCHED_BYTES], True)
    return any(walk.records.values())


def load(path: Path, warn: Callable[[str], None], progress: Callable[[float], None]) -> Telemetry:
    walk, rest = _walk(), b""
    with open_written(path, progress) as stream:
        while block := stream.read(_BLOCK_BYTES):
            rest = walk.feed(rest + block, False)
    walk.feed(rest, True)
    if walk.damaged or walk.cut_off:
        warn(DAMAGED if walk.damaged else CUT_OFF)
    telemetry = {}
    for number, layout in LAYOUTS.items():
        dtype = np.dtype([("heard_us", ">u8"), (SENDER, ">u2"), ("payload", layout.dtype)])
        if len(rows := np.frombuffer(walk.records[number], dtype)):
            fields = {
                name: texts_of(rows["payload"][name]) if name in TEXTS else rows["payload"][name]
                for name in WANTED[layout.name]
            }
            fields[SENDER] = rows[SENDER].astype(int)
            telemetry[layout.name] = Series(layout.name, rows["heard_us"] * 1e-6, fields)
    return telemetry


def _walk() -> Walk:
    seeds = {number: layout.seed for number, layout in LAYOUTS.items()}
    return Walk(seeds, {number: layout.dtype.itemsize for number, layout in LAYOUTS.items()})
