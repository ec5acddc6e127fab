"""The gyro filters against scipy, and in flight on a shaking IMU."""

import json

import numpy as np
import pytest
from scipy import signal
from support.rig import Rig

from quat_control import sim
from quat_control.config.laws import FilterParams
from quat_control.control import snapshot
from quat_control.control.loops.gyro_filter import GyroFilter
from quat_control.sim.plant.vibration import Vibration

BOTH = {"lowpass_hz": 30, "notch_hz": (44, 70, 0)}
OFF = {"filter.lowpass_hz": 0, "filter.notch_hz": (0, 0, 0)}


def stamps(rate_hz, seconds, jitter=0.0):
    count = round(rate_hz * seconds)
    return (np.arange(count) + np.random.default_rng(1).uniform(-jitter, jitter, count)) / rate_hz


def filtered(time_s, values, changes=(), **settings):
    gyro_filter, changes = GyroFilter(FilterParams(**settings)), dict(changes)
    rows = (values.T * np.ones((3, 1))).T.tolist()
    gyro_filter.reset(tuple(rows[0]))
    out = [rows[0]]
    for index, dt in enumerate(np.diff(time_s), 1):
        if index in changes:
            gyro_filter.configure(FilterParams(**changes[index]))
        out.append(gyro_filter.apply(tuple(rows[index]), dt))
    return np.array(out)


@pytest.mark.parametrize(
    ("rate_hz", "lowpass", "notches"),
    [(50, 20, (8, 15, 0)), (250, 30, (44, 0, 70)), (1000, 400, (44, 120, 300))],
)
def test_it_is_scipys_butterworth_and_notches(rate_hz, lowpass, notches):
    time_s = stamps(rate_hz, 1)
    values = np.random.default_rng(0).normal(size=(len(time_s), 3))
    values[0], widths = 0, (5, 6, 15)
    expected = signal.lfilter(*signal.butter(2, lowpass, fs=rate_hz), values, axis=0)
    for hz, width in zip(notches, widths, strict=True):
        if hz:
            expected = signal.lfilter(*signal.iirnotch(hz, hz / width, rate_hz), expected, axis=0)
    got = filtered(time_s, values, lowpass_hz=lowpass, notch_hz=notches, notch_width_hz=widths)
    assert got == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("rate_hz", [180, 250, 1000])
def test_a_notch_removes_its_tone_from_uneven_samples(rate_hz):
    time_s = stamps(rate_hz, 2, 0.45)
    out = filtered(time_s, 3 + np.sin(2 * np.pi * 44 * time_s), notch_hz=(44, 0, 0))
    assert out[time_s > 1] == pytest.approx(3, abs=1e-6)


@pytest.mark.parametrize("jitter", [0, 0.4])
@pytest.mark.parametrize("rate_hz", [50, 100, 250, 1000])
def test_a_ramp_comes_out_late_by_the_stated_lag(rate_hz, jitter):
    time_s = stamps(rate_hz, 3, jitter)
    late = (time_s - filtered(time_s, time_s, **BOTH)[:, 0])[time_s > 1].mean()
    assert late == pytest.approx(GyroFilter(FilterParams(**BOTH)).lag_s, abs=0.5 / rate_hz)


@pytest.mark.parametrize("hz", [50, 51, 100, 500])
def test_at_and_above_nyquist_it_does_nothing(hz):
    time_s = stamps(100, 2, 0.3)
    values = np.random.default_rng(0).normal(size=(len(time_s), 3))
    out = filtered(time_s, values, lowpass_hz=hz, notch_hz=(hz, 0, 0))
    assert (out[25:] == values[25:]).all()


def test_when_off_it_hands_back_the_sample():
    gyro_filter, gyro = GyroFilter(FilterParams(**BOTH)), (1.0, 2.0, 3.0)
    gyro_filter.configure(FilterParams())
    for _ in range(300):
        out = gyro_filter.apply(gyro, 0.004)
    assert out == gyro and gyro_filter.lag_s == 0


@pytest.mark.parametrize(("before", "after"), [({}, BOTH), (BOTH, {}), (BOTH, {"lowpass_hz": 10})])
def test_a_change_puts_no_step_in_a_fast_ramp(before, after):
    time_s = stamps(1000, 1.5)
    out = filtered(time_s, time_s, {300: after}, **before)[:, 0]
    assert np.diff(out)[200:] == pytest.approx(0.001, rel=0.3)
    assert out[-1] == pytest.approx(filtered(time_s, time_s, **after)[-1, 0], abs=1e-6)


def test_any_settings_and_stamps_keep_it_bounded():
    rng = np.random.default_rng(2)
    for _ in range(30):
        time_s = np.cumsum(10 ** rng.uniform(-3, rng.uniform(-3, -1), 200))
        changes = {
            index: {
                "lowpass_hz": 10 ** rng.uniform(-1, 2.69),
                "notch_hz": 10 ** rng.uniform(-1, 2.69, 3),
                "notch_width_hz": 10 ** rng.uniform(-0.3, 2.3, 3),
            }
            for index in range(1, 200, rng.choice([5, 200]))
        }
        assert abs(filtered(time_s, rng.uniform(-1, 1, 200), changes)).max() < 5


def test_a_snapshot_taken_in_mid_change_goes_on_alike():
    first, second = GyroFilter(FilterParams(lowpass_hz=9)), GyroFilter(FilterParams(**BOTH))
    first.apply((1.0, 0.0, 2.0), 0.004)
    first.configure(FilterParams(**BOTH))
    snapshot.load(second, json.loads(json.dumps(snapshot.save(first))))
    for gyro in np.random.default_rng(0).normal(size=(9, 3)).tolist():
        assert first.apply(tuple(gyro), 0.004) == second.apply(tuple(gyro), 0.004)


def test_changing_them_in_flight_does_not_upset_a_loaded_hover():
    rig = Rig(plant={"mass_scale": 1.1}).hovering()
    rig.truths.clear()
    for lowpass, notch in (30, 44), (15, 0), (0, 30), (0, 0):
        rig.set(filter__lowpass_hz=lowpass, filter__notch_hz=(notch, 0, 0))
        rig.fly(0.7)
    assert rig.largest_tilt_deg < 1


def test_the_preset_has_the_figures_of_the_log():
    vibration = Vibration(250, seed=0)
    values = np.array([vibration.at(time_s, 1.0) for time_s in stamps(250, 60)])
    assert values.std(axis=0) == pytest.approx([0.85, 0.52, 0.22, 9.1, 11.8, 12.0], rel=0.15)
    hz, power = signal.welch(values[:, 0], 250, nperseg=512)
    assert hz[power.argmax()] == pytest.approx(44, abs=1)


@pytest.mark.parametrize("vehicle", ["x500", "crazyflie"])
def test_the_documented_setting_calms_the_motors(vehicle):
    with_filters, without = sim.run("vibration", vehicle), sim.run("vibration", vehicle, OFF)
    assert with_filters.failures == ()
    assert with_filters.saturated_fraction == 0
    calm, rough = (run.history.speeds_rad_s[-1000:].std() for run in (with_filters, without))
    assert calm < 0.4 * rough
