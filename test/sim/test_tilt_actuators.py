import dataclasses
from math import exp, nan, radians

import pytest

from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.servos import Servos, TiltActuators
from quat_control.vehicle import load_vehicle

VEHICLE = load_vehicle("tiltrotor")
JOINTS = dataclasses.replace(VEHICLE.joints, outer_axis="y", inner_limit_deg=30)


def test_servos_lag_and_keep_to_their_speed_and_stops():
    servos = Servos(VEHICLE, JOINTS)
    servos.aim([0.1, 0.0, 3.0, -3.0, nan])
    for _ in range(50):
        servos.advance(0.001)
    assert servos.angles_rad[:3] == pytest.approx([0.1 * (1 - exp(-1)), 0, 8 * 0.05])
    for _ in range(1000):
        servos.advance(0.001)
    assert servos.angles_rad[2:5] == pytest.approx([3.0, -radians(30), 0])


def test_the_wrench_of_one_thruster_turned_forward():
    vehicle = dataclasses.replace(VEHICLE, joints=JOINTS)
    actuators = TiltActuators(vehicle, JOINTS, default_plant(vehicle), 0)
    for step in range(100):
        actuators.command(0.02 * step, [500, 0, 0, 0], [radians(90)])
        wrench = actuators.advance(0.02 * step, 0.02)
    # 2 N forward at the front right turns the nose left. A clockwise rotor drags the body the
    # other way about its own axis, which is now x.
    assert wrench == pytest.approx((2, 0, 0, 2 * 0.016, 0, 2 * 0.17678), abs=1e-9)
