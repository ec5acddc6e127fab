"""Seeded random numbers, drawn in blocks because one numpy call costs as much as a plant step."""

from __future__ import annotations

from collections.abc import Sequence
from operator import index
from typing import Final, SupportsIndex

import numpy as np

_BLOCK: Final = 256


def generator(seed: SupportsIndex, stream: str) -> np.random.Generator:
    """Return a stream of its own, so that changing one source of noise leaves the others alone."""
    return np.random.default_rng([index(seed), *stream.encode()])


class NormalRows:
    def __init__(
        self,
        rng: np.random.Generator,
        deviations: Sequence[float],
        means: Sequence[float] | float = 0.0,
    ) -> None:
        self._rng, self._deviations, self._means = rng, deviations, means
        self._left: list[list[float]] = []

    def draw(self) -> list[float]:
        if not self._left:
            block = self._rng.standard_normal((_BLOCK, len(self._deviations)))
            self._left = (block * self._deviations + self._means)[::-1].tolist()
        return self._left.pop()


class Uniform:
    def __init__(self, rng: np.random.Generator, reach: float) -> None:
        self._rng, self._reach = rng, reach
        self._left: list[float] = []

    def draw(self) -> float:
        if not self._reach:
            return 0.0
        if not self._left:
            self._left = self._rng.uniform(-self._reach, self._reach, _BLOCK)[::-1].tolist()
        return self._left.pop()
