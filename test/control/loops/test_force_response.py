"""The force that the position loop cancels, against scipy's response of two low-passes."""

import numpy as np
import pytest
from scipy import signal

from quat_control.config import default_params
from quat_control.control.estimation.force_observer import ForceObserver
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import load_vehicle

POSITION = default_params(load_vehicle("x500")).position
BANDWIDTH, DT = POSITION.force_bandwidth_rad_s, 0.0005
TIMES = DT * np.arange(1200)
UP = np.array([0.0, 0.0, 1.0])


def observed(felt, thrusts, hover):
    observer, forces = ForceObserver(), []
    for reading, thrust in zip(felt, thrusts, strict=True):
        observer.update(tuple(reading), tuple(thrust), hover, BANDWIDTH, DT)
        forces.append(observer.force)
    return np.array(forces)


@pytest.mark.parametrize("hover", [1.0, 1.4])
def test_a_step_of_force_is_followed_whatever_the_thrust_does(hover):
    push = np.array([2.0, -1.0, 0.5])  # Like the thrusts, per declared mass.
    thrusts = np.random.default_rng(0).normal(GRAVITY_M_S2 * UP, 3.0, (len(TIMES), 3))
    felt = (thrusts + push) / hover
    extra_weight = (hover - 1.0) * GRAVITY_M_S2 * UP
    poles = [-BANDWIDTH, -3 * BANDWIDTH]
    _, step = signal.step(([], poles, np.prod(poles)), T=TIMES)
    forces = observed(felt, thrusts, hover)
    assert forces == pytest.approx(np.outer(step, push - extra_weight), abs=0.05)
    assert forces[-1] == pytest.approx(push - extra_weight, abs=1e-4)


def test_it_trails_a_ramp_by_the_lag_that_the_position_loop_allows_for():
    thrusts = np.outer(np.ones_like(TIMES), GRAVITY_M_S2 * UP)
    forces = observed(thrusts + np.outer(TIMES, (1, 0, 0)), thrusts, 1.0)
    assert TIMES[-1] - forces[-1, 0] == pytest.approx(POSITION.force_lag_s(True), abs=2 * DT)
