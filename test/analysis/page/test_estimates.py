"""The step response and the spectrum against throttle, on signals whose answer is known."""

import numpy as np
import pytest
from scipy import signal

from quat_control.analysis import envelope, samples
from quat_control.analysis.page.detail import Detail
from quat_control.analysis.page.response import LEAST_R2, WIDEST_BAND


def flight(seconds, rate_hz):
    rows = np.full((round(seconds * rate_hz), samples.WIDTH), np.nan)
    rows[:, samples.TIME], rows[:, samples.STEP] = np.arange(len(rows)) / rate_hz, 1 / rate_hz
    rows[:, samples.AIRBORNE], rows[:, samples.EXCITED] = 1.0, 0.0
    return rows


def measured(rows, batch=4096):
    detail = Detail()
    for start in range(0, len(rows), batch):
        detail.add(rows[start : start + batch])
    return detail


def sticks(rng, count, rate_hz, up_to_hz):
    wander = signal.lfilter(*signal.butter(1, up_to_hz, fs=rate_hz), rng.normal(size=count))
    return signal.lfilter(*signal.butter(2, 8 * up_to_hz, fs=rate_hz), wander / wander.std())


def second_order(natural_rad_s, damping):
    return signal.lti([natural_rad_s**2], [1.0, 2.0 * damping * natural_rad_s, natural_rad_s**2])


def through(system, values, rate_hz):
    top, bottom = signal.bilinear(system.num, system.den, rate_hz)
    return signal.lfilter(top, bottom, values)


def step_of(system, time_s):
    fine_s = np.linspace(0.0, time_s.max(), 2000)
    return np.interp(time_s, *signal.step(system, T=fine_s))


def test_a_rate_loop_s_overshoot_and_delay_are_found_through_noise_and_a_gap():
    rng, rows, loop = np.random.default_rng(0), flight(40, 1000), second_order(60.0, 0.4)
    asked = sticks(rng, len(rows), 1000, 2.0)
    rows[:, samples.RATE_TARGET] = asked[:, None] * [0, 1, 0]
    rows[:, samples.GYRO] = rng.normal(0.0, 0.3, (len(rows), 3))
    rows[10:, samples.GYRO.start + 1] += through(loop, asked, 1000)[:-10]
    rows = np.delete(rows, slice(9000, 9700), axis=0)
    rows[9000, samples.STEP] = 0.701

    fit = measured(rows).rate_loop
    found = fit.response(1)
    error = np.abs(found.share - step_of(loop, found.time_s - 0.010))
    assert error.max() < 0.04 and np.mean(error <= found.band) > 0.9
    assert found.share.max() == pytest.approx(1.254, abs=0.03)
    assert found.r2 > LEAST_R2 and found.band.max() < WIDEST_BAND
    assert fit.response(0) is None
    np.testing.assert_allclose(
        measured(rows, 333).rate_loop.response(1).share, found.share, atol=0.01
    )


@pytest.mark.parametrize("damping", [0.3, 1.0])
def test_an_attitude_loop_is_found_in_body_axes_whatever_the_heading(damping):
    rng, rows, loop = np.random.default_rng(1), flight(40, 250), second_order(10.0, damping)
    roll = 0.2 * sticks(rng, len(rows), 250, 0.5)
    c, s = np.cos(roll / 2), np.sin(roll / 2)
    rows[:, samples.TARGET] = np.column_stack([c, s, s, c]) / np.sqrt(2)  # Facing along y.
    rows[::7, samples.TARGET] *= -1.0
    rows[:, samples.GYRO] = rng.normal(0.0, 0.05, (len(rows), 3))
    rows[:, samples.GYRO.start] += 250 * np.gradient(through(loop, roll, 250))
    found = measured(rows).attitude_loop.response(0)
    assert np.abs(found.share - step_of(loop, found.time_s)).max() < 0.02


