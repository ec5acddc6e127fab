"""Faults that have bitten users of other flight controllers.

Those that belong to ROS are in test/nodes/test_live_faults.py, and those of the IMU's orientation
beside the estimator's tests.
"""

from math import degrees, radians

import numpy as np
import pytest
from support.rig import Rig

from quat_control.config import default_params
from quat_control.control import Autopilot
from quat_control.rotations.floats import IDENTITY, ZERO, about_z, from_rpy, unrotate, yaw_of
from quat_control.state import AttitudeSetpoint, PoseSetpoint, State, Trajectory, Waypoint
from quat_control.vehicle import load_vehicle

X500 = load_vehicle()
FULL_N = 4 * X500.motors.max_thrust_n


def armed(state, **params):
    chosen = default_params(X500).updated({"safety.arm_max_tilt_deg": 180, **params})
    autopilot = Autopilot(X500, chosen)
    autopilot.step(0.0, state)
    assert autopilot.arm().success
    return autopilot


def wrench(output):
    return X500.effectiveness @ output.thrusts_n


@pytest.mark.parametrize("accelerometer", [True, False])
@pytest.mark.parametrize("share", [0.0, 0.3, 0.8])
def test_no_wind_up_while_the_ground_holds_it(share, accelerometer):
    q = from_rpy(radians(5), 0, radians(10))
    state = State(q, ZERO, unrotate(q, (0, 0, 9.81)) if accelerometer else None)
    autopilot, level = armed(state), AttitudeSetpoint(IDENTITY, share * X500.weight_n)
    outputs = [autopilot.step(0.01 * step, state, level) for step in range(1, 2001)]
    assert outputs[-1].thrusts_n == pytest.approx(outputs[100].thrusts_n, abs=1e-6)
    assert outputs[-1].disturbance_torque_nm == ZERO


@pytest.mark.parametrize("vehicle", ["x500", "crazyflie"])
def test_take_off_after_a_long_wait_on_a_slope(vehicle):
    rig = Rig(vehicle, plant={"ground.slope_deg": 5}).armed()
    rig.fly(20, AttitudeSetpoint(IDENTITY, 0.3 * rig.vehicle.weight_n))
    rig.fly(2, AttitudeSetpoint(IDENTITY, 1.2 * rig.vehicle.weight_n))
    assert rig.position[2] > 2 and rig.largest_tilt_deg < 10


def test_yaw_gives_way_first():
    mass = {"mass_scale": 0.7 * FULL_N / X500.weight_n}
    greedy = {"yaw.max_rate_rad_s": 10, "yaw.braking_rad_s2": 50}
    flights = []
    for yaw_deg in (0, 170):
        rig = Rig(params=greedy, plant=mass, height=50, q=from_rpy(radians(10), 0, 0)).armed()
        flights.append(rig.fly(0.6, AttitudeSetpoint(about_z(radians(yaw_deg)), 0.7 * FULL_N)))
        assert rig.tilt_deg < 0.5
    alone, with_yaw = flights
    assert wrench(with_yaw[0])[1:3] == pytest.approx(wrench(alone[0])[1:3], abs=1e-9)
    assert all(output.saturated for output in with_yaw[:100])
    for output in with_yaw:
        assert sum(output.thrusts_n) == pytest.approx(0.7 * FULL_N, rel=0.05)
        # An observer that was fed the torque asked for would see a large one missing.
        assert abs(output.disturbance_torque_nm[2]) < 0.02


@pytest.mark.parametrize("share", [0.0, 1.0, 1.5, 1e6])
def test_pitch_torque_survives_any_thrust(share):
    state = State(from_rpy(0, radians(20), 0), ZERO)
    reference = armed(state).step(0.004, state, AttitudeSetpoint(IDENTITY))
    output = armed(state).step(0.004, state, AttitudeSetpoint(IDENTITY, share * FULL_N))
    assert wrench(output)[2] == pytest.approx(wrench(reference)[2]) and wrench(output)[2] < 0
    assert output.saturated and min(output.speeds_rad_s) < X500.motors.max_speed_rad_s


