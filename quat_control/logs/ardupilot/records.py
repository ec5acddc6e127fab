"""The walk over the records of a DataFlash file. It is kept plain, so that it can be compiled.

A record is 0xA3 0x95, its kind, and its fields. A record of kind 128, FMT, gives another kind's
number, length, name, field types and field names.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Final

HEAD: Final = b"\xa3\x95"
_FMT: Final = 128
_FMT_BYTES: Final = 89
_LOOKAHEAD: Final = 257  # The longest record, and the head of the next.


class Kind:
    def __init__(self, size: int, name: str, types: str, columns: str, wanted: bool) -> None:
        self.size, self.name, self.types, self.columns = size, name, types, columns
        self.wanted = wanted
        self.records: list[bytes] = []
        """Those found since the caller last emptied this list, as are their `places`."""
        self.places: list[int] = []


class Walk:
    def __init__(self, wanted: Collection[str]) -> None:
        self._wanted = wanted
        self._offset = 0
        self.kinds: list[Kind | None] = [None] * 256
        self.kinds[_FMT] = Kind(_FMT_BYTES, "FMT", "", "", False)
        self.damaged = False
        self.cut_off = False

    def feed(self, data: bytes, last: bool) -> bytes:
        """Take the whole records, and return the rest, which is to be fed again with more."""
        place, size = 0, len(data)
        stop = size - 2 if last else size - _LOOKAHEAD
        while place < stop:
            kind = None
            if data[place] == 0xA3 and data[place + 1] == 0x95:
                kind = self.kinds[data[place + 2]]
            if kind is None:
                place = self._next_head(data, place, stop)
                continue
            end = place + kind.size
            if end > size:
                break
            if end + 1 < size and (data[end] != 0xA3 or data[end + 1] != 0x95):
                # If another record starts inside this one, bytes are missing from it.
                inside = data.find(HEAD, place + 2, end + 1)
                if inside >= 0:
                    place, self.damaged = inside, True
                    continue
            if kind.wanted:
                kind.records.append(data[place:end])
                kind.places.append(self._offset + place)
            elif data[place + 2] == _FMT:
                self._declare(data[place:end])
            place = end
        self._offset += place
        self.cut_off = last and bool(data[place:].strip(b"\0\xff"))
        return data[place:]

    def _next_head(self, data: bytes, place: int, stop: int) -> int:
        found = data.find(HEAD, place + 1)
        found = stop if found < 0 else found
        if data[place:found].strip(b"\0\xff"):  # A flash chip's pages are padded.
            self.damaged = True
        return found

    def _declare(self, record: bytes) -> None:
        number, size = record[3], record[4]
        name, types, columns = _text(record[5:9]), _text(record[9:25]), _text(record[25:])
        if self.kinds[number] is None and size >= 3:
            self.kinds[number] = Kind(size, name, types, columns, name in self._wanted)


def _text(field: bytes) -> str:
    return field.split(b"\0")[0].decode("latin-1")
