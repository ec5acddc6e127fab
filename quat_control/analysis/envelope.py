"""Keep a long table in little memory, without losing a peak."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MAX_ROWS = 16_000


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


class Envelope:
    """Every row up to MAX_ROWS. Past that, two rows stand for 2 x `stride` of those given."""

    def __init__(self, width: int) -> None:
        self.stride = 1
        self._kept: Array = np.empty((0, width))
        self._waiting: Array = np.empty((0, width))

    def add(self, rows: Array) -> None:
        rows = np.concatenate([self._waiting, rows])
        whole = len(rows) - len(rows) % (2 * self.stride)
        self._kept = np.concatenate([self._kept, self._reduced(rows[:whole])])
        self._waiting = rows[whole:].copy()
        while len(self._kept) > MAX_ROWS:
            self._kept, self.stride = extremes(self._kept, 4), 2 * self.stride

    @property
    def rows(self) -> Array:
        return np.concatenate([self._kept, self._reduced(self._waiting)])

    def _reduced(self, rows: Array) -> Array:
        return extremes(rows, 2 * self.stride) if self.stride > 1 and len(rows) else rows
