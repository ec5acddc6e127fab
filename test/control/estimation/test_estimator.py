"""The attitude estimator and the mounting, in flight and at rest."""

import json
from math import degrees, radians

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.rig import Rig

from quat_control.config.estimator import EstimatorParams
from quat_control.control import Autopilot, snapshot
from quat_control.control.estimation.attitude import DEFERRED, AttitudeEstimator
from quat_control.control.estimation.mounting import suggest_mounting
from quat_control.rotations.floats import (
    IDENTITY,
    ZERO,
    about_z,
    conjugate,
    from_rpy,
    multiply,
    tilt_of,
)
from quat_control.sim.runner import run
from quat_control.state import PoseSetpoint, State
from quat_control.vehicle import load_vehicle

RAW = {"imu.orientation": False}
AWAY = PoseSetpoint((3.0, -2.0, 2.0), about_z(1.0))


def estimator_of(rig):
    return rig.autopilot.estimator.attitude


def worst_error_deg(rig, first=0):
    pairs = list(zip(rig.outputs, rig.truths, strict=True))[first:]
    errors = (multiply(o.orientation_wxyz, conjugate(t.orientation_wxyz)) for o, t in pairs)
    return degrees(max(map(tilt_of, errors)))


def arrived(rig, within_m=0.1):
    there = rig.position == pytest.approx(AWAY.position_m, abs=within_m)
    return there and rig.yaw_deg == pytest.approx(57.3, abs=2.0)


def at_rest(accel, q=None, rate=ZERO, seconds=0.2, estimator=None, **params):
    estimator = estimator or AttitudeEstimator(EstimatorParams(**params))
    for _ in range(round(seconds / 0.01)):
        estimator.update(q, rate, accel, 0, 0.01)
    return estimator


def gravity(rpy_deg):
    return tuple(Rotation.from_euler("xyz", rpy_deg, degrees=True).inv().apply([0, 0, 9.81]))


def mounted(rpy_deg):
    """Return what turns the body's samples into those of an IMU that is mounted so."""
    turn = Rotation.from_euler("xyz", rpy_deg, degrees=True)
    matrix, (x, y, z, w) = turn.as_matrix().T, turn.as_quat()
    return lambda sample: sample._replace(
        orientation_wxyz=multiply(sample.orientation_wxyz, (w, x, y, z)),
        rate_rad_s=tuple(matrix @ sample.rate_rad_s),
        accel_m_s2=tuple(matrix @ sample.accel_m_s2),
    )


@pytest.mark.parametrize("source", ["odom", "pose"])
@pytest.mark.parametrize("scenario", ["hover", "step", "figure8", "demo"])
def test_scenarios_pass_on_a_raw_imu(scenario, source):
    assert run(scenario, plant={**RAW, "odometry.source": source}).passed


@pytest.mark.parametrize("rpy_deg", [(0, 0, 0), (20, -35, 0), (180, 0, 0), (0, 90, 0)])
@pytest.mark.parametrize("claimed", [None, IDENTITY])
def test_it_starts_from_gravity_whatever_a_placeholder_claims(rpy_deg, claimed):
    estimator = at_rest(gravity(rpy_deg), claimed)
    w, x, y, z = estimator.orientation
    assert estimator.known
    up = Rotation.from_quat([x, y, z, w]).apply(gravity(rpy_deg))
    assert up == pytest.approx([0, 0, 9.81], abs=1e-6)


@pytest.mark.parametrize(
    "accel, q, source, cause",
    [
        (None, None, "auto", "no accelerometer"),
        ((0.0, 0.0, 1.0), None, "auto", "reads 1.0 m/s^2"),
        ((0.0, 0.0, 9.81), None, "imu", "no orientation"),
        ((0.0, 9.81, 0.0), IDENTITY, "imu", "stuck"),
        (None, about_z(1.0), "raw", "source is raw"),
    ],
)
def test_an_unknown_attitude_says_why(accel, q, source, cause):
    estimator = at_rest(accel, q, source=source)
    assert not estimator.known and cause in estimator.trouble


