from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest
from scipy.optimize import brentq

from quat_control.links.throttle import SupplyVoltage, throttle_for, thrust_at
from quat_control.vehicle import ThrustCurve, load_vehicle

PLAIN = load_vehicle().motors
K = PLAIN.thrust_coefficient_n_s2
IDLE, FULL = 0.1, 0.95


def real_speed(command, voltage_v):
    """A DC motor of 880 rpm/V and 0.2 ohm, whose torque balances the propeller's drag."""
    back_emf = 1 / (880 * np.pi / 30)

    def spare_torque(speed):
        return back_emf * (command * voltage_v - back_emf * speed) / 0.2 - 0.016 * K * speed**2

    return brentq(spare_torque, 0, 5000)


COMMANDS = np.linspace(0.1, 1, 10).tolist()
CURVED = replace(
    PLAIN,
    min_speed_rad_s=real_speed(IDLE, 16),
    thrust_curve=ThrustCurve(
        command=COMMANDS,
        speed_rad_s=[real_speed(command, 16) for command in COMMANDS],
        voltage_v=16,
        full_command=FULL,
    ),
)


@pytest.mark.parametrize("expo", [0.0, 0.65])
@pytest.mark.parametrize("voltage_v", [14.0, 16.0, 16.8])
def test_a_real_motor_gives_the_thrust_asked_for_at_any_voltage(expo, voltage_v):
    for thrust in np.linspace(1, 7.5, 8):
        throttle = throttle_for(CURVED, K, thrust, expo, voltage_v)
        signal = brentq(lambda x, t=throttle: expo * x * x + (1 - expo) * x - t, 0, 1)
        speed = real_speed(IDLE + signal * (FULL - IDLE), voltage_v)
        assert K * speed**2 == pytest.approx(thrust, rel=0.01)
        assert thrust_at(CURVED, K, throttle, expo, voltage_v) == pytest.approx(thrust)


@pytest.mark.parametrize("voltage_v", [None, nan, inf, -1.0, 0.0, 1e-9, 13.0, 17.0, 1e9])
def test_idle_is_zero_and_throttle_stays_in_range_whatever_the_voltage(voltage_v):
    assert throttle_for(CURVED, K, CURVED.min_thrust_n, 0.65, voltage_v) == 0.0
    assert throttle_for(CURVED, K, nan, 0.65, voltage_v) == 0.0
    assert 0.2 < throttle_for(CURVED, K, 5.0, 0.65, voltage_v) <= 1.0
    assert throttle_for(CURVED, K, inf, 0.65, voltage_v) == 1.0


def test_without_a_curve_speed_is_linear_and_voltage_is_ignored():
    assert throttle_for(PLAIN, K, K * 575**2, 0.0, 12.0) == pytest.approx(0.5)
    supply = SupplyVoltage(PLAIN)
    supply.update(0.0, 12.0)
    assert (supply.voltage_v, supply.problem) == (None, "")


def test_the_supply_is_smoothed_and_nonsense_leaves_it_as_it_was():
    supply = SupplyVoltage(CURVED)
    for step in range(6):
        supply.update(0.1 * step, 15.0 if step else 16.0)
    assert supply.voltage_v == pytest.approx(15.0 + np.exp(-1))
    for bad, refused in ((nan, False), (0.0, False), (5.0, True), (65.535, True), (inf, True)):
        supply.update(1.0, bad)
        assert supply.voltage_v == pytest.approx(15.0 + np.exp(-1))
        assert ("thrust_curve is for 16 V" in supply.problem) == refused
