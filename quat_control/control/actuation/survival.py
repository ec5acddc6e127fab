"""Foretell what the loss of each rotor leads to, from the allocator. See docs/rotor-failure.md."""

from __future__ import annotations

from enum import Enum

import numpy as np

from quat_control.config import Params
from quat_control.control.actuation.damaged_allocator import DamagedAllocator
from quat_control.control.loops.spin import LEAST_LIFT
from quat_control.vehicle import Vehicle

_STEERING_MARGIN = 1.05  # Of the weight. In a spin the opposite rotor helps, and gives this margin.
_CARRIED = 0.98  # Of the thrust asked for. For a quadrotor, a thrust-to-weight ratio of about 1.95.
_FLAT_OUT = 0.99


class Outcome(Enum):
    HOLDS_HEADING = "holds its heading"
    LOSES_YAW = "loses some yaw"
    SPINS_AND_HOVERS = "spins and hovers"
    SPINS_AND_SINKS = "spins and sinks"
    SINKS = "stays level and sinks"
    TUMBLES = "cannot stay upright"


def outcome(vehicle: Vehicle, rotor: int) -> Outcome:
    """Ask the other rotors for the weight and no torque, and judge by what they give."""
    allocator = DamagedAllocator(vehicle, rotor, health=0.0, on_trial=False)
    wanted_n = vehicle.weight_n * (1.0 if allocator.spins else _STEERING_MARGIN)
    thrusts_n = np.array(allocator.allocate((wanted_n, 0.0, 0.0, 0.0))[0])
    thrusts_n[rotor] = 0.0
    lift_n = vehicle.effectiveness[0] @ thrusts_n
    if lift_n >= _CARRIED * wanted_n:
        if allocator.spins:
            return Outcome.SPINS_AND_HOVERS
        return Outcome.HOLDS_HEADING if allocator.holds_heading else Outcome.LOSES_YAW
    # With thrust to spare, lift was given up because the rest do not surround the centre of mass.
    most_n = np.array(vehicle.thrust_coefficients_n_s2) * vehicle.motors.max_speed_rad_s**2
    if (thrusts_n < _FLAT_OUT * most_n).all() or lift_n < LEAST_LIFT * vehicle.weight_n:
        return Outcome.TUMBLES
    return Outcome.SPINS_AND_SINKS if allocator.spins else Outcome.SINKS


def outcomes(vehicle: Vehicle, params: Params) -> list[Outcome]:
    """Return one for each rotor, or none if the controller would not act on a failure."""
    if _why_not_handled(vehicle, params):
        return []
    return [outcome(vehicle, rotor) for rotor in range(len(vehicle.rotors))]


def describe_survival(vehicle: Vehicle, params: Params) -> str:
    """Return one line for the user."""
    if reason := _why_not_handled(vehicle, params):
        return f"a failed rotor is {reason}"
    rotors_of: dict[Outcome, list[str]] = {}
    for rotor, result in enumerate(outcomes(vehicle, params)):
        rotors_of.setdefault(result, []).append(f"rotor_{rotor}")
    alike = len(rotors_of) == 1
    parts = [
        f"without {'any one rotor' if alike else ' or '.join(rotors)} it {result.value}"
        for result, rotors in rotors_of.items()
    ]
    ratio = vehicle.max_thrust_n / vehicle.weight_n
    return f"{vehicle.name} has a thrust-to-weight ratio of {ratio:.2f}: {'; '.join(parts)}"


def _why_not_handled(vehicle: Vehicle, params: Params) -> str:
    if vehicle.joints is not None:
        return "not looked for on a tilt-rotor"
    if not params.rotor_failure.detect:
        return "not looked for, since rotor_failure.detect is false"
    if params.output.level != "motors":
        return "at most reported, since the autopilot owns the motors"
    return ""
