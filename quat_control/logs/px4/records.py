"""The walk over the records of a ULog. It is kept plain, so that it can be compiled.

A record is the size of its content in two bytes, a letter, and the content. Nearly all are D, the
data of a topic. Those are set aside here, many times as fast as pyulog would read them.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Final

HEADER_BYTES: Final = 16
DATA_OFFSET: Final = 5  # In a D record: its size, its letter, and the subscription's number.
_DATA: Final = 68
_SUBSCRIPTION: Final = 65
_FLAGS: Final = 66
_OTHERS: Final = b"ABFIMPQSOLCR"
_INCOMPATIBLE_FLAGS_OFFSET: Final = 11


class Subscription:
    def __init__(self, name: str, instance: int, wanted: bool) -> None:
        self.name, self.instance, self.wanted = name, instance, wanted
        self.record_bytes = 0
        self.records: list[bytes] = []
        """Those found since the caller last emptied this list."""


class Walk:
    def __init__(self, wanted: Collection[str]) -> None:
        self._wanted = wanted
        self.subscriptions: dict[int, Subscription] = {}
        self.others: list[bytes] = []
        """The records that are not data, and the first of each wanted topic that is."""
        self.regular = True
        """False for a file that is left to pyulog: with appended data, or damaged definitions."""
        self.damaged = False
        self._lost = False

    def feed(self, data: bytes, last: bool) -> bytes:
        """Take the whole records, and return the rest, which is to be fed again with more."""
        place, size, subscriptions = 0, len(data), self.subscriptions
        if self._lost:
            place = self._find_data(data, 0)
        while place + DATA_OFFSET <= size:
            length = 3 + (data[place] | data[place + 1] << 8)
            end, topic = place + length, None
            if data[place + 2] == _DATA:
                topic = subscriptions.get(data[place + 3] | data[place + 4] << 8)
            if topic is None:
                sound = data[place + 2] in _OTHERS and self._is_followed(data, place, end, last)
            else:
                sound = topic.record_bytes == length or not topic.record_bytes
            if not sound:
                self.damaged, self.regular = True, self.regular and bool(subscriptions)
                place = self._find_data(data, place + 1)
                continue
            if end > size:
                break
            if topic is None or not topic.record_bytes:
                self._take_rare(data[place:end], topic)
            if topic is not None and topic.wanted:
                topic.records.append(data[place:end])
            place = end
        return data[place:]

    def _is_followed(self, data: bytes, place: int, end: int, last: bool) -> bool:
        """Noise can pass for the head of a long record, which would hide much that is whole."""
        if end + 2 < len(data):
            return data[end + 2] == _DATA or data[end + 2] in _OTHERS
        if not last or end <= len(data):
            return True
        self._find_data(data, place + 1)
        cut_off, self._lost = self._lost, False
        return cut_off

    def _take_rare(self, record: bytes, topic: Subscription | None) -> None:
        if topic is None or topic.wanted:
            self.others.append(record)
        if topic is not None:
            topic.record_bytes = len(record)
        elif record[2] == _SUBSCRIPTION and len(record) > 6:
            number, name = record[4] | record[5] << 8, record[6:].decode("latin-1")
            self.regular = self.regular and number not in self.subscriptions
            self.subscriptions[number] = Subscription(name, record[3], name in self._wanted)
        elif record[2] == _FLAGS:
            flags = record[_INCOMPATIBLE_FLAGS_OFFSET : _INCOMPATIBLE_FLAGS_OFFSET + 8]
            self.regular = self.regular and not any(flags)

    def _find_data(self, data: bytes, place: int) -> int:
        """Return where the next record starts that has a known topic's number and size."""
        last = len(data) - DATA_OFFSET
        for start in range(place, last + 1):
            if data[start + 2] == _DATA:
                topic = self.subscriptions.get(data[start + 3] | data[start + 4] << 8)
                if topic and topic.record_bytes == 3 + (data[start] | data[start + 1] << 8):
                    self._lost = False
                    return start
        self._lost = True
        return max(last + 1, place)
