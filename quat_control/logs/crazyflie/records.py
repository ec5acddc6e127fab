"""The walk over the records of a micro-SD log. It is kept plain, so that it can be compiled."""

from __future__ import annotations

from typing import Final
from zlib import crc32

_RUN_AFTER_DAMAGE: Final = 4  # Records in a row. An event's number alone is found by chance.
_CRC_BYTES: Final = 4
_CRC_RESIDUE: Final = 0xFFFFFFFF  # Of a set with its own CRC.
_MOST_CHECKED: Final = 64  # Times the file's length, in the search for sound sets.


def split_events(
    data: bytes, place: int, end: int, sizes: dict[int, int]
) -> tuple[dict[int, bytearray], int, int]:
    """Return each event's records, the bytes passed over, and the bytes left at the end.

    A record counts if another follows it, or the file ends.
    """
    records = {number: bytearray() for number in sizes}
    skipped, run = 0, 2
    while place + 2 <= end:
        number = data[place] | data[place + 1] << 8
        size = sizes.get(number, 0)
        if place + size > end or (not size and end - place <= _CRC_BYTES):
            break
        if _starts_run(data, place, end, sizes, run):
            records[number].extend(data[place : place + size])
            place, run = place + size, 2
        else:
            place, skipped, run = place + 1, skipped + 1, _RUN_AFTER_DAMAGE
    return records, skipped, end - place


def _starts_run(data: bytes, place: int, end: int, sizes: dict[int, int], count: int) -> bool:
    for _ in range(count):
        size = sizes.get(data[place] | data[place + 1] << 8, 0)
        if not size:
            return False
        place += size
        if place + _CRC_BYTES >= end:
            break
    return True


def split_sets(data: bytes, place: int, row_bytes: int) -> tuple[bytearray, int, int]:
    """Return the rows of the sound sets, the bytes passed over, and the bytes left at the end."""
    rows = bytearray()
    skipped, whole_to, budget = 0, place, _MOST_CHECKED * len(data) + 2**28
    while place < len(data) and budget > 0:
        end = place + 1 + data[place] * row_bytes + _CRC_BYTES
        if end <= len(data):
            budget -= end - place
            if crc32(data[place:end]) == _CRC_RESIDUE:
                rows.extend(data[place + 1 : end - _CRC_BYTES])
                skipped += place - whole_to
                place = whole_to = end
                continue
        place += 1
    return rows, skipped, len(data) - whole_to
