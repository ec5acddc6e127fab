"""Arming, the commands, take-off and landing, and what happens when an input stops."""

from math import hypot, nan, radians

import pytest
from support.rig import Rig

from quat_control.control import Autopilot
from quat_control.rotations.floats import IDENTITY, ZERO, about_z, from_rpy, multiply
from quat_control.sim.plant.truth import Disturbance
from quat_control.state import (
    AttitudeSetpoint,
    PoseSetpoint,
    State,
    Trajectory,
    VelocitySetpoint,
    Waypoint,
)
from quat_control.vehicle import load_vehicle

ROLLED = AttitudeSetpoint(from_rpy(radians(10), 0, 0))


def stopped(outputs):
    return all(output.speeds_rad_s == output.thrusts_n == (0.0,) * 4 for output in outputs)


def test_nothing_spins_until_armed():
    rig = Rig()
    assert rig.autopilot.takeoff() == rig.autopilot.land() == (False, "not armed")
    assert stopped(rig.fly(0.5, AttitudeSetpoint(IDENTITY, 30.0)))
    assert stopped(rig.fly(0.5, PoseSetpoint((0, 0, 2))))


def test_a_command_from_long_before_arming_is_forgotten():
    rig = Rig()
    rig.fly(1.5, once=PoseSetpoint((0, 0, 2)))
    outputs = rig.armed().fly(1)
    assert rig.mode == "ground"
    assert outputs[-1].speeds_rad_s == (rig.vehicle.motors.min_speed_rad_s,) * 4


def test_a_refusal_to_arm_says_why():
    autopilot = Autopilot(load_vehicle())
    assert autopilot.arm() == (False, "no usable IMU data: no IMU sample has come yet")
    autopilot.step(0.0, State((0.0, 0.0, 0.0, 0.0), ZERO))
    assert "zero quaternion" in autopilot.arm().message
    autopilot.step(0.01, State(None, ZERO))
    assert "no orientation" in autopilot.arm().message
    autopilot.step(0.02, State(from_rpy(radians(60), 0, 0), ZERO))
    assert "tilted 60 deg" in autopilot.arm().message
    autopilot.step(0.03, State(IDENTITY, ZERO))
    autopilot.imu_silent(5.0)
    assert "samples have stopped" in autopilot.arm().message
    assert autopilot.mode == "disarmed"
    autopilot.step(6.0, State(IDENTITY, ZERO))
    assert autopilot.arm().success


def test_with_an_imu_alone_it_holds_level_at_its_weight():
    rig = Rig(plant={"odometry.source": "none"}, height=20, q=from_rpy(0.3, -0.2, 0)).armed()
    outputs = rig.fly(10)
    assert rig.mode == "attitude" and rig.tilt_deg < 0.3
    assert sum(outputs[-1].thrusts_n) == pytest.approx(rig.vehicle.weight_n)
    assert "no position" in rig.autopilot.takeoff().message
    rig.fly(0.1, once=PoseSetpoint((0, 0, 30)))
    assert rig.mode == "attitude" and rig.autopilot.dropped.total() == 1


def test_kill_is_latched():
    rig = Rig().hovering()
    rig.autopilot.kill()
    assert stopped(rig.fly(0.1, PoseSetpoint((0, 0, 2))))
    assert rig.mode == "killed" and "disarm first" in rig.autopilot.arm().message
    rig.autopilot.disarm()
    assert rig.autopilot.arm().success


def test_a_far_pose_is_flown_within_the_limits():
    rig = Rig().hovering()
    rig.fly(14, once=PoseSetpoint((20, -10, 8), about_z(2.0)))
    assert rig.position == pytest.approx((20, -10, 8), abs=0.03)
    assert rig.yaw_deg == pytest.approx(114.6, abs=0.5)
    assert max(hypot(*truth.velocity_m_s[:2]) for truth in rig.truths) < 3.6
    assert max(truth.position_m[0] for truth in rig.truths) < 20.1
    assert rig.largest_tilt_deg < 36


def test_velocity_in_the_world_and_along_the_nose():
    rig = Rig(q=about_z(radians(90))).hovering()
    rig.fly(4, VelocitySetpoint((1.0, 0.0, 0.5)))
    assert rig.truth.velocity_m_s == pytest.approx((1, 0, 0.5), abs=0.05)
    rig.fly(4, VelocitySetpoint((1.0, 0.0, 0.0), heading_frame=True))
    assert rig.truth.velocity_m_s == pytest.approx((0, 1, 0), abs=0.05)
    rig.fly(3, VelocitySetpoint(ZERO, 0.5))
    assert rig.truth.rate_rad_s[2] == pytest.approx(0.5, abs=0.03)


def test_bare_waypoints_are_flown_from_the_ground_and_the_last_is_held():
    rig = Rig().armed()
    rig.fly(3, once=Trajectory((Waypoint(3, (0, 0, 2)), Waypoint(6, (3, 0, 2), about_z(1.0)))))
    assert rig.position == pytest.approx((0, 0, 2), abs=0.15)
    rig.fly(8)
    assert rig.position == pytest.approx((3, 0, 2), abs=0.03)
    assert rig.mode == "position" and rig.yaw_deg == pytest.approx(57.3, abs=0.5)


