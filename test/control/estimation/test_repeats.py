"""Which repeats are taken for a stuck sensor."""

import numpy as np
import pytest

from quat_control.control.estimation.repeats import RepeatWatch

DT, PATIENCE_S, COUNT = 0.004, 0.03, 2000
MOTION = np.sin(np.outer(DT * np.arange(COUNT), [1.0, 2.0, 3.0]))
NOISE = np.random.default_rng(0).normal(0, 0.01, (COUNT, 3))


def stuck(readings, excused=False):
    """Return the axes found stuck, each with the first sample at which it was."""
    watch, found = RepeatWatch(PATIENCE_S), {}
    for k, reading in enumerate(readings.tolist()):
        watch.update(tuple(reading), DT, excused and k >= 1000)
        for axis in watch.stuck():
            found.setdefault(axis, k)
    return found


def held(readings):
    """The y axis keeps the value of sample 1000."""
    readings = readings.copy()
    readings[1000:, 1] = readings[1000, 1]
    return readings


def test_a_noisy_axis_that_holds_is_found_after_the_patience():
    assert stuck(MOTION + NOISE) == {}
    assert stuck(held(MOTION + NOISE)) == {1: 1000 + np.ceil(PATIENCE_S / DT)}


def test_it_is_not_while_excused():
    assert stuck(held(MOTION + NOISE), excused=True) == {}


@pytest.mark.parametrize("step", [0.01, 0.03])
def test_a_coarse_reading_may_repeat(step):
    assert stuck(held(step * np.round(NOISE / step))) == {}


def test_so_may_one_with_no_noise():
    assert stuck(held(MOTION)) == {}


@pytest.mark.parametrize("times", [2, 5, 12])
def test_a_driver_may_send_each_reading_many_times_and_a_stuck_axis_still_shows(times):
    duplicated = np.repeat((MOTION + NOISE)[::times], times, axis=0)
    assert stuck(duplicated) == {}
    assert list(stuck(held(duplicated))) == [1]
