"""Hold the velocity that fixes give against the change of the position that they give."""

from __future__ import annotations

from typing import Final

from quat_control.control import faults
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Vec3, add, norm, scaled, toward

_SMOOTHING_S: Final = 0.6
_APART_M_S: Final = 0.2
_DEVIATIONS: Final = 8.0
_MANOEUVRE_SHARE: Final = 0.2
_SUSPECT: Final = 0.25
# The position is blamed only if the velocity is this much nearer to the IMU's.
_CLEARLY: Final = 0.6
_REFUSED_S: Final = 0.3
_FORGIVEN_S: Final = 3.0
_LONGEST_GAP_S: Final = 1.5


class VelocityCheck(Stateful):
    SAVED = ("last", "last_s", "apart", "off_imu", "refused_s", "agreed_s", "suspect", "fault")

    def __init__(self) -> None:
        self.restart()
        self.fault = ""

    def restart(self) -> None:
        self.last: tuple[Vec3, Vec3] | None = None
        self.last_s = self.refused_s = self.agreed_s = 0.0
        self.apart = ZERO
        """The positions' velocity less the given one, smoothed."""
        self.off_imu = ZERO
        """The given velocity less the IMU's, smoothed alike."""
        self.suspect = False

    @property
    def distrusts_velocity(self) -> bool:
        """Whether it is found wrong, or is the further from the IMU's while the two are apart."""
        further = self.suspect and norm(self.off_imu) > norm(add(self.off_imu, self.apart))
        return self.fault == faults.FIX_VELOCITY or (further and not self.fault)

    def update(
        self,
        position: Vec3,
        velocity: Vec3,
        time_s: float,
        refused: bool,
        inertial: Vec3,
        noise_m: float,
        manoeuvre_m_s: float,
    ) -> None:
        """Take in a fix. `refused` says that the gate did not pass its velocity."""
        last, dt = self.last, time_s - self.last_s
        if last is None or not 0.0 < dt < _LONGEST_GAP_S:
            self.last, self.last_s = None if refused else (position, velocity), time_s
            return
        self.refused_s = self.refused_s + dt if refused else 0.0
        if refused and self.refused_s < _REFUSED_S:  # One wild value is no lasting fault.
            return
        self.last, self.last_s = (position, velocity), time_s
        k, mean = dt / (dt + _SMOOTHING_S), scaled(add(velocity, last[1]), 0.5)
        apart = add(scaled(add(position, last[0], -1.0), 1.0 / dt), mean, -1.0)
        self.apart = toward(self.apart, apart, k)
        self.off_imu = toward(self.off_imu, add(velocity, inertial, -1.0), k)

        most = _APART_M_S + _DEVIATIONS * noise_m / _SMOOTHING_S + _MANOEUVRE_SHARE * manoeuvre_m_s
        size = norm(self.apart)
        self.suspect = size > _SUSPECT * most
        self.agreed_s = 0.0 if self.suspect or refused else self.agreed_s + dt
        if not self.fault and (refused or size > most):
            drifts = norm(self.off_imu) < _CLEARLY * norm(add(self.off_imu, self.apart))
            self.fault = faults.FIX_DRIFTS if drifts and not refused else faults.FIX_VELOCITY
        elif self.fault == faults.FIX_DRIFTS and self.agreed_s > _FORGIVEN_S:
            # A wrong velocity is not forgiven: it may agree in hover, and positions are enough.
            self.fault = ""
