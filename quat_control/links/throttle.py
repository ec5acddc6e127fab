"""Between thrust and an autopilot's throttle of 0 to 1.

    thrust = k speed^2,   speed = idle + x (full - idle),   throttle = curve x^2 + (1 - curve) x

x is the ESC's signal. The autopilot solves the last equation for it, with PX4's THR_MDL_FAC or
ArduPilot's MOT_THST_EXPO as the curve; applying that here keeps thrust from being linearised twice.
For one rotor, k is its entry in the vehicle's `thrust_coefficients_n_s2`. A collective throttle
turns all rotors alike, so for that k is the vehicle's `lift_coefficient_n_s2`.
"""

from __future__ import annotations

from math import sqrt

from quat_control.vehicle import Motors

_IDLE_SIGNAL = 1e-4  # Idle must be exactly 0: ArduCopter takes more as the start of a take-off.


def throttle_for(motors: Motors, coefficient_n_s2: float, thrust_n: float, curve: float) -> float:
    speed = sqrt(max(thrust_n, 0.0) / coefficient_n_s2)
    x = min((speed - motors.min_speed_rad_s) / (motors.max_speed_rad_s - motors.min_speed_rad_s), 1)
    return curve * x * x + (1.0 - curve) * x if x > _IDLE_SIGNAL else 0.0


def thrust_at(motors: Motors, coefficient_n_s2: float, throttle: float, curve: float) -> float:
    """The inverse of `throttle_for`."""
    throttle, x = min(throttle, 1.0), 0.0
    if throttle > 0.0:
        rest = 1.0 - curve
        x = 2.0 * throttle / (rest + sqrt(max(rest * rest + 4.0 * curve * throttle, 0.0)))
    speed = motors.min_speed_rad_s + x * (motors.max_speed_rad_s - motors.min_speed_rad_s)
    return coefficient_n_s2 * speed * speed
