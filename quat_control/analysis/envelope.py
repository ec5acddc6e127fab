"""Keep a long table in little memory, without losing a peak."""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MAX_ROWS = 160_000
_BLOCK_ROWS = 4096
_LARGEST = 1e30  # Fits a float32.


def extremes(rows: Array, stretch: int) -> Array:
    """Return two rows for each stretch: every column's lowest and highest value, as they came."""
    present = np.flatnonzero(~np.isnan(rows).all(axis=0))  # Most flights leave most columns empty.
    blocks = np.pad(rows[:, present], ((0, -len(rows) % stretch), (0, 0)), mode="edge")
    blocks = blocks.reshape(len(blocks) // stretch, stretch, len(present)).swapaxes(0, 1).copy()
    lowest, highest = np.fmin.reduce(blocks), np.fmax.reduce(blocks)
    first = lowest.copy()
    for values in blocks[::-1]:
        np.copyto(first, values, where=(values == lowest) | (values == highest))
    pairs = np.full((2 * len(first), rows.shape[1]), np.nan)
    pairs[::2, present], pairs[1::2, present] = first, np.where(first == lowest, highest, lowest)
    return pairs


class _Block(NamedTuple):
    """Some rows, less the first of them, so that single precision does for times and places."""

    columns: list[int]  # The others are NaN throughout.
    first: Array
    changes: NDArray[np.float32]

    @classmethod
    def of(cls, rows: Array) -> _Block:
        columns = np.flatnonzero(~np.isnan(rows).all(axis=0)).tolist()
        rows = np.clip(rows[:, columns], -_LARGEST, _LARGEST)
        first = np.nan_to_num(rows[0])
        return cls(columns, first, (rows - first).astype(np.float32))

    def column(self, index: int) -> Array:
        if index not in self.columns:
            return np.full(len(self.changes), np.nan)
        place = self.columns.index(index)
        return np.asarray(self.changes[:, place].astype(np.float64) + self.first[place])

    def rows(self, width: int) -> Array:
        rows = np.full((len(self.changes), width), np.nan)
        rows[:, self.columns] = self.changes + self.first
        return rows


class Envelope:
    """Every row up to MAX_ROWS. Past that, two rows stand for 2 x `stride` of those given."""

    def __init__(self, width: int) -> None:
        self.stride = 1
        self._width = width
        self._blocks: list[_Block] = []
        self._waiting: Array = np.empty((0, width))
        self._waiting_reduced: Array | None = None

    def __len__(self) -> int:
        waiting = len(self._waiting)
        last = 2 * ceil(waiting / (2 * self.stride)) if self.stride > 1 else waiting
        return sum(len(block.changes) for block in self._blocks) + last

    def add(self, rows: Array) -> None:
        rows = np.concatenate([self._waiting, rows]) if len(self._waiting) else rows
        while len(rows) >= (count := max(_BLOCK_ROWS, 2 * self.stride)):
            self._blocks.append(_Block.of(self._reduced(rows[:count])))
            rows = rows[count:]
        self._waiting, self._waiting_reduced = rows.copy(), None
        while len(self) > MAX_ROWS:
            self._halve()

    def column(self, index: int) -> Array:
        parts = [block.column(index) for block in self._blocks]
        return np.concatenate([*parts, self._last_rows()[:, index]])

    @property
    def rows(self) -> Array:
        parts = [block.rows(self._width) for block in self._blocks]
        return np.concatenate([*parts, self._last_rows()])

    def _halve(self) -> None:
        blocks, self._blocks = self._blocks, []
        while blocks:  # In pairs, so that blocks do not dwindle.
            pair, blocks = blocks[:2], blocks[2:]
            rows = np.concatenate([block.rows(self._width) for block in pair])
            self._blocks.append(_Block.of(extremes(rows, 4)))
        self.stride, self._waiting_reduced = 2 * self.stride, None

    def _last_rows(self) -> Array:
        if self._waiting_reduced is None:
            self._waiting_reduced = self._reduced(self._waiting)
        return self._waiting_reduced

    def _reduced(self, rows: Array) -> Array:
        return extremes(rows, 2 * self.stride) if self.stride > 1 and len(rows) else rows
