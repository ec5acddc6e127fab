"""Stop a take-off that goes wrong, while the ground is still near."""

from __future__ import annotations

from math import radians, sqrt
from typing import Final

from quat_control.config.safety import SafetyParams
from quat_control.control import faults
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Demand, Estimate
from quat_control.rotations.floats import norm, tilt_of
from quat_control.vehicle import Vehicle

_LIFTED_M: Final = 0.05
_LIFTED_M_S: Final = 0.25

# It is over so long after lift-off, or this high and steady.
_LASTS_S: Final = 2.0
_CLEAR_M: Final = 1.0

_STEADY_RAD: Final = radians(3.0)
_STEADY_RAD_S: Final = 0.5
_FULL_THRUST: Final = 0.9
_STUCK_S: Final = 1.0
# Short of a propeller it can drag one foot for ever, that low and with one rotor at full thrust.
_DRAGGING_M: Final = 0.15
_DRAGGING_S: Final = 2.0
_LIFTING: Final = 0.9  # Of the weight.


class TakeoffWatch(Stateful):
    SAVED = ("start_height_m", "lifted_s", "straining_s", "dragging_s", "farthest_m")

    def __init__(self, vehicle: Vehicle) -> None:
        self._full_n = _FULL_THRUST * vehicle.max_thrust_n
        self._full_rad_s = sqrt(_FULL_THRUST) * vehicle.motors.max_speed_rad_s
        self._lifting_n = _LIFTING * vehicle.weight_n
        self.begin(None)

    def begin(self, height_m: float | None) -> None:
        """Watch a take-off from this height, or with None, stop watching."""
        self.start_height_m = height_m
        self.lifted_s = self.straining_s = self.dragging_s = self.farthest_m = 0.0

    @property
    def on_its_feet(self) -> bool:
        return self.start_height_m is not None and not self.lifted_s

    def update(self, params: SafetyParams, estimate: Estimate, last: Demand, dt: float) -> str:
        if self.start_height_m is None:
            return ""
        thrust_n = norm(last.force_n)
        over = tilt_of(estimate.orientation) - tilt_of(last.target)
        if over > radians(params.crash_tilt_deg) and params.crash_time_s:
            return faults.TAKEOFF_TIPPED
        if estimate.located:
            risen_m = estimate.position[2] - self.start_height_m
            lifted = abs(risen_m) > _LIFTED_M or abs(estimate.velocity[2]) > _LIFTED_M_S
        else:
            risen_m, lifted = 0.0, thrust_n > self._lifting_n
        if self.lifted_s or lifted:
            self.lifted_s += dt
        straining = estimate.located and thrust_n > self._full_n and not lifted
        self.straining_s = self.straining_s + dt if straining else 0.0
        self.farthest_m = max(self.farthest_m, abs(risen_m))
        fastest_rad_s = max(estimate.rotors.mean_speeds_rad_s, default=0.0)
        low = estimate.located and self.farthest_m < _DRAGGING_M
        dragging = low and fastest_rad_s > self._full_rad_s
        self.dragging_s = self.dragging_s + dt if dragging else 0.0
        if (self.straining_s > _STUCK_S or self.dragging_s > _DRAGGING_S) and params.crash_time_s:
            return faults.TAKEOFF_STUCK
        steady = abs(over) < _STEADY_RAD and norm(estimate.rate) < _STEADY_RAD_S
        lasted = self.lifted_s > _LASTS_S and not dragging
        if lasted or (risen_m > _CLEAR_M and steady) or risen_m < -_CLEAR_M:
            self.begin(None)
        return ""
