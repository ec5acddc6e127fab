"""Mishaps beyond those of `benchmarks/mishaps.py`: each is survived, and named rightly."""

from copy import deepcopy
from functools import cache
from math import cos, hypot, sin

import pytest
from support.mishaps import JUDGE
from support.rig import Rig

from quat_control.control import faults
from quat_control.state import AttitudeSetpoint, PoseSetpoint

add, multiply, turned, yaw = JUDGE.add, JUDGE.multiply, JUDGE.turned, JUDGE.yaw
CARRIES_ON = ["position"]
COMES_DOWN = ["position", "failsafe", "ground", "disarmed"]


@cache
def _hovering(source):
    flight = JUDGE.Flight(0)
    flight.source = source
    return flight.hover(2)


def hovering(source="odom"):
    return deepcopy(_hovering(source))


def changed(vector, axis, change):
    return tuple(change(value) if i == axis else value for i, value in enumerate(vector))


def spoil_fix(flight, **changes):
    """Each change takes a field's value, and the time since now."""
    flight.fix = _spoiling(flight, changes)


def spoil_imu(flight, **changes):
    flight.imu = _spoiling(flight, changes)


def _spoiling(flight, changes):
    start_s = flight.t
    return lambda item: item._replace(
        **{name: how(getattr(item, name), flight.t - start_s) for name, how in changes.items()}
    )


def until_down(flight):
    return flight.run(20, lambda: flight.modes[-1] in ("disarmed", "killed")).run(0.1)


def assert_survived(flight, named, modes, **limits):
    flight.safe(**limits)
    assert [check for check in flight.checks if not check[1] <= check[2]] == []
    assert (flight.faults, flight.modes) == (set(named), modes)


# Fixes.


def test_a_mirrored_fix_is_given_up_soon_after_take_off():
    flight = JUDGE.Flight(0)

    def mirrored(vector, _):
        return changed(vector, 1, lambda y: -y)

    spoil_fix(flight, position_m=mirrored, velocity_m_s=mirrored)
    flight.run(0.5).pilot.arm()
    flight.run(0.2).mark()
    flight.pilot.takeoff()
    named = [faults.FIX_DIVERGES, faults.NO_POSITION]
    assert_survived(until_down(flight), named, COMES_DOWN, travel=5, climb=4)


def test_a_pose_that_runs_away_is_not_chased():
    spoil_fix(flight := hovering("pose"), position_m=lambda p, t: add(p, (1.2, -0.9, 0), t))
    named = [faults.FIX_DIVERGES, faults.NO_POSITION]
    assert_survived(until_down(flight), named, COMES_DOWN, travel=4, fault_s=2)


def test_a_slow_drift_is_shown_up_by_the_fix_s_own_velocity():
    spoil_fix(flight := hovering(), position_m=lambda p, t: add(p, (0.3, 0.2, 0), t))
    assert_survived(flight.run(6), [faults.FIX_DRIFTS], CARRIES_ON, travel=1, fault_s=3)


def test_a_height_that_freezes_alone_is_found():
    height = (flight := hovering()).p[2]
    spoil_fix(flight, position_m=lambda p, _: (*p[:2], height))
    named = [faults.FIX_FROZEN, faults.NO_POSITION]
    assert_survived(until_down(flight), named, COMES_DOWN, travel=1, fault_s=0.5)


def test_a_frozen_pose_with_noise_on_it_is_found_by_the_imu():
    place = (flight := hovering("pose").move()).p
    spoil_fix(flight, position_m=lambda *_: flight.noisy(place, 0.003))
    named = [faults.FIX_DIVERGES, faults.NO_POSITION]
    assert_survived(until_down(flight), named, COMES_DOWN, travel=4, fault_s=2)


