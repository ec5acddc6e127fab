import numpy as np
import pytest
from support.rig import Rig

from quat_control.control.loops.heading_filter import HeadingFilter
from quat_control.rotations.floats import about_z, from_rpy, multiply


def errors(measured, true, rate):
    """Smooth the headings of a tilted body whose quaternion keeps changing its sign."""
    smoother, found = HeadingFilter(), []
    for index, heading in enumerate(measured):
        q = np.multiply(multiply(from_rpy(0.7, -0.4, 1), about_z(heading)), (-1) ** (index // 3))
        smoother.advance(rate, 0.004)
        found.append(heading + smoother.correction(tuple(q), 0.05))
    return np.subtract(found, true)


@pytest.mark.parametrize("rate", [0, 3, -3])
def test_noise_goes_and_a_turn_is_not_delayed(rate):
    true = rate * 0.004 * np.arange(1000)
    left = errors(true + np.random.default_rng(0).normal(0, 0.003, 1000), true, rate)[50:]
    assert np.sqrt(np.mean(left**2)) < 0.001


@pytest.mark.parametrize("jump", [0.05, -1, 2, np.pi])
def test_a_jump_is_followed_at_once(jump):
    true = np.repeat([0, jump], 10)
    assert abs(errors(true, true, 0)).max() < 1e-9


def test_the_motors_are_quieter_with_it():
    def noise(smoothing_s):
        params = {"model.heading_smoothing_s": smoothing_s, "yaw.angle_gain": 6}
        outputs = Rig(params=params, height=50).armed().fly(3)[250:]
        return (
            np.diff([output.speeds_rad_s for output in outputs], axis=0).dot([1, 1, -1, -1]).std()
        )

    assert noise(0.05) < 0.6 * noise(0)
