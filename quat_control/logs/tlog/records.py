"""The walk over the records of a tlog. It is kept plain, so that it can be compiled.

A record is the Unix time in microseconds, as eight bytes with the highest first, and then one frame
of MAVLink 1 or 2.
"""

from __future__ import annotations

import re
from binascii import crc_hqx
from typing import Final

_START: Final = re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe]", re.S)
_TIME_BYTES: Final = 8
_V1: Final = 0xFE
_V2: Final = 0xFD
_SIGNATURE_BYTES: Final = 13
_LOOKAHEAD: Final = 300  # The longest record, and the start of the next.
_MIRROR: Final = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Walk:
    """`seeds` and `sizes` give the CRC_EXTRA and the payload to keep, for each message wanted.

    Each of `records` is the time, the system, the component, and that much payload.
    """

    def __init__(self, seeds: dict[int, int], sizes: dict[int, int]) -> None:
        self._seeds = {number: bytes([seed]) for number, seed in seeds.items()}
        self._sizes = sizes
        self._lost = False
        self.records = {number: bytearray() for number in sizes}
        self.damaged = False
        self.cut_off = False

    def feed(self, data: bytes, last: bool) -> bytes:
        """Take the whole records, and return the rest, which is to be fed again with more."""
        place = 0
        stop = len(data) - (_TIME_BYTES + 7 if last else _LOOKAHEAD)
        while place < stop:
            end = self._take(data, place)
            if end > len(data) and not self._lost:
                break
            self._lost = not place < end <= len(data)
            if self._lost:
                self.damaged = True
                found = _START.search(data, place + 1)
                end = stop if found is None else found.start()
            place = end
        self.cut_off = last and place < len(data)
        return data[place:]

    def _take(self, data: bytes, place: int) -> int:
        """Return the end of the record, or 0 if there is no sound one here."""
        frame = place + _TIME_BYTES
        if data[frame] == _V1:
            sender, payload, signature = frame + 3, frame + 6, 0
            number = data[frame + 5]
        elif data[frame] == _V2:
            sender, payload, signature = frame + 5, frame + 10, data[frame + 2] & 1
            number = int.from_bytes(data[frame + 7 : payload], "little")
        else:
            return 0
        check = payload + data[frame + 1]
        end = check + 2 + signature * _SIGNATURE_BYTES
        if end > len(data):
            return end
        size = self._sizes.get(number, 0)
        if not size:  # Its checksum cannot be worked out, but the next record must follow it.
            after = end + _TIME_BYTES
            return end if after >= len(data) or data[after] == _V1 or data[after] == _V2 else 0
        # MAVLink's CRC is the mirror image of the one that binascii has.
        covered = (data[frame + 1 : check] + self._seeds[number]).translate(_MIRROR)
        if crc_hqx(covered, 0xFFFF) != _MIRROR[data[check]] << 8 | _MIRROR[data[check + 1]]:
            return 0
        kept = data[payload : min(check, payload + size)].ljust(size, b"\0")  # Zeros are not sent.
        self.records[number].extend(data[place:frame] + data[sender : sender + 2] + kept)
        return end