@pytest.mark.parametrize("accel", [None, (0.0, 0.0, 30.0)])
def test_an_estimate_that_nothing_checks_any_more_is_not_armed_on(accel):
    assert not at_rest(accel, seconds=2.0, estimator=at_rest(gravity(ZERO))).known


def test_a_turn_that_the_gyro_missed_is_found_at_rest():
    estimator = at_rest(gravity((180, 0, 0)), seconds=1.1, estimator=at_rest(gravity(ZERO)))
    assert degrees(tilt_of(estimator.orientation)) == pytest.approx(180.0, abs=1.0)


def test_the_bias_is_learnt_at_rest_and_taken_off_the_rate():
    estimator = at_rest(gravity(ZERO), rate=(0.04, -0.03, 0.05), seconds=10.0)
    assert estimator.rate == pytest.approx(ZERO, abs=0.001)


def test_the_bias_is_learnt_in_flight_too():
    bias = (0.03, -0.03, 0.03)
    rig = Rig(plant={**RAW, "imu.gyro_bias_rad_s": bias, "odometry.source": "pose"}).hovering()
    rig.fly(25, once=AWAY)
    assert arrived(rig) and worst_error_deg(rig, -250) < 0.5
    assert estimator_of(rig).filter.bias == pytest.approx(bias, abs=0.003)


def test_slow_late_and_noisy_fixes_still_keep_the_tilt():
    poor = {"rate_hz": 5, "delay_s": 0.1, "position_noise_m": 0.05}
    rig = Rig(plant=RAW | {f"odometry.{name}": value for name, value in poor.items()})
    rig.fly(0.5)
    rig.hovering().fly(10, once=AWAY)
    assert rig.mode == "position" and worst_error_deg(rig, 50) < 2.0


def test_with_no_accelerometer_the_fixes_give_the_attitude():
    rig = Rig(plant=RAW, q=about_z(2.0), imu_filter=lambda s: s._replace(accel_m_s2=None))
    rig.hovering().fly(6, once=AWAY)
    assert arrived(rig) and worst_error_deg(rig, 50) < 1.0


@pytest.mark.parametrize("source", ["auto", "imu"])
@pytest.mark.parametrize("fault", ["absent", "identity", "frozen"])
def test_the_flight_goes_on_when_the_orientation_fails_and_when_it_returns(fault, source):
    rig = Rig(params={"estimator.source": source}, q=about_z(2.0)).hovering()
    last = rig.fly(0.6, once=AWAY)[-1].orientation_wxyz
    assert rig.tilt_deg > 5.0
    claimed = {"absent": None, "identity": IDENTITY, "frozen": last}[fault]
    rig.imu_filter = lambda sample: sample._replace(orientation_wxyz=claimed)
    outputs = rig.fly(1.0)
    assert estimator_of(rig).estimating
    rig.imu_filter = lambda s: s._replace(orientation_wxyz=multiply(about_z(2), s.orientation_wxyz))
    outputs += rig.fly(4.0)
    assert all(output.fresh for output in outputs) and not estimator_of(rig).estimating
    assert arrived(rig) and worst_error_deg(rig) < (3.5 if fault == "frozen" else 1.0)


def test_a_placeholder_on_a_level_vehicle_is_found_out_once_it_moves():
    rig = Rig(imu_filter=lambda sample: sample._replace(orientation_wxyz=IDENTITY)).hovering()
    rig.fly(6, once=AWAY)
    assert arrived(rig) and worst_error_deg(rig) < 3.5


@pytest.mark.parametrize("plant", [{}, RAW])
def test_a_placeholder_in_the_fixes_does_not_drag_the_heading(plant):
    rig = Rig(plant=plant)
    rig.fix_filter = lambda fix: fix._replace(orientation_wxyz=IDENTITY)
    rig.hovering().fly(8, once=AWAY)
    assert arrived(rig)


def jump_heading(rig, counted):
    rig.imu_filter = lambda sample: sample._replace(
        orientation_wxyz=multiply(about_z(radians(40)), sample.orientation_wxyz),
        reset_counter=int(counted),
    )


