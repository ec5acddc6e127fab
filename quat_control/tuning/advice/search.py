"""Find the least change of settings that flies well on a model, from few flights."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial

from quat_control.config import Params
from quat_control.tuning.advice.cures import (
    CALMER,
    Repair,
    of_the_gains,
    of_the_model,
    repaired,
    slower,
)
from quat_control.tuning.advice.model import Model
from quat_control.tuning.advice.screen import Peaks, peaks
from quat_control.tuning.advice.trial import troubles

SOUND_PEAK = 3.0  # Of the sensitivity. The default gains have about 2.
_SLOWER = 0.85, 0.7, 0.55, 0.4
_MOST_TRIALS = 7
_BLEMISHES = {"saturation", "sluggish"}


class Search:
    def __init__(self, model: Model, flown: Params) -> None:
        self._model, self._flown = model, flown
        self.troubles = cache(partial(troubles, model))
        # The rig has no joints, so a tilt-rotor's candidates are all flown.
        self.peaks = cache(lambda p: Peaks(0.0, 0.0) if model.vehicle.joints else peaks(model, p))

    def cure(self, filters: list[list[Repair]], symptoms: set[str]) -> list[Repair] | None:
        """Return the first repairs that fly well. `filters` are tried as the shaking demands.

        Failing that, a blemish is let pass, unless the flight had nothing worse.
        """
        blemished = None
        for filtering in filters:
            for repairs in self._candidates(filtering):
                params = repaired(self._flown, repairs)
                if params == self._flown or max(self.peaks(params)) > SOUND_PEAK:
                    continue
                if self.troubles.cache_info().currsize >= _MOST_TRIALS:
                    return blemished
                found = self.troubles(params)
                if not found or (found == {"sluggish"} and "sluggish" not in symptoms):
                    return repairs  # What is left to try is slower still.
                if found <= _BLEMISHES and symptoms - _BLEMISHES:
                    blemished = blemished or repairs
                if "vibration" in found and filtering is not filters[-1]:
                    break
        return blemished

    def _candidates(self, filtering: list[Repair]) -> Iterator[list[Repair]]:
        """Yield them from the least change to the most."""
        model, flown = self._model, self._flown
        gains, truths = of_the_gains(model, flown), of_the_model(model, flown)
        usual = gains[-1]
        for change in gains:
            yield from (change + truth + filtering for truth in truths)
        bases = [[*usual, *truth, *filtering, CALMER] for truth in truths]
        yield (base := min(bases, key=lambda base: max(self.peaks(repaired(flown, base)))))
        params = repaired(flown, base)
        tilt, yaw = (peak > SOUND_PEAK for peak in self.peaks(params))
        for share in _SLOWER:
            yield [*base, slower(params, share, tilt or not yaw, yaw)]
