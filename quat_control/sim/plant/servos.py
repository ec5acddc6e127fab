"""Motors on two joints each, whose servos lag, and are limited in speed and travel."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import exp, inf, isfinite, radians
from typing import Final

from quat_control.rotations.floats import clamp
from quat_control.sim.plant.actuators import Actuators
from quat_control.sim.plant.params import STEP_ROUNDING, PlantParams
from quat_control.sim.plant.thrust import rotor_wrenches
from quat_control.sim.plant.truth import Wrench
from quat_control.vehicle import Joints, Vehicle

_LONGEST_STEP_S: Final = 0.004


class Servos:
    """The joints alone: outer and inner, rotor by rotor."""

    def __init__(self, vehicle: Vehicle, joints: Joints, lag_scale: float = 1.0) -> None:
        self._speed = joints.max_speed_rad_s
        self._lag_s = joints.lag_s * lag_scale
        limits = joints.outer_limit_deg, joints.inner_limit_deg
        stops = [inf if limit is None else radians(limit) for limit in limits]
        self._stops = stops * len(vehicle.rotors)
        self.angles_rad = [0.0] * len(self._stops)
        self._targets = self.angles_rad

    def aim(self, angles_rad: Sequence[float]) -> None:
        """Take a command. Joints that it leaves out, or gives NaN, keep their last one."""
        self._targets = list(self._targets)
        for index, (angle, stop) in enumerate(zip(angles_rad, self._stops, strict=False)):
            if isfinite(angle):
                self._targets[index] = clamp(angle, -stop, stop)

    def advance(self, step_s: float) -> None:
        share, most = 1.0 - exp(-step_s / self._lag_s), self._speed * step_s
        self.angles_rad = [
            angle + clamp(share * (target - angle), -most, most)
            for angle, target in zip(self.angles_rad, self._targets, strict=True)
        ]


class TiltActuators(Actuators):
    """The wrench changes as the joints turn, so its mean is taken by the trapezoid rule."""

    def __init__(self, vehicle: Vehicle, joints: Joints, params: PlantParams, seed: int) -> None:
        self._servos = Servos(vehicle, joints, params.lag_scale)
        self._aims: deque[tuple[float, Sequence[float]]] = deque()
        self.joints_rad = self._servos.angles_rad
        super().__init__(vehicle, params, seed)

    def command(
        self, sample_time_s: float, speeds_rad_s: Sequence[float], joints_rad: Sequence[float] = ()
    ) -> None:
        self._aims.append((self._commands.send(sample_time_s, speeds_rad_s), joints_rad))

    def advance(self, time_s: float, step_s: float) -> Wrench:
        pieces = 1 + int(step_s / _LONGEST_STEP_S - STEP_ROUNDING)
        span_s, total = step_s / pieces, [0.0] * 6
        for piece in range(pieces):
            start_s = time_s + piece * span_s
            while self._aims and self._aims[0][0] < start_s + 0.5 * span_s:
                self._servos.aim(self._aims.popleft()[1])
            before = self._wrench()
            super().advance(start_s, span_s)
            self._swing(span_s)
            total = [t + a + b for t, a, b in zip(total, before, self._wrench(), strict=True)]
        fx, fy, fz, tx, ty, tz = (0.5 * value / pieces for value in total)
        return fx, fy, fz, tx, ty, tz

    def _swing(self, step_s: float) -> None:
        self._servos.advance(step_s)
        self.joints_rad = self._servos.angles_rad
        self._wrenches = rotor_wrenches(self._vehicle, self._coefficients_n_s2, self.joints_rad)

    def _wrench(self) -> Wrench:
        fx = fy = fz = tx = ty = tz = 0.0
        for speed, (x, y, z, roll, pitch, yaw) in zip(
            self.speeds_rad_s, self._wrenches, strict=True
        ):
            squared = speed * speed
            fx, fy, fz = fx + squared * x, fy + squared * y, fz + squared * z
            tx, ty, tz = tx + squared * roll, ty + squared * pitch, tz + squared * yaw
        return fx, fy, fz, tx, ty, tz
