"""Each link flies the plant through a scripted autopilot, and meets each way of losing control."""

from math import degrees, dist, radians

import numpy as np
import pytest
from support.drone import KINDS, crossed, largest_tilt_deg
from support.marks import slow
from support.mavlink_autopilots import SerialWire, UdpWire

from quat_control.rotations.floats import from_rpy, yaw_of
from quat_control.state import AttitudeSetpoint, ParamChange, PoseSetpoint

MAVLINK = KINDS[1:]
every_link = pytest.mark.parametrize("kind", KINDS)


def yaw_deg(truth):
    return degrees(yaw_of(truth.orientation_wxyz))


def furthest(truths, place):
    return max(dist(truth.position_m, place) for truth in truths)


def faults_of(drone):
    return {fault for output in drone.outputs for fault in output.faults}


def assert_handed_back(drone, cause, within_s=0.3):
    """The heartbeat stops soon and for good, and the autopilot keeps the vehicle up."""
    fmu, start, place = drone.fmu, drone.now, drone.fmu.position
    truths = drone.fly(2.0)
    assert drone.stage == "shadow" and cause in drone.bridge.cause
    assert fmu.beat_s - start < within_s
    assert fmu.armed and fmu.mode in ("pilot", "hold", "loiter")
    assert furthest(truths, place) < 0.5 and largest_tilt_deg(truths) < 15


@pytest.mark.parametrize(
    ("kind", "wire", "landing_s"),
    [
        ("px4", None, 3.0),  # So long does PX4 take to see a landing with an invalid rangefinder.
        ("mavlink-px4", UdpWire, 0.7),
        ("mavlink-arducopter", SerialWire, 0.7),
        slow("px4", None, 0.7),
        slow("mavlink-px4", SerialWire, 3.0),
        slow("mavlink-arducopter", UdpWire, 0.7),
    ],
)
def test_a_whole_flight(make, kind, wire, landing_s):
    drone = make(kind, wire=wire, mass_scale=1.1).hovering()
    fmu = drone.fmu
    fmu.landing_s = landing_s
    assert fmu.mode == "offboard" and dist(fmu.position, (0, 0, 1.5)) < 0.15
    assert max(truth.velocity_m_s[2] for truth in fmu.truths) < 1.4  # It did not leap.
    drone.tell(PoseSetpoint((2, -1, 2), from_rpy(0, 0, radians(30))))
    drone.fly(7)
    assert dist(fmu.position, (2, -1, 2)) < 0.1
    assert yaw_deg(fmu.truths[-1]) == pytest.approx(30, abs=1)
    if kind != "px4":
        assert drone.outputs[-1].disturbance_torque_nm == (0, 0, 0)
    assert drone.request("land").success
    drone.fly(12, lambda: drone.stage == "shadow")
    assert furthest(drone.fly(4, lambda: not fmu.armed), fmu.position) < 0.01
    # On MAVLink, a disarming that we did not ask for shows only in the next heartbeat.
    drone.fly(1.1 if kind == "mavlink-px4" and landing_s > 2.0 else 0.3)
    assert not fmu.armed and fmu.position[2] < 0.02 and drone.stage == "shadow"
    unseen = kind == "mavlink-arducopter" or landing_s > 2.0  # Then its own Land mode ends it.
    assert [number for number, _, _ in fmu.requests] == [176, 400, 176 if unseen else 400]
    assert largest_tilt_deg(fmu.truths) < 30
    assert drone.outputs[-1].mode == "disarmed" and faults_of(drone) == set()


@every_link
def test_shadow_commands_nothing_and_control_is_taken_where_the_vehicle_is(make, kind):
    drone = make(kind)
    fmu = drone.fmu
    fmu.pilot_flies_to((2, 1, 2))
    drone.fly(4)
    assert fmu.beats == 0 and fmu.requests == []
    assert sum(drone.outputs[-1].thrusts_n) == pytest.approx(fmu.vehicle.weight_n, rel=0.05)
    if kind != "px4":
        theirs = {round(command.time_s, 3): command for command in drone.theirs if command.thrust_n}
        pairs = [(o, theirs[t]) for o in drone.outputs if (t := round(o.time_s, 3)) in theirs]
        for axis in (0, 1):
            rates = [(a.target_rate_rad_s[axis], b.rate_rad_s[axis]) for a, b in pairs]
            assert np.corrcoef(np.transpose(rates))[0, 1] > 0.5
        for time_s, command in theirs.items():
            aimed_at = fmu.rate_targets[round(1e3 * time_s)]
            assert command.rate_rad_s == pytest.approx(aimed_at, abs=1e-3)
    assert drone.control() == (True, "in control, holding its position")
    assert furthest(drone.fly(3), (2, 1, 2)) < 0.1 and fmu.mode == "offboard"
    assert drone.control(False).success
    assert_handed_back(drone, "")
    assert faults_of(drone) == set()


