"""Tuning for an autopilot's rate loop, against linear theory."""

from dataclasses import replace
from math import radians

import numpy as np
import pytest
from scipy import signal

from quat_control import sim
from quat_control.config import default_params
from quat_control.rotations import floats
from quat_control.sim.plant.params import default_plant
from quat_control.state import Output
from quat_control.tuning.tune.margins import is_stable
from quat_control.tuning.tune.measures import axes_of
from quat_control.tuning.tune.objective import goal_for
from quat_control.tuning.tune.rig import Rig
from quat_control.tuning.tune.space import coordinates_of
from quat_control.vehicle import RateLoop, load_vehicle

GAIN, LAG, ANGLE_GAIN = 10.0, 0.05, 4.0
VEHICLE = replace(load_vehicle("x500"), rate_loop=RateLoop(gain_1_s=(GAIN,) * 3, lag_s=(LAG,) * 3))
SETTINGS = {"output.level": "rates", "tilt.angle_gain": ANGLE_GAIN, "model.delay_s": 0.0}


def rig(**changes):
    plant = default_plant(VEHICLE).updated({"delay_s": 0.0})
    return Rig(VEHICLE, default_params(VEHICLE).updated(SETTINGS), plant, 0, **changes)


def closed_loop(angle_gain):
    """Of angle_gain / s around the autopilot's gain (s + 1) / (lag s^3 + s^2 + gain (s + 1))."""
    top = angle_gain * np.array([GAIN, GAIN])
    return signal.lti(top, np.polyadd([LAG, 1.0, GAIN, GAIN, 0.0], top))


@pytest.mark.parametrize("whole", [False, True])
def test_a_small_step_is_answered_as_the_rate_loop_s_model_says(whole):
    flight = rig(whole=whole).fly(1.5, floats.exp(radians(3.0), 0.0, 0.0))
    shares = np.array([2.0 * q[1] / radians(3.0) for q, _, _ in flight])
    _, expected = signal.step(closed_loop(ANGLE_GAIN), T=np.arange(len(shares)) / 250)
    assert np.abs(shares - expected).max() < 0.05


def test_the_gain_margin_is_that_of_the_angle_loop():
    tilt, _ = axes_of(rig())
    for factor, stable in ((2.5, True), (6.0, False)):
        assert (closed_loop(factor * ANGLE_GAIN).poles.real.max() < 0.0) == stable
        assert is_stable(rig(), tilt, gain=factor) == stable


def test_only_the_angle_loop_is_searched():
    for axis in axes_of(rig()):
        names = {c.name for c in coordinates_of(rig().params, axis, goal_for(0.0, 0.01))}
        assert names == {f"{axis.name}.angle_gain", f"{axis.name}.braking_rad_s2"}


def test_the_simulator_flies_that_level_through_the_autopilot():
    """Our own rate loop could not follow the step with such a gain."""
    settings = SETTINGS | {"tilt.rate_gain": 1.0, "tilt.feed_forward": 0.0}

    def worst_error_deg(vehicle):
        """Over the last half second of the 30 deg roll."""
        errors = []

        def listen(_, output):
            if isinstance(output, Output) and 2.0 < output.time_s < 2.5:
                errors.append(abs(np.degrees(floats.tilt_of(output.orientation_wxyz)) - 30.0))

        sim.run("step", vehicle, settings, listeners=[listen])
        return max(errors)

    assert worst_error_deg(VEHICLE) < 1.5
    assert worst_error_deg(replace(VEHICLE, rate_loop=None)) > 5.0
