"""The simulated vehicle in its world: rotor speeds in, sensor samples out."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import Final, Protocol

from quat_control.rotations.floats import norm
from quat_control.sim.plant.actuators import Actuators
from quat_control.sim.plant.body import Body
from quat_control.sim.plant.ground import Ground
from quat_control.sim.plant.params import STEP_ROUNDING, PlantParams, default_plant
from quat_control.sim.plant.sensors import Imu, Odometry
from quat_control.sim.plant.servos import TiltActuators
from quat_control.sim.plant.truth import Disturbance, Truth
from quat_control.sim.plant.wind import Wind
from quat_control.state import GRAVITY_M_S2, NEW_TUPLE, Fix, ImuSample
from quat_control.vehicle import Vehicle

_MAX_STEP_S: Final = 0.005
# Far past any gyro's range, and within what the longest step can follow.
_MAX_RATE_RAD_S: Final = 200.0


class AnyPlant(Protocol):
    """What a flight needs of a plant. One that breaks raises InputError in `step`."""

    truth: Truth

    def command(
        self, speeds_rad_s: Sequence[float], sample_time_s: float, joints_rad: Sequence[float]
    ) -> None: ...

    def disturb(self, disturbance: Disturbance) -> None: ...

    def step(self) -> tuple[ImuSample, Fix | None]: ...


class Plant:
    """Its clock starts at zero, and each `step` takes it to the next IMU sample.

    A start in the air is frozen, with its velocity and rates, until the first command that turns
    a rotor. It is then let go with the rotors at hover speed.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        params: PlantParams | None = None,
        start: Truth | None = None,
        seed: int = 0,
    ) -> None:
        self.params = params = params or default_plant(vehicle)
        start = (start or Truth())._replace(time_s=0.0)
        self._ground = Ground(vehicle, params)
        self.truth = self._ground.rest(start) if start.on_ground else start
        self._frozen = not start.on_ground
        self._body = Body(vehicle, params, self.truth)
        self.effects = self._body.effects
        self.actuators = (
            TiltActuators(vehicle, vehicle.joints, params, seed)
            if vehicle.joints
            else Actuators(vehicle, params, seed)
        )
        self._wind = Wind(params, seed)
        self._imu = Imu(params.imu, vehicle.hover_speed_rad_s, seed)
        self._odometry = Odometry(params.odometry, seed)

    def command(
        self,
        speeds_rad_s: Sequence[float],
        sample_time_s: float | None = None,
        joints_rad: Sequence[float] = (),
    ) -> None:
        """Take the answer to an IMU sample: by default, the latest. The delay counts from there."""
        if self._frozen:
            if not any(speed > 0.0 for speed in speeds_rad_s):
                return
            self._frozen = False
            self.actuators.spin_to_carry(self._body.mass.mass_kg * GRAVITY_M_S2)
        time_s = self.truth.time_s if sample_time_s is None else sample_time_s
        self.actuators.command(time_s, speeds_rad_s, joints_rad)

    def disturb(self, disturbance: Disturbance) -> None:
        self._body.disturb(disturbance)
        self._wind.blow(disturbance.wind_m_s, disturbance.gust_m_s)
        self.actuators.set_health(disturbance.health_of(len(self.actuators.speeds_rad_s)))
        self.actuators.kill(disturbance.dead_rotors)

    def step(self) -> tuple[ImuSample, Fix | None]:
        """Return the next IMU sample, and the fix that arrives with it, if any."""
        body, time_s = self._body, self._imu.next_time_s()
        touched = not self._frozen and self._advance(self.truth.time_s, time_s)
        fields = (
            time_s,
            body.position_m,
            body.velocity_m_s,
            body.orientation_wxyz,
            body.rate_rad_s,
            touched,
            self.effects.swing_rad,
        )
        truth: Truth = NEW_TUPLE(Truth, fields)
        self.truth = truth
        sample = self._imu.read(truth, body.specific_force_m_s2, self.actuators.shaking_rad_s)
        return sample, self._odometry.read(truth)

    def _advance(self, start_s: float, end_s: float) -> bool:
        """Return whether the vehicle touched the ground."""
        body, actuators, span_s = self._body, self.actuators, end_s - start_s
        wind, near = self._wind.advance(span_s), self._ground.is_near(body, span_s)
        count = ceil(span_s / (self._ground.step_s if near else _MAX_STEP_S) - STEP_ROUNDING)
        step_s, touched = span_s / count, False
        for index in range(count):
            wrench = actuators.advance(start_s + index * step_s, step_s)
            if near and (pushed := self._ground.push(body, wrench)):
                wrench, touched = pushed, True
            body.advance(step_s, wrench, wind, actuators.speeds_rad_s, actuators.joints_rad)
            if (rate := norm(body.rate_rad_s)) > _MAX_RATE_RAD_S:
                p, q, r = body.rate_rad_s
                k = _MAX_RATE_RAD_S / rate
                body.rate_rad_s = k * p, k * q, k * r
        return touched