def test_a_trajectory_waits_for_its_stamp_and_an_empty_one_stops_it():
    rig = Rig().hovering()
    rig.fly(2, once=Trajectory((Waypoint(10, (10, 0, 1.5)),), rig.truth.time_s + 2))
    assert abs(rig.position[0]) < 0.05
    rig.fly(5)
    assert rig.position[0] == pytest.approx(5, abs=0.1)
    rig.fly(5, once=Trajectory(()))
    assert rig.position[0] < 6 and hypot(*rig.truth.velocity_m_s) < 0.05


def test_streamed_single_points_are_fed_forward():
    rig = Rig().hovering()
    for tick in range(100):
        rig.fly(0.048, once=Trajectory((Waypoint(0, (0.048 * tick, 0, 1.5), None, (1, 0, 0)),)))
    assert rig.position[0] == pytest.approx(4.8, abs=0.05)
    rig.fly(4)
    assert rig.position[0] < 5.6 and hypot(*rig.truth.velocity_m_s) < 0.05


@pytest.mark.parametrize("vehicle", ["x500", "crazyflie"])
@pytest.mark.parametrize(
    "plant",
    [
        {},
        {"mass_scale": 0.5},
        {"mass_scale": 1.4},
        {"ground.slope_deg": 8},
        {"ground.slope_deg": -12, "mass_scale": 0.8},
    ],
    ids=str,
)
def test_landing_is_soft_and_ends_disarmed(vehicle, plant):
    rig = Rig(vehicle, plant=plant).hovering()
    assert rig.position[2] == pytest.approx(1.5, abs=0.1)
    rig.autopilot.land()
    rig.fly(8)
    assert rig.mode == "disarmed" and rig.truth.on_ground
    assert rig.touchdown_m_s < 0.9 and rig.largest_tilt_deg < 15


def test_a_running_stream_does_not_undo_land_but_a_new_command_does():
    rig, up = Rig().hovering(), PoseSetpoint((0, 0, 3))
    rig.fly(3, up)
    rig.autopilot.land()
    rig.fly(1, up)
    rig.fly(1.2)
    assert rig.mode == "landing"
    rig.fly(3, up)
    assert rig.mode == "position" and rig.position[2] > 2.7
    rig.autopilot.land()
    rig.fly(12, up)
    assert rig.mode == "disarmed"


def test_an_idle_joystick_does_not_start_the_motors_and_pushing_down_lands():
    rig = Rig().armed()
    rig.fly(1, VelocitySetpoint((1.0, 0.0, 0.0)))
    assert rig.mode == "ground"
    rig.fly(2, VelocitySetpoint((0.0, 0.0, 0.5)))
    assert rig.position[2] > 0.5
    rig.fly(5, VelocitySetpoint((0.0, 0.0, -0.5)))
    assert rig.mode == "ground" and rig.truth.on_ground


@pytest.mark.parametrize("command", [ROLLED, VelocitySetpoint((2.0, 0.0, 0.0))], ids=str)
def test_a_stream_that_stops_ends_in_a_hover_and_can_resume(command):
    rig = Rig(height=20).armed()
    rig.fly(1, command)
    rig.fly(0.9)
    assert rig.mode != "failsafe"
    rig.fly(6)
    assert rig.mode == "failsafe" and rig.autopilot.faults == ("commands stopped",)
    assert hypot(*rig.truth.velocity_m_s) < 0.05
    rig.fly(0.1, command)
    assert rig.mode != "failsafe" and rig.autopilot.faults == ()


def test_each_half_of_the_attitude_commands_lapses():
    rig = Rig(height=20).armed()
    rig.fly(0.5, ROLLED._replace(thrust_n=22.0))
    assert sum(rig.fly(1.5, ROLLED)[-1].thrusts_n) == pytest.approx(rig.vehicle.weight_n)
    rig.fly(2, AttitudeSetpoint(thrust_n=22.0))
    assert rig.mode == "attitude" and rig.tilt_deg < 1


def test_a_thrust_given_once_stays_while_attitudes_come():
    rig = Rig(height=20).armed()
    assert sum(rig.fly(3, ROLLED, AttitudeSetpoint(thrust_n=22.0))[-1].thrusts_n) == pytest.approx(
        22
    )


def test_on_the_ground_a_lapse_never_raises_the_thrust():
    rig = Rig().armed()
    rig.fly(1, AttitudeSetpoint(IDENTITY, 2.0))
    outputs = rig.fly(3, AttitudeSetpoint(IDENTITY)) + rig.fly(3)
    assert rig.mode == "ground" and max(sum(output.thrusts_n) for output in outputs) < 2.1


