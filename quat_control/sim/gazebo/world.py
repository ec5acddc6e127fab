"""One vehicle in a running Gazebo, brought to a scenario's start."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import ceil
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from quat_control.errors import InputError
from quat_control.rotations.floats import ZERO, Vec3, rotate, unit, unrotate
from quat_control.sim.gazebo import sdf
from quat_control.sim.gazebo.install import Installation
from quat_control.sim.gazebo.server import GazeboError, Reading, Server
from quat_control.sim.plant.ground import Ground
from quat_control.sim.plant.legs import ground_normal, leg_m
from quat_control.sim.plant.params import STEP_ROUNDING, PlantParams
from quat_control.sim.plant.thrust import hover_speeds
from quat_control.sim.plant.truth import Truth
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

_MAX_STEP_S = 0.004
_TOUCH_M = 0.0005
_SPIN_UP_LAGS, _SPIN_UP_HEIGHT_M = 8.0, 1e4
_SETTLING_S = 0.1  # For a vehicle that starts on the ground to come to rest.
_INERTIA_TOLERANCE = 0.05  # A moment that must be lowered by more than this share is refused.
_INERTIA_UNNOTICED = 0.002  # One lowered by less gets no warning.
_DIVERGED = 1e12
_INSTANT_S = 1e-9
_BASE = {"name": f"{sdf.MODEL}::{sdf.BASE}", "type": "LINK"}


def steps_per_sample(params: PlantParams) -> int:
    return ceil(1.0 / (params.imu.rate_hz * _MAX_STEP_S) - STEP_ROUNDING)


def step_s(params: PlantParams) -> float:
    return 1.0 / (params.imu.rate_hz * steps_per_sample(params))


def check(vehicle: Vehicle, params: PlantParams) -> list[str]:
    """Refuse what Gazebo cannot do, and return a warning for each thing that it nearly can."""
    if params.imu.jitter:
        raise InputError("plant.imu.jitter must be 0 in Gazebo, whose steps are all of one length")
    warnings = []
    if params.delay_s - params.delay_jitter_s < (least_s := 0.5 * step_s(params)) - _INSTANT_S:
        warnings.append(
            f"plant.delay_s, less plant.delay_jitter_s, is below Gazebo's least, {least_s:g} s"
        )
    for given, possible in zip(vehicle.inertia_kg_m2, sdf.possible_inertia(vehicle), strict=True):
        cause = f"{vehicle.name}: inertia_kg_m2 has {given:g}, above the sum of the other two"
        if possible < (1.0 - _INERTIA_TOLERANCE) * given:
            raise InputError(f"{cause}; no body has that, and Gazebo refuses it")
        if possible < (1.0 - _INERTIA_UNNOTICED) * given:
            warnings.append(f"{cause}; Gazebo gets {possible:.3g}")
    return warnings


class World:
    """`dress` may add to the SDF before Gazebo reads it. `gazebo` saves looking for it again."""

    def __init__(
        self,
        vehicle: Vehicle,
        params: PlantParams,
        start: Truth | None = None,
        gui: bool = False,
        dress: Callable[[Element], None] | None = None,
        gazebo: Installation | None = None,
    ) -> None:
        self.vehicle, self.params, self.step_s = vehicle, params, step_s(params)
        self.warnings = check(vehicle, params)
        self._balls, radius_m = sdf.contacts(vehicle)
        self._touch_m = radius_m + _TOUCH_M - leg_m(vehicle)
        self._normal = ground_normal(params)
        start = start or Truth()
        x, y, z = start.position_m
        aloft = Truth(position_m=(x, y, z + _SPIN_UP_HEIGHT_M))
        spawn = Ground(vehicle, params).rest(start) if start.on_ground else aloft
        root = sdf.world(vehicle, params, spawn, self.step_s)
        if gui:
            sdf.add_gui(root, start, vehicle.arm_m)
        if dress:
            dress(root)
        self.server = Server(root, self.step_s, gui, gazebo)
        self.start_speeds_rad_s = [0.0] * len(vehicle.rotors)
        self._upright_rad = [0.0] * (2 * len(vehicle.rotors) if vehicle.joints else 0)
        self.truth = spawn
        """The state after the latest step. Its time is always zero: a plant keeps its own."""
        try:
            if start.on_ground:
                self._settle(ceil(_SETTLING_S / self.step_s))
            else:
                self._throw(start)
        except BaseException:
            self.close()
            raise

    def step(
        self,
        speeds_rad_s: Sequence[float],
        force_n: Vec3,
        torque_nm: Vec3,
        joints_rad: Sequence[float] = (),
    ) -> None:
        """Take one step, with a wrench in world axes. Joints stay upright unless given."""
        joints_rad = joints_rad or self._upright_rad
        self._note(self.server.step(_messages(speeds_rad_s, joints_rad, force_n, torque_nm)))

    def close(self) -> None:
        self.server.close()

    def _note(self, reading: Reading) -> None:
        q, position, rate, self.specific_force_m_s2 = reading
        if not abs(sum(map(sum, reading))) < _DIVERGED:  # Negated so that NaN fails too.
            raise GazeboError("Gazebo failed: its physics has diverged")
        # Gazebo's own twist is a mean over ten steps. Its integrator makes this one exact.
        vx, vy, vz = (
            (now - then) / self.step_s
            for now, then in zip(position, self.truth.position_m, strict=True)
        )
        a, b, c = unrotate(q := unit(q), self._normal)
        height_m = sum(n * p for n, p in zip(self._normal, position, strict=True))
        lowest_m = height_m + min(a * x + b * y + c * z for x, y, z in self._balls)
        self.truth = Truth(0.0, position, (vx, vy, vz), q, rate, lowest_m < self._touch_m)

    def _settle(self, steps: int) -> None:
        messages = _messages(self.start_speeds_rad_s, self._upright_rad, ZERO, ZERO)
        self._note(self.server.step(messages, steps))
        self.step(self.start_speeds_rad_s, ZERO, ZERO)

    def _throw(self, start: Truth) -> None:
        """Gazebo spawns things at rest, so spin up high above, stop, go to the start and kick."""
        vehicle, params, motors = self.vehicle, self.params, self.vehicle.motors
        mass_kg = vehicle.mass_kg * params.mass_scale
        self.start_speeds_rad_s = speeds = hover_speeds(vehicle, params, mass_kg * GRAVITY_M_S2)
        moments = np.multiply(sdf.possible_inertia(vehicle), params.inertia_scale)

        def kick(truth: Truth, sign: float) -> tuple[Vec3, Vec3]:
            k = sign / self.step_s
            force = tuple(np.multiply(truth.velocity_m_s, k * mass_kg).tolist())
            torque = tuple((k * moments * truth.rate_rad_s).tolist())
            return force, rotate(truth.orientation_wxyz, torque)

        self._settle(ceil(_SPIN_UP_LAGS * motors.lag_up_s * params.lag_scale / self.step_s))
        for _ in range(2):
            self.step(speeds, *kick(self.truth, -1.0))
        pose = {
            "name": sdf.MODEL,
            "position": _vector(start.position_m),
            "orientation": dict(zip("wxyz", start.orientation_wxyz, strict=True)),
        }
        self._note(self.server.step({}, pose=pose))
        self.step(speeds, *kick(start, 1.0))
        self.specific_force_m_s2 = unrotate(self.truth.orientation_wxyz, (0.0, 0.0, GRAVITY_M_S2))


def _vector(values: Vec3) -> dict[str, float]:
    return dict(zip("xyz", values, strict=True))


def _messages(
    speeds_rad_s: Sequence[float], joints_rad: Sequence[float], force_n: Vec3, torque_nm: Vec3
) -> dict[str, Any]:
    wrench = {"force": _vector(force_n), "torque": _vector(torque_nm)}
    return {
        sdf.WRENCH: {"entity": _BASE, "wrench": wrench},
        sdf.MOTORS: {"velocity": list(speeds_rad_s), "position": list(joints_rad)},
    }
