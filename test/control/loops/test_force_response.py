"""The force that the position loop cancels, against scipy's response of two low-passes."""

import numpy as np
import pytest
from scipy import signal

from quat_control.config import default_params
from quat_control.control.estimation.force_observer import ForceObserver
from quat_control.control.loops.position import force_lag_s
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import load_vehicle

POSITION = default_params(load_vehicle("x500")).position
BANDWIDTH, DT = POSITION.force_bandwidth_rad_s, 0.0005
TIMES = DT * np.arange(1200)
UP = np.array([0.0, 0.0, 1.0])


def observed(felt, thrusts, hover, gains=POSITION):
    observer, forces = ForceObserver(), []
    for reading, thrust in zip(felt, thrusts, strict=True):
        observer.update(tuple(reading), tuple(thrust), hover, gains, DT)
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
    assert TIMES[-1] - forces[-1, 0] == pytest.approx(force_lag_s(POSITION, True), abs=2 * DT)


QUIETENED = POSITION.updated({"force_noise_m_s2": 0.2})


def hovering_under(push, gains):
    thrusts = np.outer(np.ones(len(push)), GRAVITY_M_S2 * UP)
    return observed(thrusts + push, thrusts, 1.0, gains)


def test_in_still_air_it_passes_less_noise_and_still_meets_a_gust_at_once():
    push = np.random.default_rng(0).normal(0.0, 0.5, (12000, 3))
    push[-400:, 0] += 2.0
    plain, quiet = hovering_under(push, POSITION), hovering_under(push, QUIETENED)
    assert quiet[4000:-400].std() < 0.5 * plain[4000:-400].std()
    assert quiet[-350:] == pytest.approx(plain[-350:], abs=0.01)  # From 25 ms after the gust.


def test_while_calm_it_trails_a_ramp_by_the_longer_lag_that_is_allowed_for():
    gains, slope = QUIETENED.updated({"force_bandwidth_rad_s": 40.0}), 0.3
    push = np.outer(DT * np.arange(8000), (slope, 0, 0))
    behind_s = (push[-1, 0] - hovering_under(push, gains)[-1, 0]) / slope
    assert behind_s == pytest.approx(force_lag_s(gains, True, calm=1.0), abs=0.005)


def test_vibration_above_the_stated_noise_leaves_it_quick():
    push = np.random.default_rng(0).normal(0.0, 2.0, (4000, 3))
    assert hovering_under(push, QUIETENED) == pytest.approx(hovering_under(push, POSITION), abs=0.1)
