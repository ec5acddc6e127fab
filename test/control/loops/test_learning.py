"""Learning b0, on a plant whose true inertia is known."""

import json
from math import degrees

import numpy as np
import pytest
from support.rig import Rig

from quat_control.config import default_params
from quat_control.control import snapshot
from quat_control.control.loops.attitude import AttitudeLoop
from quat_control.control.rate_laws.ladrc1 import LinearAdrc
from quat_control.rotations.floats import from_rpy, relative, tilt_of
from quat_control.sim.plant.truth import Disturbance
from quat_control.state import AttitudeSetpoint
from quat_control.vehicle import load_vehicle

ON = {"model.learn_b0": True}
LOAD_NM = (0.3, -0.2, 0.03)


def aloft(inertia, params=ON, vehicle="x500", seed=0):
    plant = {"inertia_scale": inertia, "drag_scale": 0, "odometry.source": "none"}
    return Rig(vehicle, params, plant, height=90, seed=seed).armed()


def b0(rig):
    return rig.autopilot.cascade.attitude.b0


def turns(count):
    return [from_rpy(0.2 * (-1) ** k, 0.1 * (-1) ** (k // 2), 0) for k in range(count)]


def sway(rig, count=4):
    """Fly steps of about 0.4 rad. Return the settling time of the last."""
    for target in turns(count):
        start, first = rig.truth.time_s, len(rig.truths)
        rig.fly(1.2, AttitudeSetpoint(target))
    return max(
        truth.time_s - start
        for truth in rig.truths[first:]
        if degrees(tilt_of(relative(truth.orientation_wxyz, target))) > 1.5
    )


def in_gusts(rig, targets, rms_nm, seed):
    rng, gust = np.random.default_rng(seed), np.zeros(2)
    for target in targets:
        for _ in range(60):
            gust = 0.82 * gust + 0.57 * rms_nm * rng.normal(size=2)
            rig.plant.disturb(Disturbance(torque_nm=(*gust.tolist(), 0.0)))
            rig.fly(0.02, AttitudeSetpoint(target))


@pytest.mark.parametrize("vehicle", ["x500", "crazyflie"])
@pytest.mark.parametrize("inertia", [0.5, 1, 2])
def test_it_finds_the_true_response(vehicle, inertia):
    rig = aloft(inertia, vehicle=vehicle)
    sway(rig)
    assert b0(rig) == pytest.approx((1 / inertia, 1 / inertia, 1), rel=0.08)


def test_a_heavy_vehicle_settles_sooner():
    assert sway(aloft(2)) < 0.6 * sway(aloft(2, {"model.learn_b0": False}))


def test_it_corrects_what_b0_scale_leaves():
    rig = aloft(3, {**ON, "model.b0_scale": (0.5, 0.5, 0.4)})
    sway(rig)
    assert b0(rig) == pytest.approx((1 / 3, 1 / 3, 0.4), rel=0.08)


def test_it_keeps_within_its_range():
    rig = aloft(4)
    sway(rig)
    assert b0(rig)[0] == pytest.approx(0.4, abs=1e-3)


def test_gusts_in_hover_teach_nothing():
    rig = aloft(1)
    rig.fly(1)
    in_gusts(rig, [from_rpy(0, 0, 0)] * 3, 0.4, seed=0)
    assert rig.largest_tilt_deg > 5
    assert b0(rig) == (1, 1, 1)


@pytest.mark.parametrize("inertia", [0.5, 1, 2])
def test_gusts_in_turns_do_not_bias_it(inertia):
    found = []
    for seed in range(4):
        rig = aloft(inertia, seed=seed)
        in_gusts(rig, turns(5), 0.1, seed)
        found.append(b0(rig)[0] * inertia)
    assert np.mean(found) == pytest.approx(1, abs=0.1)
    assert found == pytest.approx([1] * 4, abs=0.2)


def test_a_turn_teaches_nothing_when_learning_is_not_allowed():
    vehicle = load_vehicle()
    for allowed in (True, False):
        loop = AttitudeLoop(vehicle, default_params(vehicle).updated({"model.learn_b0": True}))
        rate = 0.0
        for step in range(200):  # It answers to half of the torque, while it is told to roll.
            torque = (30.0 * (-1) ** (step // 25), 0.0, 0.0)
            rate += 0.5 * torque[0] * 0.004
            loop.observe((rate, 0.0, 0.0), torque, 0.004, False)
            target = from_rpy(0.01 * torque[0], 0, 0)
            loop.command(from_rpy(0, 0, 0), target, (0, 0, 0), torque, False, learn=allowed)
        assert loop.b0[0] < 0.8 if allowed else loop.b0 == (1, 1, 1)


def test_a_load_is_reported_in_true_newton_metres():
    rig = aloft(2)
    rig.plant.disturb(Disturbance(torque_nm=LOAD_NM))
    sway(rig)
    assert b0(rig)[0] < 0.6
    outputs = rig.fly(3, AttitudeSetpoint(from_rpy(0, 0, 0)))[-250:]
    seen = np.mean([output.disturbance_torque_nm for output in outputs], axis=0)
    assert seen == pytest.approx(LOAD_NM, rel=0.03)


def test_switched_off_in_flight_it_forgets_and_still_carries_the_load():
    rig, level = aloft(2), AttitudeSetpoint(from_rpy(0, 0, 0))
    rig.plant.disturb(Disturbance(torque_nm=LOAD_NM))
    sway(rig)
    rig.fly(2, level)
    rig.set(model__learn_b0=False)
    rig.truths.clear()
    rig.fly(1, level)
    assert rig.largest_tilt_deg < 0.5
    sway(rig)
    assert b0(rig) == (1, 1, 1)


def test_it_outlives_a_change_of_gains_but_not_the_flight():
    rig = aloft(2)
    sway(rig)
    learnt = b0(rig)
    rig.set(tilt__rate_gain=12)
    assert b0(rig) == learnt != (1, 1, 1)
    rig.autopilot.disarm()
    rig.armed().fly(0.004)
    assert b0(rig) == (1, 1, 1)


def test_a_revised_observer_is_one_that_knew_all_along():
    params, rng = aloft(1).autopilot.params, np.random.default_rng(0)
    wrong, right = (LinearAdrc(params.tilt, params.law, 0.02) for _ in range(2))
    sensitivity = (0.0, 0.0, 0.0)
    for gyro, push, dt in rng.uniform((-1, -0.2, 0.002), (1, 0.2, 0.01), (50, 3)):
        wrong.observe(gyro, push, dt)
        right.observe(gyro, 1.7 * push, dt)
        _, sensitivity = wrong.sensitivity(sensitivity, push, dt)
    wrong.revise(sensitivity, 0.7)
    got, want = ((law.rate, law.command(0, 0, 0, 0, False)) for law in (wrong, right))
    assert got == pytest.approx(want)


def test_a_flight_goes_on_bit_for_bit_from_a_snapshot():
    params = {**ON, "model.heading_smoothing_s": 0.05}
    whole, broken = aloft(2, params), aloft(2, params)
    for target in np.repeat(turns(2), 12, axis=0).tolist():
        saved = json.loads(json.dumps(snapshot.save(broken.autopilot)))
        broken.autopilot = type(whole.autopilot)(whole.vehicle, whole.autopilot.params)
        snapshot.load(broken.autopilot, saved)
        setpoint = AttitudeSetpoint(tuple(target))
        assert broken.fly(0.04, setpoint) == whole.fly(0.04, setpoint)
    assert b0(broken)[0] < 0.6
