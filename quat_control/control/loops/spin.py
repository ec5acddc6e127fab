"""Fly a quadrotor on three rotors: give up yaw, spin, and steer the axis of the spin.

This is the tilt/yaw split taken to its end. The tilt law is the usual one, about a body axis N in
place of z. See docs/rotor-failure.md.
"""

from __future__ import annotations

from math import atan, degrees
from typing import Final

from quat_control.config import Params
from quat_control.rotations.floats import Vec3, clamp, norm2, norm3
from quat_control.vehicle import Vehicle

_RATE_GAIN_LAGS: Final = 0.36  # The rate gain is this over the delay and half the motors' lag.

# Of the rate gain.
_ANGLE_SHARE: Final = 0.42
_POSITION_SHARE: Final = 0.16

# The bandwidth is this many angle gains.
_OBSERVER_SHARE: Final = 4.0
_OBSERVER_DAMPING: Final = 5.0

_LEAD: Final = 2.5
# A spin is upset by a command that comes late far more than by one that comes early.
_SPARE_DELAY_S: Final = 0.01
_LONGEST_DELAY_S: Final = 0.1
_LEAST_SLOPE: Final = 0.2
_MOST_SLOPE: Final = 0.7
_SLOPE_RESERVE: Final = 0.8

# Of the weight.
LEAST_LIFT: Final = 0.5
MOST_LIFT: Final = 2.0

# Of the weight, that the rotor opposite the dead one carries at least.
_OPPOSITE_SHARE: Final = 0.08

# It carries more from here on, which slows the spin.
_GYRO_RANGE_RAD_S: Final = 34.9
_GYRO_SHARE: Final = 0.7

_PAIR_SHARE: Final = 0.9
_MOST_WEIGHTS: Final = 1.1
_MOST_LEAN: Final = 0.3


def rate_gain(vehicle: Vehicle, params: Params) -> float:
    lag_s = max(vehicle.motors.lag_up_s, vehicle.motors.lag_down_s)
    return min(_RATE_GAIN_LAGS / (params.model.delay_s + 0.5 * lag_s), 40.0)


def spinning(vehicle: Vehicle, params: Params) -> Params:
    """Return the gains for a spin. They follow from the vehicle, whatever it was tuned to."""
    gain = rate_gain(vehicle, params)
    angle_gain = _ANGLE_SHARE * gain
    pair = 2.0 * vehicle.motors.max_thrust_n / vehicle.weight_n
    slope = clamp(pair - _SLOPE_RESERVE, _LEAST_SLOPE, _MOST_SLOPE)
    return params.updated(
        {
            "law.kind": "ladrc1",
            "model.learn_b0": False,
            "model.delay_s": min(params.model.delay_s + _SPARE_DELAY_S, _LONGEST_DELAY_S),
            "tilt.rate_gain": gain,
            "tilt.angle_gain": angle_gain,
            "tilt.braking_rad_s2": 2000.0,
            "tilt.max_rate_rad_s": 35.0,
            "tilt.feed_forward": 0.0,
            # A quick pole for the rate, and a slow one for the disturbance.
            "tilt.observer_damping": _OBSERVER_DAMPING,
            "tilt.observer_bandwidth_rad_s": _OBSERVER_SHARE * angle_gain,
            "tilt.direct_share": 1.0,
            "tilt.lead": _LEAD,
            "position.bandwidth_rad_s": (_POSITION_SHARE * gain,) * 3,
            "position.max_lean_deg": degrees(atan(slope)),
            "position.swing_damping_s2": 0.0,
        }
    )


def spin_axis(
    vehicle: Vehicle, dead: int, lift_n: float, yaw_rate: float, angle_gain: float
) -> Vec3:
    """Return the body axis to hold along the lift.

    It is leant so that the spin's own torque loads the rotor opposite the dead one. That rotor then
    has room to steer both ways, helps to lift, and slows the spin.
    """
    motors = vehicle.motors
    weight_n = vehicle.weight_n
    jx, jy, jz = vehicle.inertia_kg_m2
    too_fast = max(abs(yaw_rate) / _GYRO_RANGE_RAD_S - _GYRO_SHARE, 0.0)
    opposite_n = max(
        motors.min_thrust_n + weight_n * (_OPPOSITE_SHARE + too_fast),
        min(lift_n, _MOST_WEIGHTS * weight_n) - 2.0 * _PAIR_SHARE * motors.max_thrust_n,
    )
    # torque = w x J w  for  w = r N,  solved for N. The factor is 1 / r^2, fading to zero.
    arm_x, arm_y, _ = vehicle.arms_m[dead]
    roll, pitch = -opposite_n * arm_y, opposite_n * arm_x
    factor = yaw_rate**2 / (yaw_rate**4 + angle_gain**4)
    x, y = pitch * factor / min(jx - jz, -0.05 * jz), roll * factor / max(jz - jy, 0.05 * jz)
    k = _MOST_LEAN / max(norm2(x, y), _MOST_LEAN)
    size = norm3(k * x, k * y, 1.0)
    return k * x / size, k * y / size, 1.0 / size
