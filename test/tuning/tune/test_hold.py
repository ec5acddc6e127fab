"""The position loop's short flights, against the whole simulator, and the search on them."""

from dataclasses import replace

import numpy as np
import pytest

from quat_control import sim
from quat_control.config import default_params
from quat_control.sim.plant.params import default_plant
from quat_control.tuning.tune.hold import comes_to_rest, hold
from quat_control.tuning.tune.objective import goal_for
from quat_control.tuning.tune.position_search import PositionSearch, scaled_defaults
from quat_control.tuning.tune.rig import Rig
from quat_control.vehicle import load_vehicle

X500 = load_vehicle("x500")
GOAL = goal_for(1.0, X500.delay_s)
LINK = {"imu.rate_hz": 100}
RIG = Rig(X500, default_params(X500), default_plant(X500).updated(LINK), 0)


def test_noise_is_that_of_holding_a_place_in_the_simulator():
    hover = sim.parse_scenario(
        "duration_s: 9\nstart: {position_m: [0, 0, 50]}\n"
        "events: [{at_s: 0.1, pose: {position_m: [0, 0, 50]}}, {at_s: 0.1, request: arm}]"
    )
    speeds = sim.run(hover, X500, plant=LINK, seed=5).history.speeds_rad_s[150:]
    expected = 100 * np.sqrt(speeds.var(axis=0).mean()) / X500.hover_speed_rad_s
    assert hold(RIG).noise_percent == pytest.approx(expected, rel=0.15)


def test_softening_does_not_hide_an_unstable_position_loop():
    wild = RIG.params.updated({"position.bandwidth_rad_s": (6, 6, 3)})
    assert wild.safety.soften_gains
    assert comes_to_rest(RIG, GOAL) and not comes_to_rest(replace(RIG, params=wild), GOAL)


def test_the_search_stiffens_the_hold_within_the_noise():
    search = PositionSearch(RIG, GOAL, 0.9)
    path = search.path(lambda jobs: [job() for job in jobs], 1, lambda: None)
    assert path[0] == scaled_defaults(RIG).onto(RIG.params)
    first, last = (hold(replace(RIG, params=params)) for params in (path[0], path[-1]))
    assert last.cost < 0.95 * first.cost and last.noise_percent <= 0.9