def test_no_response_is_vouched_for_where_the_flight_cannot_show_it():
    rng, rows = np.random.default_rng(2), flight(30, 500)
    slow = 0.3 * np.sin(2.0 * rows[:, samples.TIME])  # One frequency says nothing of the others.
    rows[:, samples.RATE_TARGET] = np.column_stack([slow, sticks(rng, len(rows), 500, 2.0), slow])
    rows[:, samples.GYRO] = rng.normal(0.0, 0.05, (len(rows), 3))
    rows[:, samples.GYRO.start] += slow
    rows[:, samples.GYRO.start + 1] += sticks(rng, len(rows), 500, 2.0)  # Gusts, not the pilot.
    fit = measured(rows).rate_loop
    assert fit.response(0).r2 > 0.9 and fit.response(0).band.max() > WIDEST_BAND
    assert fit.response(1).r2 < LEAST_R2
    rows[:, samples.AIRBORNE] = 0.0
    assert measured(rows).rate_loop.response(0) is None


def test_our_own_rate_loop_is_shown_only_where_body_rates_are_flown():
    rng, rows = np.random.default_rng(5), flight(10, 250)
    rows[:, samples.RATE_TARGET] = rows[:, samples.GYRO] = sticks(rng, len(rows), 250, 2.0)[:, None]
    rows[:, samples.DRIVEN], rows[:, samples.ERROR] = 1.0, 0.0
    assert measured(rows).rate_loop.response(0).share[-1] == pytest.approx(1.0, abs=0.01)
    rows[:, samples.ERROR] = 0.01
    assert measured(rows).rate_loop.response(0) is None


def test_a_rotor_s_line_climbs_with_the_throttle_and_a_resonance_stays_level():
    rows = flight(40, 1000)
    time_s = rows[:, samples.TIME]
    rows[:, samples.THROTTLE] = throttle = 0.2 + 0.015 * time_s
    rotor = 0.4 * np.sin(2 * np.pi * np.cumsum(100.0 + 300.0 * throttle) / 1000)
    noise = np.random.default_rng(3).normal(0.0, 0.1, len(rows))
    rows[:, samples.GYRO] = np.column_stack([rotor, 0.2 * np.sin(2 * np.pi * 75 * time_s), noise])

    shares, hz, density = measured(rows).by_throttle.density()
    flown = np.isfinite(density[0, 0])
    assert shares[flown][[0, -1]] == pytest.approx([0.21, 0.79]) and hz[-1] == 499.0
    roll, pitch, yaw = density[:, :, flown]
    assert hz[roll.argmax(axis=0)] == pytest.approx(100.0 + 300.0 * shares[flown], abs=3.0)
    assert set(hz[pitch.argmax(axis=0)]) == {75.0}
    assert 2.0 * roll.sum(axis=0) == pytest.approx(0.4**2 / 2, rel=0.05)  # A sine's variance.
    assert yaw.mean() == pytest.approx(0.1**2 / 500, rel=0.05)


def test_an_envelope_keeps_millimetres_far_from_the_origin_and_every_peak(monkeypatch):
    rows = np.column_stack([3600.0 + np.arange(30_000) / 8000, np.full((30_000, 2), np.nan)])
    rows[:, 1] = 5e6 + np.random.default_rng(4).normal(size=len(rows))
    rows[20_000, 2] = 7.0
    whole = envelope.Envelope(3)
    whole.add(rows)
    np.testing.assert_allclose(whole.rows, rows, rtol=0.0, atol=1e-6)

    monkeypatch.setattr(envelope, "MAX_ROWS", 2000)
    thinned = envelope.Envelope(3)
    for part in np.array_split(rows, 17):
        thinned.add(part)
    assert 1000 < len(thinned) <= 2000 and (np.diff(thinned.column(0)) >= 0.0).all()
    for column in range(3):
        for extreme in (np.nanmin, np.nanmax):
            assert extreme(thinned.column(column)) == pytest.approx(
                extreme(rows[:, column]), abs=1e-6
            )