@pytest.mark.parametrize(
    "command",
    [
        lambda q: AttitudeSetpoint(q),
        lambda q: PoseSetpoint((0, 0, 20), q),
        lambda q: Trajectory((Waypoint(1, (0, 0, 20), q),)),
    ],
    ids=["attitude", "pose", "trajectory"],
)
def test_the_heading_seam_is_crossed_the_short_way_for_q_and_minus_q(command):
    def negated(sample):
        sign = -1 if round(sample.time_s / 0.004) % 2 else 1
        return sample._replace(orientation_wxyz=tuple(sign * x for x in sample.orientation_wxyz))

    flights, patient = [], {"safety.command_timeout_s": 10}
    for imu_filter, goal_deg in ((None, 170), (negated, -190)):
        rig = Rig(params=patient, height=20, q=about_z(radians(-170)), imu_filter=imu_filter)
        outputs = rig.armed().fly(4, once=command(about_z(radians(goal_deg))))
        flights.append([output.speeds_rad_s for output in outputs])
        assert rig.yaw_deg == pytest.approx(170, abs=0.5)
        assert min(abs(degrees(yaw_of(truth.orientation_wxyz))) for truth in rig.truths) > 160
    assert np.allclose(*flights, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "q", [(0, 1, 0, 0), (0, 0.7071, 0.7071, 0), (0, 0, -1, 0), from_rpy(radians(179.999), 0, 0)]
)
def test_exactly_upside_down(q):
    state = State(q, ZERO)
    assert np.hypot(*wrench(armed(state).step(0.004, state))[1:3]) > 0.5
    for seed in range(3):
        upright = tuple(np.divide(q, np.linalg.norm(q)))
        rig = Rig(params={"safety.arm_max_tilt_deg": 180}, height=100, q=upright, seed=seed)
        rig.armed().fly(1.3)
        assert rig.tilt_deg < 5


def test_time_going_backwards():
    state = State(from_rpy(0.1, 0, 0), ZERO)
    autopilot = Autopilot(X500)
    autopilot.step(9.99, state)
    autopilot.arm()
    outputs = [autopilot.step(t, state) for t in (10.0, 10.01, 10.01, 10.005, 10.02)]
    assert [output.fresh for output in outputs] == [True, True, False, False, True]
    assert autopilot.clock_jumps == 0 and outputs[-1].disturbance_torque_nm != ZERO
    outputs = [autopilot.step(t, state) for t in (0.0, 0.01)]
    assert all(output.fresh and any(output.speeds_rad_s) for output in outputs)
    assert autopilot.clock_jumps == 1 and outputs[0].disturbance_torque_nm == ZERO


@pytest.mark.parametrize("jump_s", [-1000.0, -0.5, -0.05, 0.3, 1.7e9])
def test_a_clock_that_is_set_in_flight_does_not_disturb_it(jump_s):
    rig = Rig().hovering()
    rig.imu_filter = rig.fix_filter = lambda item: item._replace(time_s=item.time_s + jump_s)
    outputs = rig.fly(3)
    assert sum(not output.fresh for output in outputs) <= 2 and rig.autopilot.clock_jumps == 1
    assert rig.mode == "position" and rig.position == pytest.approx((0, 0, 1.5), abs=0.05)


@pytest.mark.parametrize(("silence_s", "mode"), [(0.5, "attitude"), (2.0, "disarmed")])
def test_a_silent_imu_stops_the_motors_and_only_a_short_silence_resumes(silence_s, mode):
    state = State(IDENTITY, ZERO)
    autopilot = armed(state)
    assert any(autopilot.step(0.004, state).speeds_rad_s)
    assert not autopilot.imu_silent(0.1).fresh
    output = autopilot.imu_silent(silence_s)
    assert output.fresh and not any(output.speeds_rad_s) and "no IMU" in output.faults
    output = autopilot.step(silence_s, state)
    assert output.mode == mode and any(output.speeds_rad_s) == (mode == "attitude")
