"""Sticks and `cmd_vel`, flown on the simulated plant."""

from contextlib import suppress
from math import hypot, nan

import pytest
from support.rig import Rig

from quat_control.errors import InputError
from quat_control.mission.pilot import BRAKE, STILL, Pilot, StickParams
from quat_control.rotations.floats import about_z

CENTRE, FORWARD = [0.0] * 6, [0.0, 0.0, 1.0, 0.0, 1.0, 1.0]  # Triggers rest at 1.
DEAD_MAN, ARM, TAKEOFF, LAND = 4, 7, 3, 0


def buttons(*pressed):
    return [int(index in pressed) for index in range(11)]


def joy(axes, *pressed):
    return lambda pilot, now_s: pilot.hear_joy(axes, buttons(*pressed), now_s)


def twist(*velocity):
    return lambda pilot, now_s: pilot.hear_twist(velocity, 0.0, now_s)


def silence(pilot, now_s):
    return None


def fly(rig, pilot, hear, seconds):
    """Do as the node does, at 20 Hz."""
    for _ in range(round(20 * seconds)):
        with suppress(InputError):
            for action in hear(pilot, rig.truth.time_s) or ():
                if getattr(rig.autopilot, action)().success and action != "arm":
                    pilot.stand_by()
        rig.fly(0.05, once=pilot.command(rig.truth.time_s))


@pytest.mark.parametrize(
    ("push", "let_go", "within_m"),
    [
        (joy(FORWARD, DEAD_MAN), joy(FORWARD), 0.8),
        (joy(FORWARD, DEAD_MAN), silence, 1.6),
        (joy(FORWARD, DEAD_MAN), joy([nan] * 6, DEAD_MAN), 0.8),
        (joy(FORWARD, DEAD_MAN), joy([1.0], DEAD_MAN), 0.8),
        (twist(1.5, 0.0, 0.0), twist(0.0, 0.0, 0.0), 0.8),
        (twist(1.5, 0.0, 0.0), twist(nan, 0.0, 0.0), 0.8),
        (twist(1.5, 0.0, 0.0), silence, 1.6),
    ],
)
def test_letting_go_brakes_and_is_no_fault(push, let_go, within_m):
    rig = Rig(height=5.0, q=about_z(1.57), plant={"imu.rate_hz": 100}).armed()
    pilot = Pilot(StickParams())
    fly(rig, pilot, push, 2.0)
    assert rig.truth.velocity_m_s == pytest.approx((0.0, 1.5, 0.0), abs=0.15)  # Along its nose.
    north_m = rig.position[1]
    fly(rig, pilot, let_go, 3.0)
    assert rig.position[1] - north_m < within_m and hypot(*rig.truth.velocity_m_s) < 0.1
    assert not any(output.faults for output in rig.outputs)
    assert (rig.mode, rig.autopilot.status.activity) == ("position", "hold")
    fly(rig, pilot, push, 0.1)
    assert rig.autopilot.status.activity == "velocity"


def test_buttons_fly_a_whole_flight_and_letting_go_ends_neither_take_off_nor_landing():
    rig, pilot = Rig(plant={"imu.rate_hz": 100}), Pilot(StickParams())
    for hear in (joy(CENTRE, DEAD_MAN, ARM), joy(CENTRE), joy(CENTRE, ARM), joy(CENTRE)):
        fly(rig, pilot, hear, 0.1)  # Stuck from the start; and then with no dead man's button.
    fly(rig, pilot, joy(FORWARD, DEAD_MAN, ARM), 0.1)
    assert rig.mode == "disarmed"
    for pressed in ((), (ARM,), (TAKEOFF,)):
        fly(rig, pilot, joy(CENTRE, DEAD_MAN, *pressed), 0.1)
    fly(rig, pilot, joy(CENTRE), 3.0)
    assert rig.position[2] == pytest.approx(1.5, abs=0.1)
    fly(rig, pilot, joy(FORWARD, DEAD_MAN), 0.5)
    fly(rig, pilot, joy(FORWARD, DEAD_MAN, LAND), 1.5)
    fly(rig, pilot, joy(CENTRE, DEAD_MAN), 5.5)
    assert rig.mode == "disarmed" and not any(output.faults for output in rig.outputs)


def test_each_stick_has_its_sign_its_scale_and_its_dead_zone():
    pilot = Pilot(StickParams(left_m_s=-2.0))
    pilot.hear_joy([-1.0, 0.54, 0.0, 7.0, 0.05], buttons(DEAD_MAN), 0.0)
    velocity, turn, heading_frame = pilot.command(0.0)
    assert (*velocity, turn, heading_frame) == pytest.approx((0.0, -2.0, 0.4, -1.0, True))


def test_the_joystick_overrides_cmd_vel_and_an_idle_one_sends_nothing():
    pilot = Pilot(StickParams())
    pilot.hear_joy(FORWARD, buttons(), 0.0)
    pilot.hear_twist((0.0, 0.0, 0.0), 0.0, 0.0)
    assert pilot.command(0.0) is None
    pilot.hear_twist((1.0, 0.0, 0.0), 0.0, 0.1)
    assert pilot.command(0.1).velocity_m_s == (1.0, 0.0, 0.0)
    pilot.hear_joy(CENTRE, buttons(DEAD_MAN), 0.2)
    assert [pilot.command(t) for t in (0.2, 0.8, 0.95, 1.0)] == [STILL, STILL, BRAKE, None]
