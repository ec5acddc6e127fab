from math import cos, nan, sin

import pytest

from quat_control.config.estimator import EstimatorParams
from quat_control.nodes.rviz.display_attitude import DisplayAttitude
from quat_control.rotations.floats import IDENTITY, ZERO, from_rpy
from quat_control.state import ImuSample

ROLLED, PITCHED = from_rpy(0.4, 0.0, 0.0), from_rpy(0.0, 0.3, 1.0)


@pytest.mark.parametrize("claimed", [None, IDENTITY, (0.0,) * 4])
def test_a_raw_imu_is_drawn_by_the_fix_or_else_by_its_own_readings(claimed):
    display, accel = DisplayAttitude(EstimatorParams()), (0.0, 9.81 * sin(0.4), 9.81 * cos(0.4))
    assert display.orientation(ImuSample(1.0, claimed, ZERO, accel), PITCHED) == PITCHED
    display.orientation(ImuSample(1.1, claimed, (nan, 0.0, 0.0), accel), None)
    drawn = display.orientation(ImuSample(1.2, claimed, ZERO, accel), IDENTITY)
    assert drawn == pytest.approx(ROLLED)


def test_a_placeholder_in_the_fix_gives_no_heading():
    drawn = DisplayAttitude(EstimatorParams()).orientation(ImuSample(1.0, PITCHED, ZERO), IDENTITY)
    assert drawn == pytest.approx(PITCHED)