def test_after_a_jump_a_stream_of_the_old_target_does_not_move_it():
    target = PoseSetpoint((flight := hovering()).p)
    flight.stream = lambda: target
    spoil_fix(flight.run(0.5), position_m=lambda p, _: add(p, (3, -2, 1)))
    modes = ["position", "failsafe"]
    assert_survived(flight.run(5), [faults.FIX_JUMPED], modes, travel=0.4, climb=0.4)


def test_another_body_does_not_show_the_hop():
    flight = hovering("pose")
    spoil_fix(flight, position_m=lambda *_: flight.noisy((0, 0, 1), 0.003))
    named = [faults.FIX_JUMPED, faults.FIX_DETACHED, faults.NO_POSITION]
    assert_survived(until_down(flight), named, COMES_DOWN, travel=2, fault_s=1)


def test_a_negated_velocity_is_left_out():
    spoil_fix(flight := hovering(), velocity_m_s=lambda v, _: add((0, 0, 0), v, -1))
    assert_survived(flight.move().run(4), [faults.FIX_VELOCITY], CARRIES_ON, travel=2.5, climb=0.5)


def test_a_heading_that_drifts_is_not_followed():
    spoil_fix(flight := hovering(), orientation_wxyz=lambda q, t: multiply(yaw(0.3 * t), q))
    assert_survived(flight.run(4), [faults.FIX_HEADING], CARRIES_ON, travel=0.3)


# The IMU.


@pytest.mark.parametrize(
    ("fault", "axis", "change"),
    [
        (faults.GYRO_REVERSED, 1, lambda rate: -rate),
        (faults.GYRO_DISAGREES, 0, lambda rate: rate + 1),
        (faults.GYRO_STUCK, 2, lambda rate: 0.0),
    ],
)
def test_a_bad_gyro_axis_is_named_and_replaced(fault, axis, change):
    spoil_imu(flight := hovering(), rate_rad_s=lambda rates, _: changed(rates, axis, change))
    assert_survived(flight.run(4), [fault.format("xyz"[axis])], CARRIES_ON, travel=1.5)
    assert hypot(*flight.w) < 0.7


def test_a_frozen_orientation_gives_way_to_our_estimate():
    frozen = (flight := hovering().move()).q
    spoil_imu(flight, orientation_wxyz=lambda *_: frozen)
    assert_survived(flight.run(4), [faults.ORIENTATION_FROZEN], CARRIES_ON, travel=3, fault_s=2)


@pytest.mark.parametrize("roll", [lambda t: 0.3, lambda t: 0.025 * t], ids=["leaps", "drifts"])
def test_so_does_one_that_turns_by_itself(roll):
    spoil_imu(flight := hovering(), orientation_wxyz=lambda q, t: turned(q, (2 * roll(t), 0, 0)))
    assert_survived(flight.run(4), [faults.ORIENTATION_WRONG], CARRIES_ON, travel=1)


@pytest.mark.parametrize(
    ("fault", "change"),
    [
        (faults.ACCEL_BIASED, lambda a, _: add(a, (2, -1, 1.5))),
        (faults.ACCEL_NUMB, lambda a, _: add((0, 0, 0), a, 1 / JUDGE.G)),
        (faults.ACCEL_STUCK, lambda a, _: (*a[:2], min(a[2], 8.0))),
    ],
)
def test_it_holds_and_lands_without_a_bad_accelerometer(fault, change):
    spoil_imu(flight := hovering(), accel_m_s2=change)
    flight.run(3).pilot.land()
    modes = ["position", "landing", "ground", "disarmed"]
    assert_survived(until_down(flight), [fault], modes, travel=1.5, climb=1, fault_s=2)


# The result.


def test_a_blind_descent_ends_on_a_slope():
    flight = hovering()
    flight.slope, flight.floor, flight.source = 0.2, -0.4, "none"
    assert_survived(until_down(flight), [faults.NO_POSITION], COMES_DOWN, travel=2)
    assert flight.tilt < 16


