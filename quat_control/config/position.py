"""The parameters of the position loop."""

from __future__ import annotations

from dataclasses import MISSING, dataclass
from math import sqrt
from typing import Final

from quat_control.files.schema import Settings, number, vector
from quat_control.rotations.floats import Vec3
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle

# The rule for the default gains. The numbers are empirical, and checked only in simulation.
_BANDWIDTH_PER_RATE_GAIN = 0.16  # A little over a third of the tilt loop's angle gain.
_VERTICAL_PER_HORIZONTAL = 1.3  # Climbing need not wait for the body to lean.
_VERTICAL_PER_ROOT_CLIMB = 1.2  # An error of 1 / 1.2^2 = 0.7 m asks for all the spare thrust.
_OBSERVER_PER_BANDWIDTH = 4.0
_FORCE_PER_RATE_GAIN = 1.6

FIRST_STAGE: Final = 3.0  # Of the force observer, times its bandwidth. It takes out vibration.
CALM_SHARE: Final = 0.125  # Of that bandwidth, while the force changes by no more than its noise.


@dataclass(frozen=True, kw_only=True)
class PositionParams(Settings):
    bandwidth_rad_s: Vec3 = vector(
        MISSING, "rad/s", (0.1, 10.0), "Bandwidth of the position loop along x, y and z."
    )
    observer_bandwidth_rad_s: float = number(
        MISSING,
        "rad/s",
        (0.2, 50.0),
        "With no accelerometer to use, higher rejects wind sooner but passes more position noise.",
    )
    force_bandwidth_rad_s: float = number(
        0.0,
        "rad/s",
        (0.0, 200.0),
        "With one, higher rejects wind sooner but passes more vibration. 0: use only the fixes.",
    )
    force_noise_m_s2: float = number(
        0.0,
        "m/s^2",
        (0.0, 2.0),
        "While the force changes by less, it is followed an eighth as fast, for quiet. 0: never.",
    )
    easing_s: float = number(
        0.15,
        "s",
        (0.01, 0.5),
        "Each fix's correction is let in over this time. Lower holds tighter, with more noise.",
    )
    max_speed_m_s: float = number(
        3.0, "m/s", (0.1, 30.0), "Horizontal speed limit of pose and velocity commands."
    )
    max_climb_m_s: float = number(
        1.5, "m/s", (0.1, 10.0), "Vertical speed limit of pose and velocity commands."
    )
    max_lean_deg: float = number(
        35.0,
        "deg",
        (5.0, 180.0),
        "Largest lean in position modes, with safety.max_tilt_deg. Past 90, lift may point down.",
    )
    takeoff_height_m: float = number(1.5, "m", (0.2, 50.0), "How far `takeoff` climbs.")
    landing_speed_m_s: float = number(
        0.6, "m/s", (0.1, 3.0), "Descent speed of `land`. In the last 0.5 m it slows by a fifth."
    )
    swing_damping_s2: float = number(
        0.0,
        "s^2",
        (0.0, 0.3),
        "Damps a load on a cable, by yielding this far for each m/s^2 of its pull. Try 0.1.",
    )


def default_position(vehicle: Vehicle, rate_gain: float) -> PositionParams:
    """Return gains that stay well below the tilt loop's, and within the spare thrust."""
    climb_room = vehicle.max_thrust_n / vehicle.mass_kg - GRAVITY_M_S2
    across = _BANDWIDTH_PER_RATE_GAIN * rate_gain
    up = min(_VERTICAL_PER_HORIZONTAL * across, _VERTICAL_PER_ROOT_CLIMB * sqrt(climb_room))
    return PositionParams(
        bandwidth_rad_s=(across, across, up),
        observer_bandwidth_rad_s=_OBSERVER_PER_BANDWIDTH * across,
        force_bandwidth_rad_s=_FORCE_PER_RATE_GAIN * rate_gain,
    )
