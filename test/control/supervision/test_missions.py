"""What a mission is told, and the requests `hold` and `return_home`."""

from math import dist, hypot, nan

import pytest
from support.rig import Rig

from quat_control.rotations.floats import about_z, exp
from quat_control.sim.plant.truth import Disturbance
from quat_control.state import (
    AttitudeSetpoint,
    PoseSetpoint,
    Trajectory,
    VelocitySetpoint,
    Waypoint,
)

QUICK = {"imu.rate_hz": 100}
AWAY = PoseSetpoint((3.0, -2.0, 2.0), about_z(1.5))


def status(rig):
    return rig.autopilot.status


def finish(rig, activity, seconds=15.0, **commands):
    rig.fly(0.02, **commands)
    assert (status(rig).activity, status(rig).done) == (activity, False)
    rig.fly(seconds, until=lambda: status(rig).done, stream=commands.get("stream"))
    assert (status(rig).activity, status(rig).done) == (activity, True)


def answer(rig):
    return status(rig).command, status(rig).accepted, status(rig).answer


@pytest.fixture
def rig():
    rig = Rig(plant=QUICK).armed()
    assert (status(rig).activity, status(rig).done) == ("idle", True)
    rig.autopilot.takeoff()
    finish(rig, "takeoff")
    return rig


def test_each_move_is_done_once_the_vehicle_is_truly_there(rig):
    assert dist(rig.position, (0.0, 0.0, 1.5)) < 0.12
    finish(rig, "pose", once=AWAY)
    assert dist(rig.position, AWAY.position_m) < 0.12 and abs(rig.yaw_deg - 85.9) < 4
    assert dist(status(rig).position_m, rig.position) < 0.05
    assert status(rig).yaw_deg == pytest.approx(rig.yaw_deg, abs=2)
    rig.fly(0.3, stream=AWAY, until=lambda: not status(rig).done)
    assert status(rig).done

    start_s, there = rig.truth.time_s, AWAY.position_m
    loop = Waypoint(0.0, there), Waypoint(1.5, (3.0, -1.0, 2.0)), Waypoint(3.0, there)
    finish(rig, "trajectory", once=Trajectory(loop))
    assert rig.truth.time_s > start_s + 3.0  # Though it began at its end.
    rig.autopilot.land()
    finish(rig, "land")
    assert rig.mode == "disarmed"


def test_hold_brakes_and_a_stream_cannot_end_it_until_it_pauses(rig):
    rig.fly(1.5, stream=VelocitySetpoint((2.0, 0.0, 0.0)))
    rig.autopilot.accept_setpoint(VelocitySetpoint((2.0, 0.5, 0.0)))  # Still waiting.
    assert rig.autopilot.hold() == (True, "holding")
    x = rig.position[0]
    finish(rig, "hold", stream=VelocitySetpoint((2.0, 1.0, 0.0)))
    assert 0.3 < rig.position[0] - x < 1.5
    assert answer(rig)[:2] == ("command_velocity", False)
    rig.fly(1.5)
    assert (rig.mode, status(rig).faults) == ("position", ())
    rig.fly(0.1, stream=VelocitySetpoint((2.0, 1.0, 0.0)))
    assert status(rig).activity == "velocity"


def test_a_move_that_was_held_can_be_sent_again(rig):
    rig.fly(0.5, once=AWAY)
    rig.autopilot.hold()
    rig.fly(1.0)
    finish(rig, "pose", once=AWAY)


def test_hold_ends_a_landing_and_attitude_mode(rig):
    rig.autopilot.land()
    rig.fly(0.5)
    assert rig.autopilot.hold().success
    finish(rig, "hold")
    rig.fly(0.5, stream=AttitudeSetpoint(exp(0.2, 0.0, 0.0)))
    assert rig.autopilot.hold().success
    finish(rig, "hold")
    assert rig.position[2] > 0.8


@pytest.mark.parametrize("height_m", [0.4, 2.0])
def test_it_returns_at_a_safe_height_in_wind_under_a_stream_and_disarms(rig, height_m):
    away = PoseSetpoint((3.0, -2.0, height_m))
    rig.plant.disturb(Disturbance(force_n=(1.5, 0.5, 0.0)))
    finish(rig, "pose", stream=away)
    first = len(rig.truths)
    assert rig.autopilot.return_home() == (True, "returning home")
    finish(rig, "return_home", stream=away)
    assert (rig.mode, status(rig).faults) == ("disarmed", ())
    assert hypot(*rig.position[:2]) < 0.15 and rig.touchdown_m_s < 0.7
    way = [truth.position_m for truth in rig.truths[first:]]
    heights = [z for x, y, z in way if 0.5 < hypot(x, y) < 3.0]
    assert heights == pytest.approx([max(height_m, 1.0)] * len(heights), abs=0.2)


def test_a_command_ends_the_return_and_a_lost_position_does_too(rig):
    rig.fly(2.0, once=AWAY)
    rig.autopilot.return_home()
    rig.fly(0.5)
    finish(rig, "pose", once=PoseSetpoint((0.0, 0.0, 1.5)))  # Over home, and it does not land.
    rig.fly(2.0, once=AWAY)
    rig.autopilot.return_home()
    rig.lose_position()
    rig.fly(1.0)
    assert (rig.mode, status(rig).activity) == ("failsafe", "failsafe")
    for request in (rig.autopilot.hold, rig.autopilot.return_home):
        assert request().message.startswith("no position")


def test_neither_request_lifts_a_vehicle_off_the_ground():
    rig = Rig(plant=QUICK)
    assert rig.autopilot.hold() == rig.autopilot.return_home() == (False, "not armed")
    rig.armed().autopilot.takeoff()
    rig.fly(0.02)
    assert rig.autopilot.hold() == (True, "staying on the ground")
    rig.fly(0.5)
    assert rig.autopilot.return_home().success
    finish(rig, "return_home")
    assert rig.mode == "disarmed" and max(truth.position_m[2] for truth in rig.truths) < 0.01


def test_every_command_is_answered_and_a_refusal_says_why():
    rig = Rig(plant=QUICK)
    rig.fly(1.2, once=AWAY)
    assert answer(rig) == ("command_pose", False, "not armed")
    rig.armed()
    assert answer(rig) == ("arm", True, "armed, idling on the ground")
    rig.fly(0.02, once=PoseSetpoint((1.0, 0.0, 0.0)))
    assert answer(rig) == ("command_pose", False, "on the ground, and it does not lead upward")
    points = [Waypoint(0.01 * index, (0.0, 0.0, 1.0)) for index in range(1200)]
    points[-1] = Waypoint(12.0, (nan, 0.0, 1.0))
    rig.fly(0.05, once=Trajectory(tuple(points)))
    assert answer(rig) == (
        "command_trajectory",
        False,
        "trajectory position is NaN or out of range",
    )
    rig.fly(0.05, once=Trajectory(tuple(points[:-1])))
    assert answer(rig) == ("command_trajectory", True, "accepted")
    assert status(rig).command_count == 5
