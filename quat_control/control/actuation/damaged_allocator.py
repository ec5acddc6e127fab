"""Share a demand among fixed rotors when one of them is weak or dead."""

from __future__ import annotations

from typing import Final

from quat_control.control.actuation.least_squares import BoundedLeastSquares, Row
from quat_control.control.stages import Damage, Diagnosis
from quat_control.vehicle import FEWEST_ROTORS, Vehicle

# Of thrust, roll, pitch and yaw. With an axis missing, a strict order would spend all the thrust on
# a torque that is nearly out of reach.
_WEIGHTS: Final[Row] = (1e6, 1e8, 1e8, 1e3)
_WITHOUT_YAW: Final[Row] = (1e6, 1e8, 1e8, 1e-6)
# Until it spins, the missing axis cannot be had at all.
_SPINNING_UP: Final[Row] = (1e8, 1e8, 1e8, 1e-6)
_STEPS: Final = 20  # Health is rounded to so many, and each gets its allocator.
# Of the sound vehicle's authority, that holding a heading needs either way.
_SPARE_YAW: Final = 0.1
_MISSED: Final = 0.02  # Of a rotor's full thrust.


class DamagedAllocator:
    def __init__(self, vehicle: Vehicle, rotor: int, health: float, on_trial: bool) -> None:
        """A dead rotor idles. One on trial is held at hover speed, to show what it still gives."""
        motors, self._rotor, self._health = vehicle.motors, rotor, health
        coefficients = vehicle.thrust_coefficients_n_s2
        least = [k * motors.min_speed_rad_s**2 for k in coefficients]
        most = [k * motors.max_speed_rad_s**2 for k in coefficients]
        self._held_n = (
            coefficients[rotor] * vehicle.hover_speed_rad_s**2 if on_trial else least[rotor]
        )
        self._is_held = on_trial or not health
        if self._is_held:
            least[rotor] = most[rotor] = self._held_n
        least[rotor] *= health
        most[rotor] *= health
        self._effectiveness = (vehicle.effectiveness.T / (1.0, *vehicle.inertia_kg_m2)).T
        self._solver = BoundedLeastSquares(self._effectiveness, least, most)
        self._missed_n = _MISSED * max(most)
        self.spins = self._is_held and len(least) == FEWEST_ROTORS
        """Whether too few rotors are left for thrust, roll, pitch and yaw."""
        spare = _SPARE_YAW * vehicle.authority_rad_s2[2]
        self.holds_heading = not self.spins and all(
            self._solver.solve((vehicle.weight_n, 0.0, 0.0, yaw), _WEIGHTS)[1]
            < self._missed_n / 4.0
            for yaw in (-spare, spare)
        )

    def allocate(self, demand: Row, spinning_up: bool = False) -> tuple[tuple[float, ...], bool]:
        """Return the thrusts to command, as of sound rotors, and whether the demand is missed."""
        weights = (_SPINNING_UP if spinning_up else _WITHOUT_YAW) if self.spins else _WEIGHTS
        thrusts, missed_n = self._solver.solve(demand, weights)
        rotor = self._rotor
        thrusts[rotor] = self._held_n if self._is_held else thrusts[rotor] / self._health
        return tuple(thrusts), missed_n > self._missed_n


class DamagedAllocators:
    """Makes each allocator when it is first needed."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._made: dict[tuple[int, int, bool], DamagedAllocator] = {}

    def of(self, damage: Damage) -> DamagedAllocator:
        key = damage.rotor, round(_STEPS * damage.health), damage.diagnosis is Diagnosis.ON_TRIAL
        if key not in self._made:
            self._made[key] = DamagedAllocator(self._vehicle, key[0], key[1] / _STEPS, key[2])
        return self._made[key]
