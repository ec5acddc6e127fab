"""The drag estimator, on forces made from a known drag."""

import numpy as np
import pytest

from quat_control.control.loops.drag import DragEstimator

DT = 0.02
TIMES = np.arange(0, 20, DT)
EIGHT = 5 * np.c_[np.cos(TIMES), np.cos(2 * TIMES), 0 * TIMES]


def learnt(velocities, forces, first=0.2):
    estimator = DragEstimator(first)
    for velocity, force in zip(velocities.tolist(), forces.tolist(), strict=True):
        estimator.update(tuple(velocity), tuple(force), DT)
    return estimator.drag_1_s


@pytest.mark.parametrize("drag", [0.05, 0.6])
@pytest.mark.parametrize("wind", [(0, 0, 0), (8, -4, 0)])
def test_the_drag_is_found_through_wind_a_load_and_noise(drag, wind):
    noise = np.random.default_rng(0).normal(0, 0.3, EIGHT.shape)
    forces = -drag * (EIGHT - wind) + (0, 0, -2.0) + noise
    assert learnt(EIGHT, forces) == pytest.approx(drag, abs=0.02)


def test_a_steady_headwind_is_not_taken_for_drag():
    velocities = np.add(0.4 * EIGHT, (6, 0, 0))
    assert learnt(velocities, -0.4 * (velocities - (-8, 0, 0))) == pytest.approx(0.4, abs=0.01)


def test_gusts_in_a_hover_teach_nothing():
    assert learnt(0 * EIGHT, np.random.default_rng(0).normal(2, 3, EIGHT.shape)) == 0.2


@pytest.mark.parametrize(("drag", "kept"), [(-1.0, 0.0), (10.0, 2.0)])
def test_an_impossible_drag_is_bounded(drag, kept):
    assert learnt(EIGHT, -drag * EIGHT) == kept
