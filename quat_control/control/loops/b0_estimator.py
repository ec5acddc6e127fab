"""Learn how strongly roll and pitch answer to torque: ADRC's b0, relative to the model's."""

from __future__ import annotations

from math import isfinite

from quat_control.control.rate_laws.ladrc1 import LinearAdrc
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Quat, Vec3, body_z
from quat_control.vehicle import Vehicle

_LEAST, _MOST = 0.4, 2.5
# Torque is strong from this share of the vehicle's authority, or from this acceleration.
_EFFORT_SHARE, _EFFORT_RAD_S2 = 0.085, 10.0
_PRIOR_S = 0.05  # The value held counts for as much as that least effort over this time.
_MEMORY_S = 2.0
_TURN_RAD, _TURN_S = 0.05, 0.2  # A turn lasts while the target is this far from its own average.


class GainLearner(Stateful):
    """Recursive least squares on the surprises of the roll and pitch observers.

    Torque that answers a gust is correlated with it, and would bias the fit. So it learns only
    from strong torque during a commanded turn.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._effort = min(_EFFORT_SHARE * min(vehicle.authority_rad_s2[:2]), _EFFORT_RAD_S2)
        self._prior = _PRIOR_S * self._effort**2
        self.reset()

    def reset(self) -> None:
        self.gain = 1.0
        self._evidence = 0.0
        self.pause()

    def pause(self) -> None:
        """Keep what has been learnt, but take the observers to have started afresh."""
        self._aim: Vec3 | None = None
        self._turning, self._dt = False, 0.0
        # How each observer's rate, disturbance and slow disturbance depend on the gain.
        self._roll: Vec3 | None = None
        self._pitch: Vec3 | None = None

    def watch(self, q: Quat, target: Quat, allowed: bool) -> None:
        """Note whether the wanted thrust axis has moved of late."""
        x, y, z = body_z(target)
        ax, ay, az = self._aim or body_z(q)
        x, y, z, k = x - ax, y - ay, z - az, self._dt / (self._dt + _TURN_S)
        self._aim = ax + k * x, ay + k * y, az + k * z
        self._turning = allowed and x * x + y * y + z * z > _TURN_RAD * _TURN_RAD

    def learn(self, roll: LinearAdrc, pitch: LinearAdrc, ux: float, uy: float, dt: float) -> None:
        """Refit, once the observers have the sample. u is the change of rate at a gain of 1."""
        x, self._roll = roll.sensitivity(self._roll, ux, dt)
        y, self._pitch = pitch.sensitivity(self._pitch, uy, dt)
        self._dt = dt
        self._evidence *= _MEMORY_S / (_MEMORY_S + dt)
        if not self._turning:
            return
        least = self._effort * dt
        x, y = x if abs(ux) > least else 0.0, y if abs(uy) > least else 0.0
        weight = roll.rate_share**2 / dt  # Turns squared surprises into acceleration squared x dt.
        self._evidence += weight * (x * x + y * y)
        prior = self._prior / max(self.gain, 1.0) ** 2  # A lively vehicle is given less torque.
        change = weight * (x * roll.surprise + y * pitch.surprise) / (self._evidence + prior)
        if isfinite(change):  # An observer that has overflowed teaches nothing.
            before, self.gain = self.gain, min(max(self.gain + change, _LEAST), _MOST)
            roll.revise(self._roll, self.gain - before)
            pitch.revise(self._pitch, self.gain - before)