def test_a_gale_ends_the_command():
    flight = hovering()
    flight.lift = (18, 0, 0)
    flight.run(3, lambda: bool(flight.faults))
    assert (flight.faults, flight.modes) == ({faults.ERROR_GROWS}, ["position", "failsafe"])


def test_a_load_too_heavy_to_keep_up_is_landed():
    flight = hovering()
    flight.mass = 1.68 * JUDGE.MASS
    until_down(flight).safe(fault_s=8)
    assert all(value <= limit for _, value, limit in flight.checks)
    assert faults.THRUST_GONE in flight.faults and flight.modes[-1] == "disarmed"


def test_strong_motors_with_no_fix_and_no_command_do_not_climb_away():
    flight = JUDGE.Flight(0)
    flight.source, flight.health = "none", [1.15] * 4
    flight.run(1).pilot.arm()
    flight.mark()
    modes = ["attitude", "failsafe", "ground", "disarmed"]
    assert_survived(until_down(flight.run(0.1)), [faults.UNBIDDEN_CLIMB], modes, climb=5)


def test_zero_thrust_that_stops_coming_in_a_hand_stays_low():
    flight = JUDGE.Flight(0).aloft(1.2)
    flight.stream = lambda: AttitudeSetpoint(flight.q, 0.0)
    assert flight.run(0.2).pilot.arm().success
    spoil_imu(
        flight,
        rate_rad_s=lambda rates, t: add(rates, (0, 0, 0.5 * sin(5 * t))),
        orientation_wxyz=lambda q, t: multiply(q, yaw(0.1 - 0.1 * cos(5 * t))),
    )
    flight.run(1).stream = None
    thrusts_n = []
    flight.run(3, lambda: thrusts_n.append(JUDGE.KF * sum(s * s for s in flight.sent[-1])))
    assert max(thrusts_n) < 0.4 * JUDGE.MASS * JUDGE.G
    assert (flight.faults, flight.modes[-1]) == ({faults.NO_COMMAND}, "ground")


# Requests.


def test_the_replies_to_take_off():
    flight = JUDGE.Flight(0).run(0.5)
    assert flight.pilot.takeoff() == (False, "not armed")
    flight.pilot.arm()
    assert flight.run(0.2).pilot.takeoff() == (True, "climbing 1.5 m")
    assert flight.run(0.02).pilot.takeoff() == (True, "already taking off")
    assert flight.run(2).pilot.takeoff() == (False, "already flying")
    flight.source = "none"
    assert flight.run(0.7).pilot.takeoff().message.startswith("no position")


def test_it_takes_off_from_a_table():
    flight = JUDGE.Flight(0)
    flight.floor, flight.p = 0.8, (0.0, 0.0, 0.8)
    assert flight.run(0.5).pilot.arm().message == "armed, holding level"
    assert flight.run(0.1).pilot.takeoff().success
    assert flight.run(4).p[2] == pytest.approx(2.3, abs=0.1)


def test_an_accelerometer_in_g_is_refused_until_it_is_turned_off():
    spoil_imu(flight := JUDGE.Flight(0), accel_m_s2=lambda a, _: add((0, 0, 0), a, 1 / JUDGE.G))
    reply = flight.run(1).pilot.arm()
    assert not reply.success and "reads 1.0 m/s^2 upward" in reply.message
    flight.set(estimator__use_accelerometer=False)
    assert flight.run(0.1).pilot.arm().success


def test_a_gyro_bias_too_small_to_be_named_does_not_keep_the_motors_running():
    rig = Rig(plant={"imu.rate_hz": 100}).hovering()
    rig.imu_filter = lambda s: s._replace(rate_rad_s=tuple(x - 0.283 for x in s.rate_rad_s))
    rig.fly(1.0)
    rig.autopilot.land()
    rig.fly(12.0, until=lambda: rig.mode == "disarmed")
    assert rig.mode == "disarmed" and rig.tilt_deg < 3
