"""Between thrust and an autopilot's throttle of 0 to 1.

    thrust = k speed^2,   speed = motors.speed_at(x, voltage),   throttle = c x^2 + (1 - c) x

x is the ESC's signal. The autopilot solves the last equation for it, with PX4's THR_MDL_FAC or
ArduPilot's MOT_THST_EXPO as the curve c; applying that here keeps thrust from being linearised
twice. For one rotor, k is its entry in the vehicle's `thrust_coefficients_n_s2`. A collective
throttle turns all rotors alike, so for that k is the vehicle's `lift_coefficient_n_s2`.
"""

from __future__ import annotations

from math import exp, sqrt

from quat_control.vehicle import VOLTAGE_SPAN, Motors

_IDLE_SIGNAL = 1e-4  # Idle must be exactly 0: ArduCopter takes more as the start of a take-off.
# More throttle makes the battery sag, which asks for more throttle. That loop must stay slow.
_SMOOTHING_S = 0.5


def throttle_for(
    motors: Motors,
    coefficient_n_s2: float,
    thrust_n: float,
    curve: float,
    voltage_v: float | None = None,
) -> float:
    speed = sqrt(max(thrust_n, 0.0) / coefficient_n_s2)
    if not motors.signal_for(speed) > _IDLE_SIGNAL:  # Idle is idle at any voltage.
        return 0.0
    x = motors.signal_for(speed, voltage_v)
    return curve * x * x + (1.0 - curve) * x


def thrust_at(
    motors: Motors,
    coefficient_n_s2: float,
    throttle: float,
    curve: float,
    voltage_v: float | None = None,
) -> float:
    """The inverse of `throttle_for`."""
    speed = motors.speed_at(signal_at(throttle, curve), voltage_v)
    return coefficient_n_s2 * speed * speed


def signal_at(throttle: float, curve: float) -> float:
    """Return the x that the autopilot sends to an ESC for this throttle."""
    if not throttle > 0.0:
        return 0.0
    throttle, rest = min(throttle, 1.0), 1.0 - curve
    return 2.0 * throttle / (rest + sqrt(max(rest * rest + 4.0 * curve * throttle, 0.0)))


class SupplyVoltage:
    """The battery's voltage as the thrust curve should have it: smooth, and never nonsense."""

    def __init__(self, motors: Motors) -> None:
        self._curve_v = motors.thrust_curve.voltage_v if motors.thrust_curve else None
        self._time_s = 0.0
        self.voltage_v: float | None = None
        """None before the first sound reading, and for motors that take no account of it."""
        self.problem = ""
        """Why the last reading was ignored. An unknown voltage, 0 or NaN, is no problem."""

    def update(self, time_s: float, voltage_v: float) -> None:
        self.problem = ""
        if self._curve_v is None or not voltage_v > 0.0:
            return
        if not VOLTAGE_SPAN[0] <= voltage_v / self._curve_v <= VOLTAGE_SPAN[1]:
            self.problem = (
                f"the battery reads {voltage_v:.0f} V, but the vehicle's thrust_curve is for "
                f"{self._curve_v:g} V"
            )
            return
        if self.voltage_v is None:
            self.voltage_v = voltage_v
        elif time_s > self._time_s:
            # A reading after a long gap counts for no more than any other of a slow sensor.
            step_s = min(time_s - self._time_s, _SMOOTHING_S)
            self.voltage_v += (voltage_v - self.voltage_v) * (1.0 - exp(-step_s / _SMOOTHING_S))
        self._time_s = time_s
