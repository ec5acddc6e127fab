"""Between a rotor's thrust and an autopilot's throttle of 0 to 1."""

from __future__ import annotations

from math import sqrt

from quat_control.vehicle import Motors


def throttle_for(motors: Motors, thrust_n: float, curve: float) -> float:
    """Return the throttle that gives one rotor this thrust.

    Speed is taken to be linear in the ESC's signal x, from idle to full. The autopilot solves
    throttle = curve x^2 + (1 - curve) x for it, with PX4's THR_MDL_FAC or ArduPilot's
    MOT_THST_EXPO as the curve; applying that here keeps thrust from being linearised twice.
    """
    speed = sqrt(max(thrust_n, 0.0) / motors.thrust_coefficient_n_s2)
    x = min((speed - motors.min_speed_rad_s) / (motors.max_speed_rad_s - motors.min_speed_rad_s), 1)
    # Idle must be exactly 0: ArduCopter takes anything more as the start of a take-off.
    return curve * x * x + (1.0 - curve) * x if x > 1e-4 else 0.0


def thrust_at(motors: Motors, throttle: float, curve: float) -> float:
    """The inverse of `throttle_for`."""
    throttle, x = min(throttle, 1.0), 0.0
    if throttle > 0.0:
        rest = 1.0 - curve
        x = 2.0 * throttle / (rest + sqrt(max(rest * rest + 4.0 * curve * throttle, 0.0)))
    speed = motors.min_speed_rad_s + x * (motors.max_speed_rad_s - motors.min_speed_rad_s)
    return motors.thrust_coefficient_n_s2 * speed * speed
