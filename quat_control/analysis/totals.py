"""Sums and extremes over every sample of a flight."""

from __future__ import annotations

import numpy as np

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array

GAP_STEPS = 2.5


class Totals:
    def __init__(self) -> None:
        self.samples = self.driven = self.saturated = self.gaps = 0
        self.duration_s = self.missing_s = self.longest_gap_s = self.longest_gap_at_s = 0.0
        self.usual_step_s = self.most_thrust_n = self._thrust_n = 0.0
        self.peak = np.zeros(3)
        """The largest tilt error (deg), yaw error (deg) and position error (m)."""
        self.counts = np.zeros(3)
        self._squares = np.zeros(3)

    @property
    def rms(self) -> Array:
        return np.asarray(np.sqrt(self._squares / np.maximum(self.counts, 1.0)))

    @property
    def mean_thrust_n(self) -> float:
        """Of one rotor, while our commands fly the vehicle."""
        return self._thrust_n / max(self.driven, 1)

    def add(self, rows: Array) -> None:
        if not len(rows):
            return
        self.samples += len(rows)
        self.duration_s = float(rows[-1, s.TIME])
        driven = s.chosen(rows, rows[:, s.DRIVEN] > 0.0)
        self.driven += len(driven)
        self.saturated += int(driven[:, s.SATURATED].sum())
        if (thrusts := s.thrusts(driven)).size:
            self._thrust_n += float(thrusts.mean(axis=1).sum())
            self.most_thrust_n = float(thrusts.max(initial=self.most_thrust_n))

        away = np.linalg.norm(rows[:, s.POSITION] - rows[:, s.TARGET_POSITION], axis=1)
        errors = np.column_stack([np.degrees(np.abs(rows[:, s.ERROR])), away])
        self.counts += np.isfinite(errors).sum(axis=0)
        errors = np.nan_to_num(errors)
        self._squares += (errors**2).sum(axis=0)
        self.peak = np.maximum(self.peak, errors.max(axis=0))
        self._time(s.chosen(rows, np.isfinite(rows[:, s.STEP])))

    def _time(self, rows: Array) -> None:
        steps = rows[:, s.STEP]
        if len(steps) > (100 if self.usual_step_s else 0):
            self.usual_step_s = float(np.median(steps))
        late = steps[steps > GAP_STEPS * self.usual_step_s]
        self.gaps += len(late)
        self.missing_s += float(np.sum(late - self.usual_step_s))
        if len(late) and late.max() > self.longest_gap_s:
            self.longest_gap_s = float(late.max())
            self.longest_gap_at_s = float(rows[steps.argmax(), s.TIME]) - self.longest_gap_s
