"""Rules of the real autopilots that a simple link would break. The scripted ones enforce each."""

from dataclasses import replace
from math import dist

import numpy as np
import pytest
from support.drone import KINDS, largest_tilt_deg
from support.marks import slow

from quat_control.state import RatesSetpoint
from quat_control.vehicle import ThrustCurve, load_vehicle

PX4, MAVLINK_PX4, ARDUCOPTER = KINDS
every_link = pytest.mark.parametrize("kind", KINDS)
ALOFT_S = 2.0  # Of a take-off, by when the vehicle is over a metre up.


@pytest.mark.parametrize("heard", [slow(True), False])
def test_px4_is_not_left_rolling_while_it_starts_its_attitude_loop(make, heard):
    drone = make(MAVLINK_PX4).hovering(ALOFT_S)
    drone.fly(0.1, stream=RatesSetpoint((1.2, 0.0, 0.0), drone.fmu.vehicle.weight_n))
    if heard:
        drone.controller = None
    else:  # So no mode is asked for, which would have started that loop at once.
        drone.fmu.muted = True
    assert largest_tilt_deg(drone.fly(1.0)) < 35


@pytest.mark.parametrize("exported", [False, True])
def test_vibration_does_not_fold_into_the_rate_loop(make, exported):
    hidden = ["sensor_combined" if exported else "vehicle_angular_velocity"]
    drone = make(PX4, hidden=hidden, **{"imu.vibration": "measured"}).hovering(ALOFT_S)
    assert largest_tilt_deg(drone.fly(1.0)) < 2
    assert ("add /fmu/out/vehicle_angular_velocity" in drone.bridge.warning()) != exported


def test_a_px4_that_does_not_export_its_land_detector_is_told_what_to_add(make):
    reply = make(PX4, hidden=["vehicle_land_detected"]).control()
    assert not reply.success and "add /fmu/out/vehicle_land_detected" in reply.message


def test_an_arducopter_that_cannot_take_off_by_thrust_is_refused_on_the_ground(make):
    reply = make(ARDUCOPTER, version=(4, 5)).control()
    assert not reply.success and "ArduCopter 4.5" in reply.message and "4.6" in reply.message


@every_link
def test_undoing_the_kill_switch_after_a_fall_does_not_launch_the_vehicle(make, kind):
    drone = make(kind).hovering(ALOFT_S)
    fmu = drone.fmu
    fmu.killed = True
    drone.fly(0.35)
    assert drone.stage == "shadow" and "kill switch" in drone.bridge.cause
    drone.fly(1.0)
    fmu.killed = False
    assert fmu.mode == "land" and max(truth.position_m[2] for truth in drone.fly(1.0)) < 0.05


@pytest.mark.parametrize(
    ("kind", "options", "within_s"),
    [(PX4, {}, 0.3), (PX4, {"hidden": ()}, 0.1), (MAVLINK_PX4, {}, 0.2), (ARDUCOPTER, {}, 1.2)],
)
def test_the_kill_switch_at_a_take_off_ends_control(make, kind, options, within_s):
    drone = make(kind, **options)
    assert drone.control().success
    drone.fmu.killed = True
    drone.request("takeoff")
    drone.fly(within_s)
    assert drone.stage == "shadow" and "kill switch" in drone.bridge.cause
    drone.fmu.killed = False
    assert max(truth.position_m[2] for truth in drone.fly(0.8)) < 0.05
    assert not drone.fmu.armed or drone.fmu.mode == "land"


def test_px4s_clock_may_step_and_its_checks_may_fail_in_flight(make):
    drone = make(PX4).hovering(3.0)
    fmu, first = drone.fmu, len(drone.outputs)
    fmu.checks_pass = False
    for step_s in (-0.2, -1.7e9 + 1.0, 1.7e9 + 3600.0, -0.4):
        fmu.agent_s += step_s
        drone.fly(0.2)
    assert drone.stage == "in control" and dist(fmu.position, (0, 0, 1.5)) < 0.15
    assert np.diff([out.time_s for out in drone.outputs[first:]]) == pytest.approx(0.01, abs=1e-4)
    fmu.agent_s -= 0.45
    drone.fly(0.02)
    fmu.switch("pilot")
    drone.fly(0.05)
    assert drone.stage == "shadow"


