"""Learn how strongly roll and pitch answer to torque: ADRC's b0, relative to the model's."""

from __future__ import annotations

from math import isfinite
from typing import Final

from quat_control.control.rate_laws.ladrc1 import LinearAdrc
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Quat, Vec3, body_z, clamp
from quat_control.vehicle import Vehicle

_LEAST: Final = 0.4
_MOST: Final = 2.5
# Torque is strong from this share of the vehicle's authority, or from this acceleration.
_EFFORT_SHARE: Final = 0.085
_EFFORT_RAD_S2: Final = 10.0
_PRIOR_S: Final = 0.05  # The value held counts for as much as that least effort over this time.
_MEMORY_S: Final = 2.0

# A turn lasts while the target is this far from its own average.
_TURN_RAD: Final = 0.05
_TURN_S: Final = 0.2


class B0Estimator(Stateful):
    """Recursive least squares on the innovations of the roll and pitch observers.

    Torque that answers a gust is correlated with it, and would bias the fit. So it learns only
    from strong torque during a commanded turn.
    """

    SAVED = (
        *("gain", "evidence", "aim", "turning", "step_s", "roll_sensitivity"),
        "pitch_sensitivity",
    )

    def __init__(self, vehicle: Vehicle) -> None:
        self._effort = min(_EFFORT_SHARE * min(vehicle.authority_rad_s2[:2]), _EFFORT_RAD_S2)
        self._prior = _PRIOR_S * self._effort**2
        self.reset()

    def reset(self) -> None:
        self.gain = 1.0
        self.evidence = 0.0
        self.pause()

    def pause(self) -> None:
        """Keep what has been learnt, but take the observers to have started afresh."""
        self.aim: Vec3 | None = None
        self.turning, self.step_s = False, 0.0
        # How each observer's rate, disturbance and slow disturbance depend on the gain.
        self.roll_sensitivity: Vec3 | None = None
        self.pitch_sensitivity: Vec3 | None = None

    def watch(self, q: Quat, target: Quat, allowed: bool) -> None:
        """Note whether the wanted thrust axis has moved of late."""
        x, y, z = body_z(target)
        ax, ay, az = self.aim or body_z(q)
        x, y, z, k = x - ax, y - ay, z - az, self.step_s / (self.step_s + _TURN_S)
        self.aim = ax + k * x, ay + k * y, az + k * z
        self.turning = allowed and x * x + y * y + z * z > _TURN_RAD * _TURN_RAD

    def learn(self, roll: LinearAdrc, pitch: LinearAdrc, ux: float, uy: float, dt: float) -> None:
        """Refit, once the observers have the sample. u is the change of rate at a gain of 1."""
        x, self.roll_sensitivity = roll.sensitivity(self.roll_sensitivity, ux, dt)
        y, self.pitch_sensitivity = pitch.sensitivity(self.pitch_sensitivity, uy, dt)
        self.step_s = dt
        self.evidence *= _MEMORY_S / (_MEMORY_S + dt)
        if not self.turning:
            return
        least = self._effort * dt
        x, y = x if abs(ux) > least else 0.0, y if abs(uy) > least else 0.0
        weight = roll.l1**2 / dt  # Turns squared innovations into acceleration squared x dt.
        self.evidence += weight * (x * x + y * y)
        # A vehicle that answers more strongly is given less torque, so the prior shrinks with it.
        prior = self._prior / max(self.gain, 1.0) ** 2
        change = weight * (x * roll.innovation + y * pitch.innovation) / (self.evidence + prior)
        if isfinite(change):  # An observer that has overflowed teaches nothing.
            before, self.gain = self.gain, clamp(self.gain + change, _LEAST, _MOST)
            roll.revise(self.roll_sensitivity, self.gain - before)
            pitch.revise(self.pitch_sensitivity, self.gain - before)
