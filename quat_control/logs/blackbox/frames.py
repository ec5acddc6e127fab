"""The walk over the frames of one log. It is kept plain, so that it can be compiled.

A frame is a letter and packed numbers. An I frame stands alone, and a P frame holds the errors of
predictions from the two before it. S has slow states, E an event, and G and H the GPS. Nothing has
a checksum, so a frame counts if another letter follows and its time is likely. After one that does
not, all is passed over up to the next I frame.
"""

from __future__ import annotations

from array import array
from typing import Final

from quat_control.logs.blackbox.encodings import read_frame, read_numbers

# A field's predictor. Any other is a constant.
PREVIOUS: Final = 1
STRAIGHT_LINE: Final = 2
MEAN_OF_TWO: Final = 3
FIRST_MOTOR: Final = 5

DISARM: Final = 15
_ADJUSTMENT: Final = 13
_RESUME: Final = 14
_END: Final = 255
_EVENT_NUMBERS: Final = {0: 1, _RESUME: 2, DISARM: 1, 30: 2, 40: 1}  # How many each event has.
_LETTERS: Final = b"IPSEGH"
_I: Final = 73
_P: Final = 80
_S: Final = 83
_E: Final = 69
_WRAP: Final = 2**32
_HALF_WRAP: Final = 2**31
_LONGEST_STEP_US: Final = 250_000
_LONGEST_LOSS_US: Final = 10_000_000


class Layout:
    """`kept` has the index, predictor and constant of each field to keep, with any time first."""

    def __init__(self, groups: list[tuple[int, int]], kept: list[tuple[int, int, int]]) -> None:
        self.groups, self.kept = groups, kept


class Walk:
    """`layouts` are by the frame's letter. `first_motor` is that field's place among those kept."""

    def __init__(self, layouts: dict[int, Layout], first_motor: int) -> None:
        self._layouts, self._first_motor = layouts, first_motor
        self.rows = array("i")
        """The kept fields of each main frame. Time wraps as a signed number."""
        self.slow: list[tuple[int, list[int]]] = []
        """The count of main frames before each S frame, and its kept fields."""
        self.events: list[tuple[int, int, int]] = []
        """The count of main frames before each event, its kind, and its first number."""
        self.damaged = False
        self.cut_off = False
        self._count = 0
        self._last: list[int] = []
        self._before_last: list[int] = []
        self._resumed = False
        self._doubted_us: int | None = None

    def run(self, data: bytes, place: int, stop: int) -> int:
        """Read the frames that start before `stop`. Return the place of the next, or -1."""
        while 0 <= place < min(stop, len(data)):
            try:
                end = self._frame(data, place)
            except IndexError:
                self.cut_off, end = True, 0
            if not end:
                end = data.find(b"I", place + 1)
                self.damaged = self.damaged or not self.cut_off
            place = end
        return place

    def _frame(self, data: bytes, place: int) -> int:
        """Return the end of the frame, or 0 if there is no sound one here."""
        letter = data[place]
        if letter == _E:
            return self._event(data, place + 1)
        layout = self._layouts.get(letter)
        if layout is None:
            return 0
        values: list[int] = []
        end = read_frame(data, place + 1, layout.groups, values)
        if end < len(data) and data[end] not in _LETTERS:
            return 0
        if letter == _S:
            self.slow.append((self._count, [values[kept[0]] % _WRAP for kept in layout.kept]))
        elif letter == _I or (letter == _P and self._last):
            row = self._predicted(layout, values, letter == _I)
            if not self._is_timely(row[0], letter == _I):
                return 0
            self._before_last, self._last = row if letter == _I else self._last, row
            self.rows.extend(row)
            self._count += 1
            self._resumed = False
        return end

    def _predicted(self, layout: Layout, errors: list[int], alone: bool) -> list[int]:
        row: list[int] = []
        last, before = self._last, self._before_last
        for column, (index, predictor, constant) in enumerate(layout.kept):
            value = errors[index] + constant
            if predictor == FIRST_MOTOR:
                value += row[self._first_motor] if 0 <= self._first_motor < column else 0
            elif alone:
                pass
            elif predictor == MEAN_OF_TWO:
                both = last[column] + before[column]
                value += both // 2 if both >= 0 else -(-both // 2)  # Toward zero, as in C.
            elif predictor == PREVIOUS:
                value += last[column]
            elif predictor == STRAIGHT_LINE:
                value += 2 * last[column] - before[column]
            if not -_HALF_WRAP <= value < _HALF_WRAP:
                value = (value + _HALF_WRAP) % _WRAP - _HALF_WRAP
            row.append(value)
        return row

    def _is_timely(self, time_us: int, alone: bool) -> bool:
        if not self._last or (alone and self._resumed):
            return True
        step_us = (time_us - self._last[0]) % _WRAP
        if not alone:
            return step_us < _LONGEST_STEP_US
        if step_us < _LONGEST_LOSS_US:
            return True
        # After a longer loss, or a wrong time, it takes two I frames that agree.
        doubted_us, self._doubted_us = self._doubted_us, time_us
        return doubted_us is not None and 0 < (time_us - doubted_us) % _WRAP < _LONGEST_STEP_US

    def _event(self, data: bytes, place: int) -> int:
        kind = data[place]
        numbers: list[int] = []
        if kind == _END and data[place + 1 : place + 11] == b"End of log":
            return len(data)
        if kind == _ADJUSTMENT:  # What was adjusted, then a float or else an integer.
            is_float = data[place + 1] > 0x7F
            end = place + 6 if is_float else read_numbers(data, place + 2, 1, True, numbers)
        elif kind in _EVENT_NUMBERS:
            end = read_numbers(data, place + 1, _EVENT_NUMBERS[kind], False, numbers)
        else:
            return 0
        if end < len(data) and data[end] not in _LETTERS:
            return 0
        self._resumed = self._resumed or kind == _RESUME
        self.events.append((self._count, kind, numbers[0] if numbers else 0))
        return end
