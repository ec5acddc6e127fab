"""The event that kills a rotor."""

from math import exp

import pytest

from quat_control import sim
from quat_control.errors import InputError
from quat_control.sim.gazebo.motors import MotorFeed
from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Disturbance, Truth
from quat_control.sim.scenario.driver import Driver
from quat_control.vehicle import load_vehicle

X500 = load_vehicle("x500")
HOVER = X500.hover_speed_rad_s


@pytest.mark.parametrize(("rotor", "seed", "dead"), [(0, 3, 0), (None, 6, 2)])
def test_it_runs_down_whatever_is_commanded_in_both_plants(rotor, seed, dead):
    ours = Plant(X500, None, Truth(position_m=(0, 0, 50), on_ground=False), seed)
    ours.command([HOVER] * 4)
    ours.disturb(Disturbance(dead_rotors=(rotor,)))
    gazebos = MotorFeed(X500, default_plant(X500), 0.004, seed)
    gazebos.assume([HOVER] * 4)
    gazebos.kill([rotor])
    for step in range(10):
        ours.command([HOVER] * 4)
        ours.step()
        gazebos.command(0.004 * step, [HOVER] * 4)
        assert gazebos.advance(0.004 * step)[dead] == 0
    expected = [HOVER] * 4
    expected[dead] *= exp(-0.04 / X500.motors.lag_down_s)
    for motors in (ours.actuators, gazebos):
        assert motors.speeds_rad_s == pytest.approx(expected)
        assert motors.shaking_rad_s == pytest.approx(HOVER)


def test_it_counts_as_injected_and_outlasts_other_disturbances():
    scenario = sim.parse_scenario(
        "duration_s: 5\nevents: [{at_s: 1, kill_rotor: 3}, {at_s: 2, disturb: {gust_m_s: 1}},"
        "{at_s: 3, kill_rotor: any}, {at_s: 4, fade: {thrust_share: 0.5, over_s: 0}}]"
    )
    last = Driver(scenario, X500).poll(Truth(5.0))[-1]
    assert (scenario.injected_s, last.dead_rotors, last.gust_m_s) == (1, (3, None), 1)


@pytest.mark.parametrize(
    ("value", "cause"),
    [("4", "x500 has rotors 0 to 3"), *((bad, "or 'any'") for bad in ("-1", "1.5", "all", "{}"))],
)
def test_a_rotor_that_is_not_there_is_refused(value, cause):
    with pytest.raises(InputError, match=f"^scenario:2: kill_rotor .*{cause}"):
        sim.run(sim.parse_scenario(f"duration_s: 1\nevents: [{{at_s: 0, kill_rotor: {value}}}]"))