@every_link
def test_a_hover_at_the_height_of_the_origin_is_not_taken_for_the_ground(make, kind):
    drone = make(kind)
    drone.fmu.reset_estimator(0.0, (0, 0, 2.0))
    drone.fly(0.2)
    drone.fmu.pilot_flies_to((0, 0, 2))
    drone.fly(4)
    assert abs(drone.outputs[-1].position_m[2]) < 0.1
    assert drone.control().success
    assert furthest(drone.fly(1.5), (0, 0, 2)) < 0.1


@every_link
def test_without_a_position_it_idles_on_the_ground_and_is_refused_in_the_air(make, kind):
    drone = make(kind)
    fmu = drone.fmu
    fmu.located = False
    fmu.armed = True
    drone.fly(1.5)
    assert drone.control() == (True, "in control, idling on the ground")
    drone.fly(1)
    assert max(fmu.plant.actuators.speeds_rad_s) < 1.5 * fmu.vehicle.motors.min_speed_rad_s
    fmu.pilot_flies_to((0, 0, 1))
    drone.fly(2)
    assert drone.control() == (False, "there is no position to hold")


@every_link
def test_a_refused_arm_is_reported_and_not_repeated(make, kind):
    drone = make(kind)
    drone.fmu.refuses_arming = True
    reply = drone.control()
    assert not reply.success and "would not arm: rejected" in reply.message
    assert kind == "px4" or "compass" in reply.message
    start = drone.now
    drone.fly(2)
    assert drone.fmu.requests[1:] == [(400, 1, 0)] and drone.fmu.beat_s - start < 0.05
    assert drone.controller.params.output.shadow and drone.outputs[-1].mode == "disarmed"


@every_link
def test_it_does_not_arm_a_vehicle_that_would_leap(make, kind):
    drone = make(kind)
    reply = drone.control(stream=AttitudeSetpoint(thrust_n=30.0))
    assert not reply.success and "told to fly" in reply.message
    assert drone.fmu.requests == []


@every_link
def test_the_pilot_wins_and_switching_back_gives_us_nothing(make, kind):
    drone = make(kind).hovering()
    asked = len(drone.fmu.requests)
    drone.fmu.switch("pilot")
    assert_handed_back(drone, "another mode", within_s=0.15)
    assert drone.fmu.mode == "pilot"
    drone.fmu.switch("offboard")
    drone.fly(1.2)
    assert drone.fmu.commanded_s < 0 and len(drone.fmu.requests) == asked
    assert drone.stage == "shadow" and drone.controller.params.output.shadow


@pytest.mark.parametrize("kind", KINDS[:2])
def test_a_change_of_mode_while_control_is_being_taken_ends_it(make, kind):
    drone, replies = make(kind), []
    drone.bridge.take(replies.append)
    drone.fly(0.5)
    drone.fmu.switch("hold")
    drone.fly(2)
    assert replies == [(False, "the autopilot is in another mode")] and drone.fmu.requests == []


@pytest.mark.parametrize(("kind", "gap_s"), crossed(KINDS, [0.25, 3.0]))
def test_a_link_that_drops_and_returns_leaves_the_autopilot_in_charge(make, kind, gap_s):
    drone = make(kind, curve=0.3).hovering()
    fmu, start, asked = drone.fmu, drone.now, len(drone.fmu.requests)
    fmu.connected = False
    truths = drone.fly(gap_s)
    fmu.connected = True
    truths += drone.fly(2)
    assert drone.stage == "shadow" and "no attitude" in drone.bridge.cause
    # A mode is asked for only if it is heard to be still in ours, as ArduCopter always is.
    mode = "loiter" if kind == "mavlink-arducopter" else "hold" if gap_s < 0.5 else "failsafe"
    assert fmu.mode == mode and fmu.beat_s <= start
    assert len(fmu.requests) == asked + (mode != "failsafe")
    assert min(truth.position_m[2] for truth in truths) > 1.0
    drone.fly(1.5)
    assert drone.control().success


