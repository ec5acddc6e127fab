"""The advice names the true cause, and cures the true plant, which it is never shown."""

import dataclasses

import numpy as np
import pytest
from support.traced import ASIDE, fly, hover

from quat_control.analysis.findings import verdict
from quat_control.config import default_params
from quat_control.sim.plant.params import default_plant
from quat_control.tuning.advice import search
from quat_control.tuning.advice.advise import advise
from quat_control.tuning.advice.fit import fit
from quat_control.tuning.advice.model import Model
from quat_control.tuning.advice.screen import peaks
from quat_control.vehicle import load_vehicle


def advised(trace):
    advise(trace)
    return verdict(trace).findings


@pytest.mark.parametrize(
    ("plant", "params", "words", "name"),
    [
        ({"delay_s": 0.05}, {}, "delay from IMU to motors is about 50 ms", "model.delay_s"),
        ({}, {"model.delay_s": 0.06}, "about 8 ms", "model.delay_s"),
        ({"inertia_scale": 2}, {}, "inertia were 2 times", "model.b0_scale"),
        ({"lag_scale": 3}, {}, "motors' lag is about", "model.delay_s"),
        ({"delay_s": 0.016}, {"tilt.rate_gain": 150}, "`tilt.rate_gain` is 150", "tilt.rate_gain"),
        ({"imu.tone_rad_s": 0.8, "imu.tone_hz": 62}, {}, "propellers", "filter.notch_hz"),
    ],
)
def test_the_first_advice_names_the_cause_and_cures_it(plant, params, words, name):
    findings = advised(fly("step", params, plant))
    first = findings[0]
    assert first.checked and words in first.advice and name in first.settings
    said = " ".join(finding.advice for finding in findings)
    assert all(cause in words or cause not in said for cause in ("inertia", "propellers"))
    again = fly("step", params | dict(first.settings), plant)
    assert all(finding.minor and not finding.settings for finding in advised(again))
    assert again.summary["passed"]


def test_an_oscillation_in_yaw_leaves_roll_and_pitch_alone():
    trace = hover(events=[ASIDE], params={"model.b0_scale": [1, 1, 0.1]}, seconds=5)
    assert advised(trace)[0].settings == {"model.b0_scale": [1, 1, 1]}


def test_a_position_loop_that_is_too_quick_is_found_although_the_attitude_is_sound():
    trace = hover(events=[ASIDE], params={"position.bandwidth_rad_s": [6, 6, 2.5]}, seconds=6)
    assert list(advised(trace)[0].settings) == ["position.bandwidth_rad_s"]


def test_vibration_that_folds_into_the_loop_s_band_is_not_taken_for_a_wrong_delay():
    # The racer's rotors turn at about 200 Hz.
    plant = {"imu.rate_hz": 200, "imu.tone_rad_s": 1.0, "imu.tone_hz": 69}
    (finding,) = advised(fly("hover", plant=plant, vehicle=load_vehicle("racer")))
    assert finding.settings == {"filter.notch_hz": [69, 0, 0]}


def test_a_knock_is_not_blamed_on_the_settings():
    knock = [
        {"at_s": 0.2, "attitude": {"rpy_deg": [0, 0, 0]}},
        {"at_s": 2.5, "disturb": {"torque_rad_s2": [150, 0, 0]}},
        {"at_s": 2.6, "disturb": {"torque_rad_s2": [0, 0, 0]}},
    ]
    (finding,) = advised(hover(events=knock, seconds=4))
    assert not finding.settings and not finding.checked and "does not do this" in finding.advice


def test_no_setting_is_offered_to_a_vehicle_that_cannot_lift_itself():
    findings = advised(fly("step", plant={"mass_scale": 2.5}))
    assert "lighten it" in findings[0].advice and not any(f.settings for f in findings)


def test_a_rotor_that_really_died_gets_no_setting():
    (finding,) = advised(hover(events=[{"at_s": 1, "kill_rotor": 2}], seconds=2, vehicle="hexa"))
    assert (
        finding.kind == "rotor failure" and not finding.settings and "heavy" not in finding.advice
    )


def test_no_setting_is_offered_that_failed_in_the_simulator(monkeypatch):
    monkeypatch.setattr(search, "troubles", lambda model, params: {"oscillation"})
    first = advised(fly("step", plant={"inertia_scale": 3}))[0]
    assert "cause is unknown" in first.advice and not first.settings and not first.checked


def test_the_fit_finds_each_axis_s_inertia_in_gusts_and_vibration():
    flown = load_vehicle("racer")
    filed = dataclasses.replace(
        flown, inertia_kg_m2=np.multiply(flown.inertia_kg_m2, (1.5, 0.7, 1))
    )
    move = {"at_s": 0.5, "pose": {"position_m": [1, 1, 10], "yaw_deg": 40}}
    plant = {"delay_s": 0.018, "lag_scale": 1.5, "gust_m_s": 1, "imu.vibration": "measured"}
    trace = hover(events=[move], seconds=3, plant=plant, vehicle="racer")
    trace.finish()
    found = fit(filed, trace.excerpts.kept)
    assert found.response[:2] == pytest.approx((1.5, 0.7), rel=0.12)
    assert found.lag_scale == pytest.approx(1.5, rel=0.2)
    assert found.delay_s == pytest.approx(0.018, abs=0.004)


def test_the_screen_s_peak_grows_with_undeclared_delay_until_the_loop_is_unstable():
    vehicle = load_vehicle()

    def peak(delay_s):
        plant = dataclasses.replace(default_plant(vehicle), delay_s=delay_s)
        model = Model(vehicle, (1, 1, 1), plant, 1.0, np.zeros((1, 6)), 250)
        return peaks(model, default_params(vehicle)).tilt

    assert 1 < peak(0.008) < search.SOUND_PEAK < peak(0.025) < peak(0.05) == np.inf
