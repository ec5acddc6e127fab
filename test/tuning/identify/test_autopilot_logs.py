"""`identify` on what other autopilots log: commands that are not speeds, and their rate loops."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.browser import chromium
from support.data import recording
from support.identification import AutopilotLog
from support.pages import drawn, opened

from quat_control.cli import main
from quat_control.logs.onboard import Motors, Track
from quat_control.state import GRAVITY_M_S2
from quat_control.tuning.identify.identify import identify
from quat_control.vehicle import load_vehicle

PLANT = {"inertia_scale": 1.4, "delay_s": 0.004}


@pytest.fixture(scope="module")
def log():
    """It hovers at a third of its range, where the x500's file would have it at three quarters."""
    return AutopilotLog(PLANT, bobbing=0.1)


def inertia_errors(log, result):
    found = result.as_dict()
    errors = np.array(found["inertia_kg_m2"]) / log.inertia_kg_m2 - 1.0
    sigmas = np.array(found["sigma"]["inertia_kg_m2"]) / log.inertia_kg_m2
    assert (np.abs(errors) < 2.0 * sigmas).all()
    return np.abs(errors)


def test_the_vehicle_its_thrust_curve_and_the_rate_loop_are_found(log):
    result = identify(log, log.vehicle)
    assert (result.instrument, result.curve.source) == ("excitation", "accelerometer")
    assert inertia_errors(log, result).max() < 0.06
    mine = result.vehicle()
    assert mine.rate_loop.gain_1_s == pytest.approx(log.GAINS_1_S, rel=0.15)
    shares = np.array([0.7, 0.8])  # Of the top speed, either side of hover.
    speeds = np.array([mine.motors.speed_at(0.6 * share ** (1 / 0.6)) for share in shares])
    thrusts_n = mine.motors.thrust_coefficient_n_s2 * speeds**2
    true_n = shares**2 * log.vehicle.motors.max_thrust_n
    # Motors that speed up faster than they slow down make a little more of a swinging command.
    assert thrusts_n == pytest.approx(true_n, rel=0.03)
    assert np.diff(thrusts_n) == pytest.approx(np.diff(true_n), rel=0.05)


def test_measured_speeds_give_the_curve_and_without_them_the_doubt_covers_it(log):
    blind = log.saying()
    blind.samples = [s._replace(accel_m_s2=(0.0, 0.0, GRAVITY_M_S2)) for s in log.samples]
    guessed = identify(blind, log.vehicle)
    assert guessed.curve.source == "vehicle file" and inertia_errors(log, guessed).min() > 0.1
    slow = Track(log.measured.time_s[::10], 7.0 * log.measured.values[::10])  # As eRPM, at 25 Hz.
    measured = identify(blind.saying(rotor_speeds_rad_s=slow), log.vehicle)
    assert measured.curve.source == "measured rotor speeds"
    assert inertia_errors(log, measured).max() < 0.04


def test_motors_at_10_hz_are_filled_in_from_the_mixer_s_inputs(log):
    time_s, values = log.said.motors.commands
    slow = Motors(Track(time_s[::25], values[::25]), "fraction")
    refused = identify(log.saying(motors=slow), log.vehicle)
    assert refused.b0 == [None] * 3 and "LOG_BITMASK" in refused.as_dict()["cures"][0]
    assert refused.has_rate_loop
    filled = identify(log.saying(motors=slow, demands=log.demands), log.vehicle)
    assert inertia_errors(log, filled).max() < 0.1


def test_a_wrong_motor_order_is_named_as_the_cause(log):
    a, b, c, d = log.vehicle.rotors
    found = identify(log, replace(log.vehicle, rotors=(a, d, b, c))).as_dict()
    assert found["b0"] == [None] * 3
    assert all("rotor order and spins" in cause for cause in found["refusals"])


def test_two_real_crazyflie_flights_agree_with_their_authors_and_make_a_page(tmp_path, capsys):
    """Their figures are no measurement, and their yaw inertia is assumed: see docs/identify.md."""
    theirs = load_vehicle("crazyflie").as_dict() | {"mass_kg": 0.027}
    for rotor in theirs["rotors"]:
        rotor["position_m"] = (0.028 * np.sign(rotor["position_m"])).tolist()
    (vehicle := tmp_path / "theirs.yaml").write_text(yaml.safe_dump(theirs))

    page, mine = tmp_path / "page.html", tmp_path / "mine.yaml"
    words = [
        recording("crazyflie_usd_log15"),
        recording("crazyflie_usd_log16"),
        "--vehicle",
        vehicle,
        "--json",
    ]
    assert main(["identify", *map(str, words), f"--report={page}", f"--output={mine}"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["inertia_kg_m2"][:2] == pytest.approx([1.029e-5, 1.105e-5], rel=0.25)
    assert found["lag_plus_delay_s"] == pytest.approx(0.072, rel=0.25)
    assert min(found["fit_r2"]) > 0.85
    motors = load_vehicle(mine).motors
    for u in (0.5, 0.7):
        thrust_n = motors.thrust_coefficient_n_s2 * motors.speed_at(u) ** 2
        assert thrust_n == pytest.approx(0.0213 - 0.0112 * u + 0.1201 * u**2, rel=0.15)

    with chromium() as browser, opened(browser, page) as shown:
        assert "were identified" in shown.locator(".verdict.good h2").text_content()
        gyro, model = (
            np.array(line["y"], float) for line in drawn(shown.locator(".panel").first)["data"]
        )
        assert np.nanstd(model) == pytest.approx(np.nanstd(gyro), rel=0.2)
        assert len(drawn(shown.locator(".plot"))["data"]) == 2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["a", "./a"], "given twice"),
        (list("abcdefghi"), "up to 8"),
        (["a", "--output", "x", "--report", "x"], "the same file"),
    ],
)
def test_bad_files_are_refused_before_any_is_read(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["identify", *words]) == 2
    assert cause in capsys.readouterr().err