@every_link
def test_a_throttle_stick_that_a_hand_back_would_obey_must_be_centred(make, kind):
    drone = make(kind)
    drone.fmu.stick = 0.0
    drone.fly(0.25)
    reply = drone.control()
    assert not reply.success and "throttle stick is at 0%" in reply.message
    drone.fmu.stick = None
    drone.fly(1.1)
    assert drone.bridge.trouble() == ""


@pytest.mark.parametrize(("located", "mode"), [(True, "loiter"), (False, "althold")])
def test_arducopter_is_handed_back_in_a_mode_that_obeys_the_sticks(make, located, mode):
    drone = make(ARDUCOPTER).hovering(ALOFT_S)
    fmu = drone.fmu
    fmu.located, fmu.stick = located, 0.2
    drone.fly(0.25)
    assert "throttle stick is at 20%" in drone.bridge.warning()
    assert drone.control(False).success
    drone.fly(0.7)
    assert fmu.mode == mode and fmu.truths[-1].velocity_m_s[2] < -0.2


def test_a_release_does_not_strand_arducopter_in_a_guided_mode_that_is_still_to_come(make):
    drone = make(ARDUCOPTER)
    drone.fmu.pilot_flies_to((0, 0, 1))
    drone.fly(3.0)
    assert not drone.fmu.landed
    orders, ask = [], drone.link.ask
    drone.link.ask = lambda order: (orders.append(order), ask(order))
    drone.bridge.take(lambda reply: None)
    drone.fly(2.0, lambda: orders)
    assert drone.stage == "taking control" and drone.fmu.mode == "pilot"
    drone.bridge.stop("released")
    drone.fly(0.3)
    assert drone.fmu.mode == "loiter"


@pytest.mark.parametrize(("kind", "mode"), [(PX4, "hold"), slow(ARDUCOPTER, "loiter")])
def test_a_request_to_take_over_that_is_lost_is_made_again(make, kind, mode):
    drone = make(kind).hovering(ALOFT_S)
    drone.fmu.loses_commands, asked = 2, len(drone.fmu.requests)
    drone.bridge.stop("released")
    drone.fly(0.4)
    assert drone.fmu.mode == mode and len(drone.fmu.requests) == asked + 1


def test_an_attitude_that_slows_in_flight_ends_control(make):
    drone = make(ARDUCOPTER).hovering(ALOFT_S)
    drone.fmu.rates_hz[31] = 12.5  # As while a ground station downloads the parameters.
    drone.fly(1.2)
    assert "the attitude comes at" in drone.bridge.cause and drone.fmu.mode == "loiter"


@pytest.mark.parametrize("kind", KINDS[:2])
def test_a_refusal_for_a_ground_station_is_not_taken_for_ours(make, kind):
    drone, replies = make(kind), []
    drone.bridge.take(replies.append)

    def refuse_others():
        drone.fmu.acknowledge(176, 2, 255, 190)
        drone.fmu.acknowledge(400, 2, 2, 191)
        return replies

    drone.fly(4.0, refuse_others)
    assert replies[0].success


@pytest.mark.parametrize(
    ("kind", "compensates"),
    [(PX4, False), (MAVLINK_PX4, False), slow(ARDUCOPTER, False), (ARDUCOPTER, True)],
)
def test_a_run_down_battery_is_told_and_allowed_for_once(make, kind, compensates):
    table = ThrustCurve(voltage_v=16.0, command=(0.1, 0.5, 1.0), speed_rad_s=(150, 750, 1200))
    x500 = load_vehicle()
    vehicle = replace(x500, motors=replace(x500.motors, thrust_curve=table))
    drone = make(kind, vehicle=vehicle, battery_v=13.6)
    if compensates:
        drone.fmu.params.update(MOT_BAT_VOLT_MIN=13.2, MOT_BAT_VOLT_MAX=16.8)
    drone.hovering(3.0)
    assert drone.batteries[-1] == pytest.approx((13.6, 12.5, 0.8))
    # The observer would make up for a wrong scale, but only by asking for another thrust.
    thrust_n = np.mean([sum(output.thrusts_n) for output in drone.outputs[-25:]])
    assert thrust_n == pytest.approx(vehicle.weight_n, rel=0.04)


@every_link
def test_a_battery_that_is_not_measured_is_not_told(make, kind):
    assert make(kind, battery_v=None).batteries == []
