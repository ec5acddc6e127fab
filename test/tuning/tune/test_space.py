"""The parts into which tune splits its search."""

from dataclasses import replace

import pytest

from quat_control.config import default_params
from quat_control.sim.plant.params import PlantParams
from quat_control.tuning.tune.measures import axes_of, usual_params
from quat_control.tuning.tune.objective import goal_for
from quat_control.tuning.tune.rig import Rig
from quat_control.tuning.tune.space import coordinates_of, valleys
from quat_control.vehicle import load_vehicle


def parts_of(name, delay_s, law):
    vehicle = replace(load_vehicle(name), delay_s=delay_s)
    params = default_params(vehicle).updated({"law.kind": law})
    plant = PlantParams(delay_s=delay_s).updated({"imu.rate_hz": 1000})
    tilt, _ = axes_of(Rig(vehicle, params, plant, 0))
    defaults = usual_params(vehicle, params, plant)
    return valleys(coordinates_of(params, tilt, goal_for(1.0, delay_s)), defaults, "tilt"), defaults


@pytest.mark.parametrize("name", ["x500", "crazyflie"])
@pytest.mark.parametrize("delay_s", [0.0, 0.1])
def test_both_parts_have_room_and_start_among_valid_gains(name, delay_s):
    (damped, ringing), defaults = parts_of(name, delay_s, "ladrc1")
    values = defaults.values()
    for part in damped, ringing:
        assert all(c.low < c.high for c in part)
        for end in 0, 1:
            start = {c.name: c.value(c.span(values[c.name])[end]) for c in part}
            damping = defaults.updated(start).tilt.observer_damping
            assert damping >= 0.7 if part is damped else damping <= 0.7


@pytest.mark.parametrize("law", ["pid", "ladrc2"])
def test_a_law_with_no_damping_to_tune_is_searched_whole(law):
    (whole,), _ = parts_of("x500", 0.008, law)
    assert "tilt.observer_damping" not in [c.name for c in whole]
