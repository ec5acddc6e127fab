"""How a frame's numbers are packed. It is kept plain, so that it can be compiled.

Each function appends to `values`, and returns the place after what it read. Reading past the end
raises IndexError.
"""

from __future__ import annotations

from typing import Final

SIGNED: Final = 0
UNSIGNED: Final = 1
NEGATED_14_BITS: Final = 3
SPARSE_EIGHT: Final = 6  # TAG8_8SVB
THREE: Final = 7  # TAG2_3S32
FOUR: Final = 8  # TAG8_4S16
NOTHING: Final = 9
_LONGEST_RUN: Final = 1000
_MOST_IN_A_GROUP: Final = {SPARSE_EIGHT: 8, THREE: 3, FOUR: 4, NEGATED_14_BITS: 1}
_NIBBLES: Final = (0, 1, 2, 4)


def groups_of(encodings: list[int]) -> list[tuple[int, int]]:
    """Return each run of fields that are packed together: its encoding, and how many they are."""
    groups: list[tuple[int, int]] = []
    for encoding in encodings:
        if encoding not in (SIGNED, UNSIGNED, NOTHING) and encoding not in _MOST_IN_A_GROUP:
            raise ValueError(f"its fields have the encoding {encoding}, which is not read")
        most = _MOST_IN_A_GROUP.get(encoding, _LONGEST_RUN)
        if groups and groups[-1][0] == encoding and groups[-1][1] < most:
            groups[-1] = encoding, groups[-1][1] + 1
        else:
            groups.append((encoding, 1))
    return groups


def read_frame(data: bytes, place: int, groups: list[tuple[int, int]], values: list[int]) -> int:
    for encoding, count in groups:
        if encoding == SIGNED or (encoding == SPARSE_EIGHT and count == 1):
            place = read_numbers(data, place, count, True, values)
        elif encoding == UNSIGNED:
            place = read_numbers(data, place, count, False, values)
        elif encoding == SPARSE_EIGHT:
            place = _read_sparse(data, place, count, values)
        elif encoding == THREE:
            place = _read_three(data, place, count, values)
        elif encoding == FOUR:
            place = _read_four(data, place, count, values)
        elif encoding == NEGATED_14_BITS:
            place = read_numbers(data, place, 1, False, values)
            values[-1] = -_signed(values[-1], 14)
        else:
            values.extend([0] * count)
    return place


def read_numbers(data: bytes, place: int, count: int, signed: bool, values: list[int]) -> int:
    """Seven bits a byte, lowest first; the top bit says that more follow. A sign is bit 0."""
    for _ in range(count):
        value = byte = data[place]
        place += 1
        if byte > 0x7F:
            value, shift = byte & 0x7F, 7
            while byte > 0x7F and shift < 35:
                byte = data[place]
                value |= (byte & 0x7F) << shift
                place, shift = place + 1, shift + 7
        values.append((value >> 1) ^ -(value & 1) if signed else value)
    return place


def _read_sparse(data: bytes, place: int, count: int, values: list[int]) -> int:
    """A byte with a bit for each number that is not zero, then those numbers."""
    present = data[place]
    place += 1
    for index in range(count):
        if present >> index & 1:
            place = read_numbers(data, place, 1, True, values)
        else:
            values.append(0)
    return place


def _read_three(data: bytes, place: int, count: int, values: list[int]) -> int:
    """The top two bits choose 2, 4 or 6 bits for all three, or 1 to 4 bytes for each."""
    lead = data[place]
    layout = lead >> 6
    if layout == 0:
        three = [_signed(lead >> 4, 2), _signed(lead >> 2, 2), _signed(lead, 2)]
    elif layout == 1:
        three = [_signed(lead, 4), _signed(data[place + 1] >> 4, 4), _signed(data[place + 1], 4)]
        place += 1
    elif layout == 2:
        three = [_signed(lead, 6), _signed(data[place + 1], 6), _signed(data[place + 2], 6)]
        place += 2
    else:
        three = []
        for index in range(3):
            value, size = 0, 1 + (lead >> 2 * index & 3)
            for byte in range(size):
                place += 1
                value |= data[place] << 8 * byte
            three.append(_signed(value, 8 * size))
    values.extend(three[:count])
    return place + 1


def _read_four(data: bytes, place: int, count: int, values: list[int]) -> int:
    """A byte with two bits for the size of each, then their half bytes, highest first."""
    sizes, half = data[place], 2 * (place + 1)
    for index in range(count):
        nibbles = _NIBBLES[sizes >> 2 * index & 3]
        if not nibbles:
            values.append(0)
            continue
        value = 0
        for _ in range(nibbles):
            byte = data[half >> 1]
            value = value << 4 | (byte & 0xF if half & 1 else byte >> 4)
            half += 1
        values.append(_signed(value, 4 * nibbles))
    return (half + 1) >> 1


def _signed(value: int, bits: int) -> int:
    """Return the lowest bits as two's complement."""
    sign = 1 << (bits - 1)
    return (value & (sign - 1)) - (value & sign)
