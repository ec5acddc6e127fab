"""Flights in which a rotor dies or weakens."""

from math import dist

import pytest
from support.drone import Drone
from support.rig import Rig

from quat_control import sim
from quat_control.control import faults
from quat_control.control.stages import Damage, Diagnosis
from quat_control.sim.plant.truth import Disturbance
from quat_control.state import PoseSetpoint

PLACE = (0.0, 0.0, 2.0)
OBEY = {"rotor_failure.action": "obey"}


def hovering(vehicle, params=None, plant=None):
    rig = Rig(vehicle, params, plant, height=PLACE[2]).armed()
    rig.fly(1.2, once=PoseSetpoint(PLACE))
    return rig


def without(rotor, *options):
    rig = hovering(*options)
    rig.plant.disturb(Disturbance(dead_rotors=(rotor,)))
    return rig


def faults_of(outputs):
    return {fault for output in outputs for fault in output.faults}


@pytest.mark.parametrize(
    ("vehicle", "rotor", "within_s", "fall_m", "spin_rad_s"),
    [
        ("racer", 2, 0.2, 0.3, (10, 30)),
        ("hexa", 1, 0.2, 0.05, (0, 0.5)),
        ("x8", 0, 0.8, 0.1, (0, 0.1)),  # The upper of a coaxial pair,
        ("x8", 5, 0.8, 0.1, (0, 0.1)),  # and the one below it.
    ],
)
def test_it_names_the_rotor_and_keeps_its_place(vehicle, rotor, within_s, fall_m, spin_rad_s):
    rig, dead = without(rotor, vehicle, OBEY), faults.ROTOR_DEAD.format(rotor)
    assert rig.fly(within_s)[-1].faults == (dead,)
    last = rig.fly(3.0)[-1]
    assert faults_of(rig.outputs) == {dead} and rig.mode == "position"
    assert last.rotor_health == tuple(float(i != rotor) for i in range(len(rig.vehicle.rotors)))
    assert last.speeds_rad_s[rotor] == pytest.approx(rig.vehicle.motors.min_speed_rad_s)
    assert min(truth.position_m[2] for truth in rig.truths) > PLACE[2] - fall_m
    assert dist(rig.position, PLACE) < 0.1 and rig.largest_tilt_deg < 70
    assert spin_rad_s[0] <= abs(rig.truth.rate_rad_s[2]) < spin_rad_s[1]


@pytest.mark.parametrize(("rotor", "mass"), [(2, 0.9), (7, 0.9), (2, 1.1), (5, 1.1)])
def test_slow_late_motors_do_not_get_the_sound_rotor_of_a_pair_idled(rotor, mass):
    plant = {"inertia_scale": 0.7, "lag_scale": 1.4, "delay_s": 0.022, "mass_scale": mass}
    rig = without(rotor, "x8", OBEY, plant)
    assert rig.fly(1.5)[-1].faults == (faults.ROTOR_DEAD.format(rotor),)
    assert faults_of(rig.outputs) <= {
        fault.format(rotor) for fault in (faults.ROTOR_DEAD, faults.ROTOR_WEAK)
    }
    assert dist(rig.position, PLACE) < 0.2


def test_when_told_to_obey_it_spins_to_a_new_place():
    rig = without(0, "racer", OBEY)
    rig.fly(1.0)
    rig.fly(4.0, once=PoseSetpoint((1.0, -1.0, 2.5)))
    assert dist(rig.position, (1.0, -1.0, 2.5)) < 0.1


@pytest.mark.parametrize("raw", [False, True])
def test_by_default_it_lands_and_the_touchdown_stops_the_motors_at_once(raw):
    rig = without(1, "racer", None, {"imu.orientation": not raw})
    rig.fly(0.5)
    assert rig.mode == "landing" and faults.ROTOR_LOST in rig.outputs[-1].faults
    rig.fly(10.0, stream=PoseSetpoint(PLACE), until=lambda: rig.truth.on_ground)
    assert rig.truth.on_ground and rig.touchdown_m_s < 1.0
    assert abs(rig.truths[-2].rate_rad_s[2]) > 10 and any(rig.outputs[-2].speeds_rad_s)
    assert not any(rig.fly(0.05)[-1].speeds_rad_s) and rig.mode == "disarmed"
    rig.fly(1.0)
    assert rig.tilt_deg < 5 and dist(rig.position[:2], PLACE[:2]) < 1.0
    assert faults_of(rig.outputs) == {faults.ROTOR_DEAD.format(1), faults.ROTOR_LOST}


@pytest.mark.parametrize(("vehicle", "count", "health"), [("racer", 4, 0.5), ("hexa", 6, 0.45)])
def test_the_health_of_a_weak_rotor_is_measured(vehicle, count, health):
    rig, true = hovering(vehicle, OBEY), (1.0, health, *[1.0] * (count - 2))
    rig.plant.disturb(Disturbance(rotor_health=true))
    rig.fly(1.0)
    for output in rig.fly(0.5):
        assert output.rotor_health == pytest.approx(true, abs=0.05)
    assert faults_of(rig.outputs) == {faults.ROTOR_WEAK.format(1)}


@pytest.mark.parametrize("vehicle", ["racer", "hexa"])
def test_a_false_alarm_clears_itself(vehicle):
    rig = hovering(vehicle)
    monitor = rig.autopilot.estimator.rotor_monitor
    monitor._raise(3, rig.outputs[-1].thrusts_n[3], tried=True)
    rig.fly(0.02)
    assert isinstance(monitor.damage, Damage) and monitor.damage.diagnosis is Diagnosis.ON_TRIAL
    rig.fly(2.0)
    assert monitor.damage is None and faults_of(rig.outputs) == set() and rig.mode == "position"
    assert max(dist(truth.position_m, PLACE) for truth in rig.truths) < 0.2
    assert abs(rig.truth.rate_rad_s[2]) < 0.3


@pytest.mark.parametrize("kind", ["mavlink-px4", "mavlink-arducopter"])
def test_on_the_rates_level_it_is_only_reported(kind):
    pytest.importorskip("pymavlink", reason="needs the `mavlink` extra")
    drone = Drone(kind, vehicle="hexa")
    try:
        drone.hovering()
        assert drone.controller.params.output.level == "rates"
        drone.fmu.plant.disturb(Disturbance(dead_rotors=(2,)))
        drone.fly(0.5)  # The scripted autopilot does nothing about it, and soon hits the ground.
    finally:
        drone.close()
    assert faults_of(drone.outputs) == {faults.ROTOR_DEAD.format(2)}
    assert drone.outputs[-1].mode == "position"
    assert drone.controller.autopilot.estimate.damage is None


@pytest.mark.parametrize("vehicle", ["x500", "hexa"])
def test_an_oscillation_is_not_taken_for_a_failed_rotor(vehicle):
    summary = sim.run("step", vehicle, plant={"delay_s": 0.05})
    assert [fault.text for fault in summary.faults] == [faults.SOFTENED]
