"""The default gains stay stable on a vehicle that is far from its file."""

import numpy as np
import pytest
from support.marks import slow

from quat_control import sim
from quat_control.vehicle import load_vehicle

KICK = """
format: 1
duration_s: 10
start: {{position_m: [0, 0, 500]}}
plant:  # Without noise, whatever motion is left is the loop's own.
  imu: {{orientation_noise_rad: 0, gyro_noise_rad_s: 0, gyro_vibration_rad_s: 0,
        accel_noise_m_s2: 0, accel_vibration_m_s2: 0}}
  odometry: {{position_noise_m: 0, velocity_noise_m_s: 0, orientation_noise_rad: 0}}
events:
  - {{at_s: 0.1, {command}}}
  - {{at_s: 0.1, request: arm}}
  - {{at_s: 1, disturb: {{torque_rad_s2: [30, -20, 3]}}}}
  - {{at_s: 1.1, disturb: {{torque_rad_s2: [0, 0, 0]}}}}
"""
COMMANDS = {
    "attitude": "attitude: {rpy_deg: [0, 0, 0], thrust_weights: MASS}",
    "position": "pose: {position_m: [0, 0, 500]}",
}
ERRORS = [
    *((name, scale) for name in ("inertia_scale", "mass_scale", "lag_scale") for scale in (0.5, 2)),
    ("delay_s", 0.02),
]


def motion_left(vehicle, mode, name, value, params=None):
    """Return the swing of the rates 7 to 9 s after a kick, over that in the 2 s after it."""
    vehicle = load_vehicle(vehicle)
    if name == "delay_s":
        value += vehicle.delay_s
    if name == "mass_scale":  # A tenth of the thrust is left to steer with.
        value = min(value, 0.9 * 4 * vehicle.motors.max_thrust_n / vehicle.weight_n)
    command = COMMANDS[mode].replace("MASS", str(value if name == "mass_scale" else 1))
    scenario = sim.parse_scenario(KICK.format(command=command))
    summary = sim.run(
        scenario, vehicle, {"safety.soften_gains": False, **(params or {})}, {name: value}
    )
    history = summary.history
    assert summary.failures == () and history.speeds_rad_s[-1].all()
    early, late = (abs(history.time_s - middle) < 1 for middle in (2, 9))
    if mode == "position":
        assert history.measure("position_error_m")[late].max() < 0.1
    rates = history.rate_rad_s
    return (np.ptp(rates[late], axis=0) / np.ptp(rates[early], axis=0)).max()


@pytest.mark.parametrize(("name", "value"), ERRORS)
@pytest.mark.parametrize("mode", COMMANDS)
@pytest.mark.parametrize("vehicle", ["x500", slow("crazyflie")])
def test_a_kick_dies_away(vehicle, mode, name, value):
    assert motion_left(vehicle, mode, name, value) < 0.02


def test_the_measure_sees_an_unstable_loop():
    assert motion_left("x500", "attitude", "delay_s", 0.02, {"tilt.rate_gain": 60}) > 0.5
