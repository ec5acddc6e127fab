"""Seeded random numbers, drawn in blocks because one numpy call costs as much as a plant step."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Final

import numpy as np

_BLOCK: Final = 256


def generator(seed: int, stream: str) -> np.random.Generator:
    """Return a stream of its own, so that changing one source of noise leaves the others alone."""
    return np.random.default_rng([seed, *stream.encode()])


def normal_rows(
    rng: np.random.Generator, deviations: Sequence[float], means: Sequence[float] | float = 0.0
) -> Iterator[list[float]]:
    while True:
        yield from (rng.standard_normal((_BLOCK, len(deviations))) * deviations + means).tolist()


def uniform(rng: np.random.Generator, reach: float) -> Iterator[float]:
    while True:
        yield from rng.uniform(-reach, reach, _BLOCK).tolist()
