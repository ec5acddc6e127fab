"""Keep the liveliest stretches of our own flight at their full rate, to fit a model to."""

from __future__ import annotations

import numpy as np

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array
from quat_control.analysis.timeline import runs

SHORTEST_S, _LONGEST_S = 0.3, 6.0
_MOST_KEPT, _MOST_ROWS = 3, 12_000
_GAP_S = 0.05
_SMOOTHING_S = 0.05  # Takes out vibration.
_TUMBLING_RAD_S = 3.0  # Faster is no more telling.


class Excerpts:
    def __init__(self) -> None:
        self._kept: list[tuple[float, Array]] = []
        self._open: Array = np.empty((0, s.WIDTH))

    @property
    def kept(self) -> list[Array]:
        """Each is the rows of one unbroken stretch in the air. The liveliest is first."""
        return [rows for _, rows in self._kept]

    def add(self, rows: Array, last: bool) -> None:
        rows, self._open = s.joined(self._open, rows), rows[:0].copy()
        usable = (rows[:, s.DRIVEN] > 0.0) & (rows[:, s.AIRBORNE] > 0.0)
        usable[1:] &= np.diff(rows[:, s.TIME]) < _GAP_S
        for first, final in runs(usable):
            stretch = rows[first : final + 1]
            while len(stretch):
                time_s = stretch[:_MOST_ROWS, s.TIME]
                end = int(np.searchsorted(time_s, time_s[0] + _LONGEST_S))
                if end == len(stretch) and final == len(rows) - 1 and not last:
                    self._open = stretch.copy()
                else:
                    self._offer(stretch[:end])
                stretch = stretch[end:]

    def _offer(self, rows: Array) -> None:
        span_s = rows[-1, s.TIME] - rows[0, s.TIME]
        if span_s < SHORTEST_S:
            return
        size = max(round(_SMOOTHING_S * len(rows) / span_s), 1)
        rates = rows[: len(rows) - len(rows) % size, s.GYRO].reshape(-1, size, 3).mean(axis=1)
        turned = np.minimum(np.linalg.norm(rates, axis=1), _TUMBLING_RAD_S).mean() * span_s
        self._kept.append((float(turned), rows.copy()))
        self._kept = sorted(self._kept, key=lambda entry: -entry[0])[:_MOST_KEPT]
