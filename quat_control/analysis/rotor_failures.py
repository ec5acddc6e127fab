"""The rotors that the controller found dead or weak, and the time that they spoil."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quat_control.analysis.envelope import Array
from quat_control.control import faults
from quat_control.state import Output
from quat_control.vehicle import MOST_ROTORS

UNNAMED_S = 1.2  # The longest that a failure goes on before its rotor is named.
_DEAD = {faults.ROTOR_DEAD.format(rotor): rotor for rotor in range(MOST_ROTORS)}
_ROTOR_OF = _DEAD | {faults.ROTOR_WEAK.format(rotor): rotor for rotor in range(MOST_ROTORS)}
_MOST_SPELLS = 1000


@dataclass
class RotorFailure:
    start_s: float
    end_s: float
    dead: bool = False
    health: float = 0.0  # The mean while it was named. Zero once it is dead.
    samples: int = 0


class RotorFailures:
    def __init__(self) -> None:
        self.by_rotor: dict[int, RotorFailure] = {}
        self._spells: list[list[float]] = []  # From and to when some rotor had failed.

    def add(self, time_s: float, output: Output) -> None:
        name = next((fault for fault in output.faults if fault in _ROTOR_OF), None)
        if name is None:
            return
        rotor = _ROTOR_OF[name]
        failure = self.by_rotor.setdefault(rotor, RotorFailure(time_s, time_s))
        failure.end_s, failure.samples = time_s, failure.samples + 1
        failure.dead |= name in _DEAD
        failure.health += (output.rotor_health[rotor] - failure.health) / failure.samples
        if failure.dead:
            failure.health = 0.0
        spells = self._spells
        if not spells or (time_s - spells[-1][1] > UNNAMED_S and len(spells) < _MOST_SPELLS):
            spells.append([time_s - UNNAMED_S, time_s])
        spells[-1][1] = time_s

    def during(self, time_s: Array | float) -> NDArray[np.bool_]:
        """Return whether a rotor had failed at each time, named yet or not."""
        failed = np.zeros(np.shape(time_s), bool)
        for start_s, end_s in self._spells:
            failed |= (start_s <= time_s) & (time_s <= end_s)
        return failed


def is_of_a_rotor(fault: str) -> bool:
    return fault in _ROTOR_OF or fault == faults.ROTOR_LOST
