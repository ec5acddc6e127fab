"""Blackbox logs give what was written, through every encoding and predictor."""

import random

import numpy as np
import pytest
from support import blackbox_logs as bb
from support.autopilot_logs import PWM, G, M
from support.data import recording
from support.recordings import assert_follows, read, write_table

from quat_control.errors import InputError
from quat_control.logs.blackbox.encodings import groups_of, read_frame
from quat_control.state import Fix


@pytest.mark.parametrize(
    "encoding, encoder, count, bits",
    [(6, bb.sparse, 8, 32), (7, bb.three, 3, 32), (8, bb.four, 4, 16)],
)
def test_numbers_of_every_size_come_back(encoding, encoder, count, bits):
    rng = random.Random(1)
    for _ in range(300):
        most = rng.randint(1, bits)
        values = [rng.randrange(-(2**n), 2**n) for n in rng.choices(range(most), k=count)]
        data, found = encoder(values), []
        assert read_frame(data, 0, groups_of([encoding] * count), found) == len(data)
        assert found == values


def explorer_csv(path):
    found = bb.groups()
    titles = "".join(f'"{key}","{value}"\n' for key, value in bb.header().items()) * 30
    write_table(
        path, ",".join(f'"{n}"' for n in bb.field_names(found)), *(g[3] for g in found), form="%.0f"
    )
    path.write_text(titles + path.read_text())
    return path


@pytest.mark.parametrize("write", [bb.write_blackbox, explorer_csv])
def test_betaflight(tmp_path, write):
    samples, log = read(write(tmp_path / "flight"))
    assert_follows(samples, M, within=1e-3, rates_within=1e-3)
    said = log.onboard()
    assert (said.autopilot, said.version, log.warnings) == ("Betaflight", "4.5.1", [])
    assert (said.parameters["rollPID"], said.parameters["motor_poles"]) == ("45,80,30", 12)
    assert np.allclose(said.motors.commands.values, (bb.DSHOT - 48) / 1999)
    assert said.motors.limits[0] == (110 / 1999, 1.0)
    assert np.allclose(said.rate_setpoint_rad_s.values, M.gyro, atol=1e-3)
    rpm = np.round(bb.DSHOT / 10) * 100 / 6
    assert np.allclose(said.rotor_speeds_rad_s.values, rpm * np.pi / 30)
    assert np.allclose(said.battery_v.values, 16.2)


def test_modes_failsafes_and_disarming(tmp_path):
    said = read(bb.write_blackbox(tmp_path / "flight"))[1].onboard()
    assert [mode.name for mode in said.modes] == ["Angle"]
    assert said.armed == [(60.0, True), (pytest.approx(61.99), False)]
    assert said.failsafes == [
        ("radio lost", 61.0, 61.5),
        ("disarmed by crash protection", pytest.approx(61.99), None),
    ]


def test_inav(tmp_path):
    samples, log = read(bb.write_blackbox(tmp_path / "LOG00001.TXT", bb.one_log(inav=True)))
    assert_follows(samples, M, within=2e-3, rates_within=0.01)
    fixes = [entry for entry in log.entries() if isinstance(entry, Fix)]
    assert np.allclose([fix.position_m for fix in fixes], M.position, atol=0.006)
    assert fixes[0].velocity_m_s == (2.0, 1.0, 3.0)
    said = log.onboard()
    assert (said.autopilot, said.motors.unit, log.warnings) == ("INAV", "pwm", [])
    assert np.array_equal(said.motors.commands.values, PWM)
    assert np.allclose(said.rate_setpoint_rad_s.values, M.gyro, atol=0.01)


@pytest.mark.parametrize(
    "gyro, accel, scales", [("", "", (180 / np.pi, 2048 / G)), (" (rad/s)", " (m/s/s)", (1, 1))]
)
def test_the_table_of_blackbox_decode(tmp_path, gyro, accel, scales):
    names = [
        f" {n}[{k}]{unit}"
        for n, unit in (("gyroADC", gyro), ("accSmooth", accel))
        for k in range(3)
    ]
    header = ",".join(["loopIteration", " time (us)", *names])
    values = np.arange(200), M.time * 1e6, M.gyro * scales[0], M.accel * scales[1]
    assert_follows(read(write_table(tmp_path / "f.csv", header, *values))[0], M)


def test_of_several_logs_the_longest_or_the_one_asked_for(tmp_path):
    path = bb.write_blackbox(tmp_path / "f.bbl", *(bb.one_log(count=n) for n in (0, 200, 50)))
    path.write_bytes(bb.one_log()[-3000:] + path.read_bytes())  # What is left of an older log.
    samples, log = read(path)
    assert len(samples) == 200 and "took log 2 of 3" in log.warnings[0]
    samples, log = read(path, "3")
    assert len(samples) == 50 and not log.warnings
    for topic, cause in (("1", "no whole frame"), ("4", "it holds 3"), ("gyroRaw", "no samples")):
        with pytest.raises(InputError, match=cause):
            read(path, topic)


@pytest.mark.parametrize("wrap_us", [2**31, 2**32])
def test_time_runs_on_where_the_counter_wraps(tmp_path, wrap_us):
    path = bb.write_blackbox(tmp_path / "f.bbl", bb.one_log(start_s=wrap_us * 1e-6 - 1.0))
    assert_follows(read(path)[0], M, within=1e-3, rates_within=1e-3)


def test_a_real_flight_follows_its_sticks_and_turns_as_its_motors_push():
    samples, log = read(recording("betaflight_flight.bbl"))
    rates, said = np.array([s.rate_rad_s for s in samples]), log.onboard()
    assert len(samples) == 66640 and np.degrees(abs(rates).max()) == pytest.approx(732)
    assert samples[0].accel_m_s2 == pytest.approx((0.0, 0.0, 9.81), abs=0.5)
    assert np.abs(said.rate_setpoint_rad_s.values - rates).mean() < 0.1 * np.abs(rates).mean()
    commands, bearings = said.motors.commands.values, np.radians(said.motors.bearings_deg)
    for axis, arms in enumerate((np.sin(bearings), -np.cos(bearings))):
        assert np.corrcoef((commands @ arms)[:-20], (rates[20:] - rates[:-20])[:, axis])[0, 1] > 0.3
