"""A low battery warns and then lands. Sag, gaps and empty fields do not."""

import random
from math import inf, nan

import pytest
from support.rig import Rig

from quat_control.config.battery import BatteryParams
from quat_control.control import checks
from quat_control.control.faults import BATTERY_EMPTY, BATTERY_LOW, BATTERY_SILENT
from quat_control.control.supervision.battery import BatteryWatch
from quat_control.state import Battery, PoseSetpoint

FULL = Battery(16.4, 0.95)


def judged(readings, first=FULL, period_s=0.1, **values):
    """Return the fault after one reading on the ground, and the rest in flight."""
    watch, params = BatteryWatch(), BatteryParams(**values)
    for index, reading in enumerate([first, *readings]):
        watch.read(params, checks.battery(reading), index * period_s, armed=index > 0)
    return watch.fault


@pytest.mark.parametrize(
    ("reading", "fault"),
    [
        (Battery(15.0, 0.5), ""),
        (Battery(15.0, 0.2), BATTERY_LOW),
        (Battery(13.8, 0.5), BATTERY_LOW),
        (Battery(nan, 0.1), BATTERY_EMPTY),
        (Battery(0.0, 0.0), BATTERY_EMPTY),  # It has shown a charge before, so this is meant.
        (Battery(13.0, nan), BATTERY_EMPTY),
        (Battery(13.0, 0.9), BATTERY_EMPTY),  # A counter that took a used pack for a full one.
        (Battery(15.0, 10.0), BATTERY_EMPTY),  # In per cent.
        (Battery(15.0, 60.0), ""),
        (Battery(15.0, -0.01), ""),
        (Battery(inf, 0.5, -3), ""),
    ],
)
def test_either_quantity_counts_and_one_that_is_not_measured_does_not(reading, fault):
    assert judged([reading] * 35) == fault


def test_a_charge_that_was_never_filled_in_is_not_an_empty_battery():
    assert judged([Battery(15.5, 0.0)] * 50, first=Battery(16.4, 0.0)) == ""


def test_sag_passes_however_often_it_comes():
    assert judged(([Battery(12.5)] * 25 + [Battery(15.0)] * 30) * 10) == ""


def test_one_low_reading_proves_nothing_however_slow_the_stream():
    assert judged([Battery(12.0, 0.05)], period_s=30.0) == ""
    assert judged([Battery(12.0, 0.05)] * 2, period_s=30.0) == BATTERY_EMPTY


def test_noise_does_not_put_it_off_and_recovery_does_not_undo_it():
    noise = random.Random(0).gauss
    noisy = [Battery(13.0 + noise(0.0, 0.2)) for _ in range(100)]
    assert max(reading.voltage_v for reading in noisy) > 13.2
    assert judged([*noisy, *[FULL] * 100]) == BATTERY_EMPTY


@pytest.mark.parametrize(
    ("first", "values", "fault"),
    [
        (Battery(25.0), {}, BATTERY_EMPTY),
        (Battery(21.5), {}, ""),  # A used pack of six is guessed to be five.
        (Battery(21.5), {"cells": 6}, BATTERY_EMPTY),
        (Battery(21.5, None, 6), {}, BATTERY_EMPTY),
        (Battery(25.0, None, 1), {}, BATTERY_EMPTY),  # The whole pack, listed as one cell.
        (Battery(25.0), {"land_cell_v": 0.0}, BATTERY_LOW),
    ],
)
def test_the_count_of_cells(first, values, fault):
    assert judged([first._replace(voltage_v=19.5)] * 35, first, **values) == fault


def drain(rig, reading, seconds):
    for _ in range(round(5 * seconds)):
        rig.autopilot.accept_battery(reading)
        rig.fly(0.2)


def test_it_warns_then_lands_whatever_is_commanded_and_does_not_arm_until_it_is_changed():
    rig = Rig(params={"battery.time_s": 0.5, "battery.timeout_s": 1}, plant={"imu.rate_hz": 100})
    rig.armed().autopilot.takeoff()
    drain(rig, FULL, 1.0)
    drain(rig, Battery(nan, nan), 1.2)
    assert (rig.mode, rig.autopilot.faults) == ("position", (BATTERY_SILENT,))
    drain(rig, Battery(14.5, 0.2), 1.0)
    assert (rig.mode, rig.autopilot.faults) == ("position", (BATTERY_LOW,))
    drain(rig, Battery(14.0, 0.1), 1.0)
    assert (rig.autopilot.status.activity, rig.autopilot.faults) == (
        "forced_landing",
        (BATTERY_EMPTY,),
    )
    rig.fly(0.1, once=PoseSetpoint((0.0, 0.0, 5.0)))
    assert BATTERY_EMPTY in rig.autopilot.status.answer
    assert not rig.autopilot.hold().success and not rig.autopilot.return_home().success
    drain(rig, Battery(14.0, 0.1), 7.0)
    assert rig.mode == "disarmed" and rig.touchdown_m_s < 0.7
    assert rig.autopilot.arm().message.startswith(BATTERY_EMPTY)
    rig.autopilot.accept_battery(FULL)
    assert rig.armed().autopilot.faults == ()


def test_an_idling_vehicle_is_disarmed_with_no_burst_of_thrust():
    rig = Rig(params={"battery.time_s": 0.2}, plant={"imu.rate_hz": 100}).armed()
    drain(rig, Battery(None, 0.05), 3.0)
    assert rig.mode == "disarmed"
    assert max(sum(output.thrusts_n) for output in rig.outputs) < 0.2 * rig.vehicle.weight_n


@pytest.mark.parametrize("junk", [None, "low", [], 10**400, nan, -inf, 1e300])
def test_nonsense_is_dropped_and_counted(junk):
    autopilot = Rig(plant={"imu.rate_hz": 50}).autopilot
    autopilot.accept_battery(Battery(junk, junk, junk))
    assert (autopilot.dropped.total(), autopilot.faults) == (1, ())