@pytest.mark.parametrize(
    ("kind", "event"), crossed(KINDS, ["disarm", "kill", "dies", "restarts", "shadow", "ctrl-c"])
)
def test_trouble_on_our_side_hands_back_and_never_stops_the_motors(make, kind, event):
    drone = make(kind).hovering(3.0)
    cause = "stopped"
    if event == "dies":
        drone.controller = None
    elif event == "restarts":
        drone.start_controller()
    elif event == "shadow":
        drone.tell(ParamChange({"output.shadow": True}))
        cause = "output.shadow"
    elif event == "ctrl-c":
        drone.bridge.stop(cause := "shutting down")
    else:
        drone.request(event)
    assert_handed_back(drone, cause)
    if event == "kill":
        assert "killed" in drone.control().message
    elif event != "dies":
        assert drone.controller.params.output.shadow and drone.outputs[-1].mode != "disarmed"


@pytest.mark.parametrize("kind", MAVLINK)
def test_a_controller_that_dies_in_a_turn_does_not_leave_the_vehicle_rolling(make, kind):
    drone = make(kind).hovering()
    drone.tell(AttitudeSetpoint(from_rpy(0.5, 0, 2.0)))
    drone.fly(0.1)
    drone.controller = None
    assert largest_tilt_deg(drone.fly(0.7)) < 30


def test_px4_is_flown_until_it_has_taken_over(make):
    drone = make("px4").hovering()
    drone.fmu.refuses_hold = True
    assert drone.control(False).success
    assert drone.fmu.mode == "failsafe" and drone.fmu.frozen_s < 0.03


@every_link
def test_an_estimator_reset_does_not_move_the_vehicle(make, kind):
    drone, twin = make(kind).hovering(), make(kind).hovering()
    twin.fly(1.5)
    twin.fly(2)
    drone.fly(1.5)
    before, first = drone.fmu.truths[-1], len(drone.outputs)
    drone.fmu.reset_estimator(radians(40), (0.6, -3.0, 0.4))
    truths = drone.fly(2)
    assert furthest(truths, before.position_m) < 0.04
    assert max(abs(yaw_deg(truth) - yaw_deg(before)) for truth in truths) < 1
    thrusts, unreset = (
        [sum(out.thrusts_n) for out in one.outputs[first:]] for one in (drone, twin)
    )
    assert thrusts == pytest.approx(unreset, rel=0.005)
    drone.tell(PoseSetpoint((1, 0, 1.5)))
    drone.fly(5)
    assert dist(drone.fmu.position, (1, 0, 1.5)) < 0.06 and faults_of(drone) == set()


@every_link
def test_a_position_that_the_autopilot_no_longer_trusts_is_not_flown_on(make, kind):
    drone = make(kind).hovering()
    drone.fmu.located = False
    drone.fly(1)
    assert drone.outputs[-1].mode == "failsafe" and drone.stage == "in control"


@pytest.mark.parametrize("kind", MAVLINK)
def test_a_reboot_ends_control_and_the_streams_are_asked_for_again(make, kind):
    drone = make(kind)
    assert drone.control().success
    drone.fmu.reboot()
    drone.fly(4)
    assert drone.stage == "shadow" and not drone.fmu.armed
    assert drone.outputs[-1].time_s == pytest.approx(4, abs=0.1)
    assert drone.control().success


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        ("mavlink-arducopter", "GUID_OPTIONS", 4),
        ("mavlink-arducopter", "GUID_TIMEOUT", 3),
        ("mavlink-arducopter", "MOT_SPOOL_TIME", 1.5),
        ("mavlink-px4", "COM_OF_LOSS_T", 5),
        ("mavlink-px4", "MAV_FWDEXTSP", 0),
        ("mavlink-px4", "COM_OBL_RC_ACT", 7),
    ],
)
def test_an_unsafe_autopilot_parameter_is_refused_by_name(make, kind, name, value):
    drone = make(kind)
    drone.fmu.params[name] = value
    drone.fly(1.1)
    reply = drone.control()
    assert not reply.success and name in reply.message and drone.fmu.beats == 0


def test_a_vehicle_file_that_misses_the_hover_thrust_is_refused_in_the_air(make):
    drone = make("mavlink-arducopter", mass_scale=1.4)
    drone.fmu.pilot_flies_to((0, 0, 1))
    drone.fly(6)
    reply = drone.control()
    assert not reply.success and "of the weight" in reply.message