@pytest.mark.parametrize("fixes, counted", [("odom", True), ("odom", False), ("none", True)])
def test_a_jump_in_heading_leaves_the_motors_alone(fixes, counted):
    jumped, twin = (Rig(plant={"odometry.source": fixes}, height=5.0).armed() for _ in range(2))
    for rig in (jumped, twin):
        rig.fly(0.4)
    jump_heading(jumped, counted)
    speeds = [[output.speeds_rad_s for output in rig.fly(1.5)] for rig in (jumped, twin)]
    np.testing.assert_allclose(*speeds, rtol=0.02)
    assert jumped.yaw_deg == pytest.approx(twin.yaw_deg, abs=0.5)


def test_a_jump_that_nothing_reveals_is_a_gentle_turn():
    rig = Rig(plant={"odometry.source": "none"}, height=20.0).armed()
    rig.fly(0.4)
    jump_heading(rig, counted=False)
    outputs = rig.fly(3.0)
    assert rig.yaw_deg == pytest.approx(-40.0, abs=2.0) and rig.largest_tilt_deg < 3.0
    fastest = max(abs(truth.rate_rad_s[2]) for truth in rig.truths)
    assert fastest < rig.autopilot.params.yaw.max_rate_rad_s
    assert abs(outputs[1].disturbance_torque_nm[2]) < 0.02


@pytest.mark.parametrize("source", ["imu", "raw"])
def test_a_vehicle_flies_with_its_imu_at_any_angle(source):
    rpy_deg = (90, -30, 120)
    params = {"estimator.mounting_rpy_deg": rpy_deg, "estimator.source": source}
    rig = Rig(params=params, imu_filter=mounted(rpy_deg)).hovering()
    rig.fly(6, once=AWAY)
    assert arrived(rig) and worst_error_deg(rig, 50) < 1.0


@pytest.mark.parametrize("idling", [False, True])
def test_a_new_mounting_waits_until_disarmed(idling):
    rig = Rig().armed()
    rig.fly(0.2)
    if not idling:
        rig.hovering()
    rig.set(estimator__mounting_rpy_deg=(180, 0, 0), estimator__source="raw")
    rig.fly(0.5)
    rig.fly(6, once=AWAY)
    assert arrived(rig) and DEFERRED in rig.autopilot.faults
    assert rig.autopilot.land().success
    rig.fly(20, until=lambda: rig.mode == "disarmed")
    rig.fly(1.5)
    assert DEFERRED not in rig.autopilot.faults and "tilted 1" in rig.autopilot.arm().message


@pytest.mark.parametrize("rpy_deg", [(90, 0, 0), (180, 0, 0), (0, -90, 0), (-45, 25, 0)])
def test_the_suggested_mounting_is_the_true_one(rpy_deg):
    assert suggest_mounting(gravity(rpy_deg)) == rpy_deg


def test_the_hint_allows_for_a_sloping_floor_and_for_the_mounting_already_set():
    estimator = at_rest(gravity((93, 2, 0)), mounting_rpy_deg=(-90, 0, 30))
    assert "estimator.mounting_rpy_deg to [90, 0, 30]" in estimator.mounting_hint


def test_the_estimate_survives_a_snapshot():
    rig = Rig(plant=RAW, q=from_rpy(0.0, 0.0, 1.0)).hovering()
    copy = Autopilot(load_vehicle())
    snapshot.load(copy, json.loads(json.dumps(snapshot.save(rig.autopilot))))
    for step in range(1, 20):
        sample = rig.truth.time_s + 0.004 * step, State(None, (0.1, 0.0, 0.2), (0.3, 0.0, 9.7))
        assert copy.step(*sample) == rig.autopilot.step(*sample)


def test_it_does_not_arm_on_a_mounting_that_has_just_been_replaced():
    rig = Rig()
    rig.set(estimator__mounting_rpy_deg=(0.0, 0.0, 90.0))
    reply = rig.autopilot.arm()
    assert not reply.success and "next IMU sample" in reply.message
    rig.fly(0.05)
    assert rig.autopilot.arm().success and DEFERRED not in rig.autopilot.faults
