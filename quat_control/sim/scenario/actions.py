"""What a scenario's events can do. Sizes are relative to the vehicle, so one file fits them all."""

from __future__ import annotations

from dataclasses import MISSING, dataclass
from math import radians

import numpy as np

from quat_control.files.schema import Settings, integer, number, vector
from quat_control.rotations.floats import ZERO, Vec3, from_rpy
from quat_control.sim.plant.truth import Disturbance
from quat_control.sim.scenario.figure8 import Figure8
from quat_control.sim.scenario.loop import Loop
from quat_control.sim.scenario.path_file import FilePath
from quat_control.sim.scenario.turn import Turn
from quat_control.state import AttitudeSetpoint, PoseSetpoint, Request, VelocitySetpoint
from quat_control.vehicle import MOST_ROTORS, Vehicle


@dataclass(frozen=True, kw_only=True)
class Attitude(Settings):
    rpy_deg: Vec3 = vector(ZERO, "deg", (-360.0, 360.0), "Roll, pitch and yaw.")
    thrust_weights: float = number(1.0, "", (0.0, 10.0), "Thrust over the vehicle's weight.")

    def setpoint(self, vehicle: Vehicle) -> AttitudeSetpoint:
        orientation = from_rpy(*map(radians, self.rpy_deg))
        return AttitudeSetpoint(orientation, self.thrust_weights * vehicle.weight_n)


@dataclass(frozen=True, kw_only=True)
class GoTo(Settings):
    position_m: Vec3 = vector(MISSING, "m", (-1e4, 1e4), "The place to go to.")
    yaw_deg: float = number(0.0, "deg", (-360.0, 360.0), "The heading to turn to.")
    roll_deg: float = number(0.0, "deg", (-360.0, 360.0), "Only a tilt-rotor holds it.")
    pitch_deg: float = number(0.0, "deg", (-360.0, 360.0), "Only a tilt-rotor holds it.")

    def setpoint(self) -> PoseSetpoint:
        rpy = map(radians, (self.roll_deg, self.pitch_deg, self.yaw_deg))
        return PoseSetpoint(self.position_m, from_rpy(*rpy))


@dataclass(frozen=True, kw_only=True)
class Velocity(Settings):
    velocity_m_s: Vec3 = vector(ZERO, "m/s", (-50.0, 50.0), "In world axes.")
    yaw_rate_deg_s: float = number(0.0, "deg/s", (-720.0, 720.0), "Turn rate, to the left.")

    def setpoint(self) -> VelocitySetpoint:
        return VelocitySetpoint(self.velocity_m_s, radians(self.yaw_rate_deg_s))


@dataclass(frozen=True, kw_only=True)
class Disturb(Settings):
    wind_m_s: Vec3 = vector(ZERO, "m/s", (-50.0, 50.0), "Mean wind.")
    gust_m_s: float = number(0.0, "m/s", (0.0, 20.0), "Turbulence: rms on each axis.")
    force_weights: Vec3 = vector(ZERO, "", (-10.0, 10.0), "Force in world axes, over the weight.")
    torque_rad_s2: Vec3 = vector(
        ZERO, "rad/s^2", (-1000.0, 1000.0), "Torque in body axes, over the vehicle's inertia."
    )
    payload_share: float = number(0.0, "", (0.0, 10.0), "A payload's mass over the vehicle's.")
    payload_offset_arms: Vec3 = vector(ZERO, "", (-2.0, 2.0), "Its place, in arm lengths.")
    weak_rotor: int = integer(0, (0, MOST_ROTORS - 1), "The rotor that `rotor_health` applies to.")
    rotor_health: float = number(1.0, "", (0.0, 1.0), "Share of its thrust that it still gives.")

    def disturbance(self, vehicle: Vehicle) -> Disturbance:
        health = tuple(
            self.rotor_health if index == self.weak_rotor else 1.0
            for index in range(len(vehicle.rotors))
        )
        return Disturbance(
            self.wind_m_s,
            self.gust_m_s,
            tuple(np.multiply(self.force_weights, vehicle.weight_n).tolist()),
            tuple(np.multiply(self.torque_rad_s2, vehicle.inertia_kg_m2).tolist()),
            self.payload_share * vehicle.mass_kg,
            tuple(np.multiply(self.payload_offset_arms, vehicle.arm_m).tolist()),
            health if self.rotor_health < 1.0 else (),
        )


@dataclass(frozen=True, kw_only=True)
class Fade(Settings):
    """Every rotor's thrust changes steadily, as with a battery that runs down."""

    thrust_share: float = number(MISSING, "", (0.0, 1.0), "What is left of the thrust at the end.")
    over_s: float = number(MISSING, "s", (0.0, 3600.0), "How long it takes to get there.")


@dataclass(frozen=True)
class KillRotor:
    """A motor stops for good."""

    rotor: int | None  # None leaves the choice to the seed.


Move = GoTo | Velocity | Figure8 | Loop | Turn | FilePath
Action = Request | Attitude | Move | Disturb | Fade | KillRotor
