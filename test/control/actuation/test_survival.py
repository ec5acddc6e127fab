"""What is foretold of the loss of a rotor is what happens."""

from dataclasses import replace

import pytest
from support.rig import Rig

from quat_control.config import default_params
from quat_control.control.actuation.survival import Outcome, describe_survival, outcome, outcomes
from quat_control.sim.plant.truth import Disturbance
from quat_control.state import PoseSetpoint
from quat_control.vehicle import load_vehicle


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("octo", {}, Outcome.HOLDS_HEADING),
        ("hexa", {}, Outcome.LOSES_YAW),
        ("hexa", {"mass_kg": 3.8}, Outcome.SINKS),
        ("racer", {"mass_kg": 1.6}, Outcome.SPINS_AND_HOVERS),
        ("x500", {}, Outcome.SPINS_AND_SINKS),
        ("racer", {"centre_of_mass_m": (0.04, -0.04, 0.0)}, Outcome.TUMBLES),
    ],
)
def test_the_outcome_is_that_of_a_flight(name, changes, expected):
    vehicle = replace(load_vehicle(name), **changes)
    assert outcome(vehicle, 0) is expected
    rig = Rig(vehicle, {"rotor_failure.action": "obey"}, height=200.0).armed()
    rig.fly(1.0, once=PoseSetpoint((0.0, 0.0, 200.0)))
    rig.plant.disturb(Disturbance(dead_rotors=(0,)))
    rig.fly(3.5)
    turning, sinking = abs(rig.truth.rate_rad_s[2]), rig.truth.velocity_m_s[2] < -1.0
    if rig.largest_tilt_deg > 90:
        flown = Outcome.TUMBLES
    elif turning > 5:
        flown = Outcome.SPINS_AND_SINKS if sinking else Outcome.SPINS_AND_HOVERS
    elif sinking:
        flown = Outcome.SINKS
    else:
        flown = Outcome.LOSES_YAW if turning > 0.1 else Outcome.HOLDS_HEADING
    assert flown is expected


def test_rotors_that_differ_are_named():
    vehicle = replace(load_vehicle("racer"), centre_of_mass_m=(0.04, 0.0, 0.0))
    assert describe_survival(vehicle, default_params(vehicle)).endswith(
        "4.62: without rotor_0 or rotor_2 it cannot stay upright; "
        "without rotor_1 or rotor_3 it spins and hovers"
    )


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("tiltrotor", {}, "tilt-rotor"),
        ("hexa", {"rotor_failure.detect": False}, "rotor_failure.detect"),
        ("hexa", {"output.level": "rates"}, "autopilot"),
    ],
)
def test_nothing_is_promised_where_a_failure_is_not_acted_on(name, values, cause):
    vehicle = load_vehicle(name)
    params = default_params(vehicle).updated(values)
    assert outcomes(vehicle, params) == [] and cause in describe_survival(vehicle, params)
