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
_OTHERS: Final = b"FIMPQSOLC"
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
        """False once there is damage, appended data, or anything else that is left to pyulog."""

    def feed(self, data: bytes) -> bytes:
        """Take the whole records, and return the rest, which is to be fed again with more."""
        place, size, subscriptions = 0, len(data), self.subscriptions
        while place + 3 <= size:
            length = 3 + (data[place] | data[place + 1] << 8)
            end = place + length
            if end > size:
                break
            topic = None
            if data[place + 2] == _DATA and length > DATA_OFFSET:
                topic = subscriptions.get(data[place + 3] | data[place + 4] << 8)
            if topic is None or topic.record_bytes != length:
                self.regular = self._take_rare(data[place:end], topic)
                if not self.regular:
                    break
            if topic is not None and topic.wanted:
                topic.records.append(data[place:end])
            place = end
        return data[place:]

    def _take_rare(self, record: bytes, topic: Subscription | None) -> bool:
        """Return whether it is as a sound file has it."""
        if topic is None or topic.wanted:
            self.others.append(record)
        if topic is not None:
            is_first, topic.record_bytes = not topic.record_bytes, len(record)
            return is_first
        if record[2] == _SUBSCRIPTION and len(record) > 6:
            number, name = record[4] | record[5] << 8, record[6:].decode("latin-1")
            is_new = number not in self.subscriptions
            self.subscriptions[number] = Subscription(name, record[3], name in self._wanted)
            return is_new
        if record[2] == _FLAGS:
            return not any(record[_INCOMPATIBLE_FLAGS_OFFSET : _INCOMPATIBLE_FLAGS_OFFSET + 8])
        return record[2] in _OTHERS