@pytest.mark.parametrize("plant", [{}, {"mass_scale": 0.6}, {"mass_scale": 1.3}], ids=str)
def test_without_position_it_hovers_and_then_comes_down(plant):
    rig = Rig(plant=plant).hovering()
    rig.fly(5, once=PoseSetpoint((0, 0, 5)))
    rig.lose_position()
    rig.fly(3.4)
    assert rig.mode == "failsafe" and rig.autopilot.faults == ("no position",)
    assert rig.position[2] == pytest.approx(5, abs=0.5)
    rig.fly(15)
    assert rig.mode == "disarmed" and rig.touchdown_m_s < 1.2


def test_a_position_that_comes_back_is_held():
    rig = Rig().hovering()
    rig.lose_position()
    rig.fly(2)
    rig.fix_filter = lambda fix: fix
    rig.fly(10)
    assert rig.mode == "failsafe" and rig.position == pytest.approx((0, 0, 1.5), abs=0.3)
    rig.fly(4, once=PoseSetpoint((1, 0, 2)))
    assert rig.mode == "position" and rig.position == pytest.approx((1, 0, 2), abs=0.05)


def test_a_frozen_fix_is_a_lost_one():
    rig, frozen = Rig().hovering(), []
    rig.fix_filter = lambda fix: (frozen or frozen.append(fix) or frozen)[0]
    rig.fly(1)
    assert rig.autopilot.faults == ("no position",)


def test_a_wild_fix_is_ignored_and_a_moved_frame_is_followed():
    rig = Rig().hovering()
    rig.fly(1, VelocitySetpoint(ZERO))

    def moved(fix):
        return fix._replace(position_m=(fix.position_m[0] + 50, *fix.position_m[1:]))

    for seconds in (0.04, 3):
        rig.fix_filter = moved
        rig.fly(seconds, VelocitySetpoint(ZERO))
        rig.fix_filter = lambda fix: fix
        rig.fly(2, VelocitySetpoint(ZERO))
    assert rig.position == pytest.approx((0, 0, 1.5), abs=0.1) and rig.largest_tilt_deg < 3


@pytest.mark.parametrize(
    "spoil",
    [
        lambda fix: fix._replace(velocity_m_s=ZERO),
        lambda fix: fix._replace(time_s=fix.time_s + 1.7e9),
        lambda fix: fix._replace(time_s=0.0),
    ],
    ids=["twist left empty", "another clock", "no stamp"],
)
def test_careless_odometry_still_flies(spoil):
    rig = Rig()
    rig.fix_filter = spoil
    rig.hovering().fly(6, once=PoseSetpoint((2, 0, 2)))
    assert rig.position == pytest.approx((2, 0, 2), abs=0.05)


def test_the_heading_comes_from_the_fixes_whatever_the_imus():
    def turned(sample):
        drift = about_z(2.5 + 0.002 * sample.time_s)
        return sample._replace(orientation_wxyz=multiply(drift, sample.orientation_wxyz))

    rig = Rig(imu_filter=turned).hovering()
    rig.fly(6, once=PoseSetpoint((2, 1, 2), IDENTITY))
    assert rig.position == pytest.approx((2, 1, 2), abs=0.05) and abs(rig.yaw_deg) < 0.5


def test_wind_is_cancelled_and_reported():
    rig = Rig().hovering()
    rig.plant.disturb(Disturbance(force_n=(3.0, 0.0, -2.0)))
    output = rig.fly(6)[-1]
    assert rig.position == pytest.approx((0, 0, 1.5), abs=0.03)
    assert output.disturbance_force_n == pytest.approx((3, 0, -2), abs=0.3)


@pytest.mark.parametrize(
    "command",
    [
        AttitudeSetpoint((0, 0, 0, 0)),
        AttitudeSetpoint(thrust_n=nan),
        PoseSetpoint((nan, 0, 0)),
        PoseSetpoint((9, 9, 9), (0, 0, 0, 0)),
        VelocitySetpoint((0, float("inf"), 0)),
        VelocitySetpoint(ZERO, nan),
        Trajectory((Waypoint(1, (9, 9, 9)), Waypoint(1, (8, 8, 8)))),
        Trajectory((Waypoint(1, (9, 9, 9), None, (nan, 0, 0)),)),
    ],
    ids=str,
)
def test_a_bad_command_is_dropped_and_counted(command):
    rig = Rig(height=5).armed()
    rig.fly(1, once=PoseSetpoint((0, 0, 5)))
    assert rig.fly(0.1, once=command)[-1].target_position_m == (0, 0, 5)
    assert rig.autopilot.dropped.total() == 1


@pytest.mark.parametrize("vehicle", ["x500", "crazyflie"])
@pytest.mark.parametrize("seed", [1, 2, 5, 6])
def test_touching_down_in_gusts_does_not_tip_it_over(vehicle, seed):
    rig = Rig(vehicle, plant={"gust_m_s": 3}, seed=seed).hovering()
    rig.autopilot.land()
    rig.fly(7)
    assert rig.mode == "disarmed" and rig.tilt_deg < 1


def test_a_command_that_came_just_before_land_does_not_end_the_landing():
    rig = Rig(height=5.0).armed()
    rig.autopilot.accept_setpoint(PoseSetpoint((3.0, 0.0, 5.0)))
    assert rig.autopilot.land().success
    rig.fly(0.1)
    assert rig.mode == "landing"
