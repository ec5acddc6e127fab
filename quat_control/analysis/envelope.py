"""Keep a long table in little memory, without losing a peak."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MAX_ROWS = 160_000
_BLOCK_ROWS = 4096
_LARGEST = 1e30  # Fits a float32.


def extremes(rows: Array, stretch: int) -> Array:
    """Return two rows for each stretch: every column's lowest and highest value, as they came."""
    width = rows.shape[1]
    blocks = np.pad(rows, ((0, -len(rows) % stretch), (0, 0)), mode="edge")
    blocks = blocks.reshape(-1, stretch, width)
    absent = np.isnan(blocks)
    lowest = np.where(absent, np.inf, blocks).argmin(axis=1)
    highest = np.where(absent, -np.inf, blocks).argmax(axis=1)
    order = np.sort(np.stack([lowest, highest], axis=1), axis=1)
    return np.take_along_axis(blocks, order, axis=1).reshape(-1, width)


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

    def __len__(self) -> int:
        return sum(len(block.changes) for block in self._blocks) + len(self._last_rows())

    def add(self, rows: Array) -> None:
        rows = np.concatenate([self._waiting, rows])
        while len(rows) >= (count := max(_BLOCK_ROWS, 2 * self.stride)):
            self._blocks.append(_Block.of(self._reduced(rows[:count])))
            rows = rows[count:]
        self._waiting = rows.copy()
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
        self.stride *= 2

    def _last_rows(self) -> Array:
        return self._reduced(self._waiting)

    def _reduced(self, rows: Array) -> Array:
        return extremes(rows, 2 * self.stride) if self.stride > 1 and len(rows) else rows
