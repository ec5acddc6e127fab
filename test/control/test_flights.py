"""How well the default gains fly, with noise and delay on."""

from math import degrees, radians

import numpy as np
import pytest
from support.marks import slow
from support.rig import Rig

from quat_control import sim
from quat_control.rotations.floats import from_rpy, relative, tilt_of
from quat_control.sim.plant.truth import Disturbance
from quat_control.state import AttitudeSetpoint, PoseSetpoint

VEHICLES = ["x500", "crazyflie"]


def tilt_settling_s(rig, target):
    start, first = rig.truth.time_s, len(rig.truths)
    rig.fly(1.5, AttitudeSetpoint(target))
    outside = [
        truth.time_s
        for truth in rig.truths[first:]
        if degrees(tilt_of(relative(truth.orientation_wxyz, target))) > 1.5
    ]
    return outside[-1] - start


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("yaw_deg", [170, -170])
def test_tilt_comes_first(vehicle, yaw_deg):
    alone, with_yaw = (
        tilt_settling_s(Rig(vehicle, height=50).armed(), from_rpy(radians(30), 0, radians(yaw)))
        for yaw in (0, yaw_deg)
    )
    assert alone < 0.6
    assert with_yaw < 1.2 * alone


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_a_steady_torque_is_cancelled_and_reported(vehicle):
    rig = Rig(vehicle, height=50).armed()
    torque = tuple(np.multiply(rig.vehicle.inertia_kg_m2, (14, -9, 0.75)))
    rig.plant.disturb(Disturbance(torque_nm=torque))
    outputs = rig.fly(5)
    assert rig.tilt_deg < 0.2 and abs(rig.yaw_deg) < 0.2
    seen = np.mean([output.disturbance_torque_nm for output in outputs[-250:]], axis=0)
    assert seen == pytest.approx(torque, rel=0.03)


@pytest.mark.parametrize("vehicle", ["x500", slow("crazyflie")])
def test_100_random_upsets_recover(vehicle):
    assert [seed for seed in range(100) if not sim.run("upset", vehicle, seed=seed).passed] == []


@pytest.mark.parametrize("rate_hz", [50, 137, 1000])
@pytest.mark.parametrize("scenario", ["step", "figure8"])
def test_any_imu_rate_with_uneven_stamps(scenario, rate_hz):
    assert sim.run(scenario, plant={"imu.rate_hz": rate_hz, "imu.jitter": 0.4}).failures == ()


@pytest.mark.parametrize("scenario", ["hover", "figure8", "demo"])
def test_pose_alone_is_enough(scenario):
    assert sim.run(scenario, plant={"odometry.source": "pose"}).failures == ()


@pytest.mark.parametrize(
    "change",
    [
        {"tilt__rate_gain": 25},
        {"tilt__angle_gain": 3},
        {"tilt__lead": 1.5},
        {"model__b0_scale": (1.5, 1.5, 2)},
        {"model__delay_s": 0.02},
        {"position__bandwidth_rad_s": (1, 1, 1)},
        {"position__max_lean_deg": 5},
    ],
    ids=lambda change: next(iter(change)),
)
def test_new_parameters_take_effect_without_a_jump(change):
    """Changed in mid-manoeuvre, under a load, where every term of the law is at work."""
    flights = []
    for values in ({}, change):
        rig = Rig(height=10).armed()
        rig.plant.disturb(Disturbance(torque_nm=(0.3, -0.2, 0.03)))
        rig.fly(2, once=PoseSetpoint((0.0, 0.0, 10.0)))
        before = rig.fly(0.1, once=PoseSetpoint((1.0, 0.5, 10.3)))[-1]
        rig.set(**values)
        flights.append(np.array([output.speeds_rad_s for output in [before, *rig.fly(8)]]))
        assert rig.position == pytest.approx((1.0, 0.5, 10.3), abs=0.05)
    same, changed = flights
    assert abs(changed[1] - changed[0]).max() < 1e-6
    assert abs(np.diff(changed[:25], axis=0)).max() < 2 * abs(np.diff(same[:25], axis=0)).max()
    assert abs(changed - same).max() > 2
