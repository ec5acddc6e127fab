"""ArduPilot's logs give what was written, with the names and units of 2015 and of today."""

import numpy as np
import pytest
from support.autopilot_logs import BOOT_S, NED, PWM, M, dataflash_messages, write_dataflash
from support.data import recording
from support.recordings import assert_follows, read, write_table

from quat_control.errors import InputError
from quat_control.logs.options import LogOptions
from quat_control.state import Fix


def timeline(rows):
    return [(round(time_s - BOOT_S, 3), *rest) for time_s, *rest in rows]


@pytest.mark.parametrize("text", [False, True], ids=["binary", "text"])
@pytest.mark.parametrize("old", [False, True], ids=["4.5", "3.3"])
def test_it_gives_the_motion_and_what_the_autopilot_said(tmp_path, old, text):
    samples, log = read(write_dataflash(tmp_path / "flight", old, text))
    assert_follows(samples, M, within=3e-4)
    assert not log.warnings
    fixes = [entry for entry in log.entries() if isinstance(entry, Fix)]
    assert np.allclose([fix.position_m for fix in fixes], M.position, atol=1e-5)
    assert fixes[0].velocity_m_s == (1.0, 1.0, -1.0)
    assert abs(np.dot(list(log.targets())[9].orientation_wxyz, M.wxyz[9])) == pytest.approx(1.0)

    said = log.onboard()
    assert (said.autopilot, said.version) == ("ArduPilot", "3.3.3" if old else "4.5.7")
    assert timeline(said.modes) == [(0.0, "Loiter"), (1.5, "Acro")]
    assert timeline(said.armed) == [(0.0, False), (0.2, True), (1.9, False)]
    assert timeline(said.landed) == [(0.0, True), (0.4, False), (1.8, True)]
    assert [tuple(failsafe) for failsafe in said.failsafes] == [
        ("radio lost", pytest.approx(60.7), pytest.approx(60.9)),
        ("crash check", pytest.approx(61.7), None),
    ]
    assert {("info", "Hello, world"), ("warning", "ERR 3-4: compass")} <= {
        t[1:] for t in said.texts
    }
    assert np.array_equal(said.motors.commands.values, PWM)
    assert said.motors.limits == ((1130.0, 2000.0),) * 4
    assert said.motors.bearings_deg[0] == (-45.0 if old else -135.0)
    assert np.allclose(said.rate_setpoint_rad_s.values, M.gyro, atol=1e-5)
    assert np.allclose(said.position_setpoint_m.values[:, :2], M.position[:, :2] + [2.0, 0.5])
    assert np.allclose(said.battery_v.values, 16.2)
    if not old:  # Motor 1 is on output 5.
        assert np.allclose(said.rotor_speeds_rad_s.values * 30 / np.pi, [4000, 3000, 2000, 1000])


def test_the_topic_picks_the_gyro(tmp_path):
    path = write_dataflash(tmp_path / "flight")
    assert read(path, "IMU[1]")[0][9].rate_rad_s == pytest.approx(2 * M.gyro[9])
    assert read(path, "rate")[0][9].rate_rad_s == pytest.approx(M.gyro[9])
    with pytest.raises(InputError, match="no samples in 'GPS'"):
        read(path, "GPS")


def test_a_folder_of_one_table_for_each_message(tmp_path):
    for name in ("IMU", "ATT", "RCOU"):
        _, names, rows = dataflash_messages(old=True)[name]
        time_s = rows[:, 0]
        header = f"timestamp,TimeUS,{names}"
        write_table(
            tmp_path / f"flight_{name}.csv", header, 1.7e9 + time_s, time_s * 1e6, rows[:, 1:]
        )
    samples, log = read(tmp_path)
    assert_follows(samples, M)
    assert np.array_equal(log.onboard().motors.commands.values, PWM)
    assert_follows(read(tmp_path / "flight_ATT.csv")[0], M, rates_within=0.05)


def test_one_table_for_several_messages_unless_a_flag_says_otherwise(tmp_path):
    lines = ["timestamp(ms),ATT.Roll,ATT.Pitch,ATT.Yaw,IMU[0].GyrX,IMU[0].GyrY,IMU[0].GyrZ"]
    for time_s, angles, gyro in zip(M.time, np.degrees(NED.rpy), NED.gyro, strict=True):
        lines += [
            "{},{},{},{},,,".format(time_s * 1e3, *angles),
            "{},,,,{},{},{}".format(time_s * 1e3, *gyro),
        ]
    (tmp_path / "f.csv").write_text("\n".join(lines))
    assert_follows(read(tmp_path / "f.csv")[0], M)
    options = LogOptions(frame="ned", gyro_unit="rad/s", angle_unit="deg")
    assert read(tmp_path / "f.csv", options=options)[1].onboard() is None


@pytest.mark.parametrize(
    "header",
    [
        "time_us,gyr_x,gyr_y,gyr_z,acc_x,acc_y,acc_z",
        "TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ",
        "time_us,gyro_data[0],gyro_data[1],gyro_data[2],acc_x,acc_y,acc_z",
    ],
)
def test_a_sensor_whose_names_are_like_an_autopilots_is_judged_by_its_motion(tmp_path, header):
    path = write_table(tmp_path / "imu.csv", header, M.time * 1e6, np.degrees(M.gyro), M.accel)
    assert_follows(read(path)[0], M)


def test_a_real_crash():
    samples, log = read(recording("arducopter_log171.bin"))
    time_s = np.array([s.time_s - samples[0].time_s for s in samples])
    _, x, y, _ = np.array([s.orientation_wxyz for s in samples]).T
    assert len(samples) == 11916 and not log.warnings
    assert time_s[np.argmax(x * x + y * y > 0.5)] == pytest.approx(227.5, abs=0.1)
    assert samples[0].accel_m_s2 == pytest.approx((0.0, 0.0, 9.81), abs=0.8)
    said = log.onboard()
    assert [mode.name for mode in said.modes] == ["Loiter", "Acro"]
    assert said.motors.commands.values.max() == said.motors.limits[0][1] == 1853
