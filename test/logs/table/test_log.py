"""Tables of many writers give the same motion, or an error that names the flag."""

import re
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from support.recordings import assert_follows, motion, read, write_table

from quat_control.errors import InputError
from quat_control.logs.options import parse_options
from quat_control.logs.readers import open_log
from quat_control.state import GRAVITY_M_S2, Fix

M, BIG, CALM = motion(), motion(size=1.9), motion(size=1e-4)
NED = M.in_ned()
T, G, UNIX = M.time, GRAVITY_M_S2, 1.7e9
ZEROS = np.zeros((len(T), 9))
RPY = ("roll", "pitch", "yaw")
DIFFERENCED = 0.05  # The ends have one neighbour.


def axes(form, names="xyz"):
    return ",".join(form.replace("?", name) for name in names)


CLEAR = {
    "the viewer's log": ("time_s,qw,qx,qy,qz", T, M.wxyz),
    "scalar last": ("Time,QX,QY,QZ,QW", T, M.xyzw),
    "bare axes": ("t,x,y,z,w", T * 1e3, M.xyzw),
    "angles by name": ("time,roll_rad,pitch_rad,yaw_rad", T, M.rpy),
    "angles by size": ("time,Roll,Pitch,Yaw", T, np.degrees(M.rpy)),
    "angles in another order": ("millis,yaw,pitch,roll", T * 1e3, np.degrees(M.rpy[:, ::-1])),
    "a heading": ("time,heading,roll,pitch", T, np.degrees(NED.rpy[:, [2, 0, 1]])),
    "angles by the gyro": (f"t,phi,theta,psi,{axes('gyro_? [rad/s]')}", T, M.rpy, M.gyro),
    "beside setpoints": (
        "time_us,DesRoll,Roll,DesPitch,Pitch,DesYaw,Yaw",
        T * 1e6,
        np.repeat(np.degrees(M.rpy), 2, axis=1) * [0, 1, 0, 1, 0, 1],
    ),
    "milliradians": (f"t,{axes('? (mrad)', RPY)}", T, M.rpy * 1e3),
    "centidegrees": (f"time_ms,{axes('?_cdeg', RPY)}", T * 1e3, np.degrees(M.rpy) * 100),
    "a unit each": ("t,roll_rad,pitch (rev),yaw_deg", T, M.rpy * [1, 0.5 / np.pi, 180 / np.pi]),
    "a row of units": ("t,roll,pitch,yaw\n10 ms,gon,gon,gon", T * 100, M.rpy * 200 / np.pi),
    "mdps and feet": (
        f"t,qw,qx,qy,qz,{axes('gyro_?_mdps')},{axes('accel ? (ft/s^2)')}",
        *(T, M.wxyz, np.degrees(M.gyro) * 1e3, M.accel / 0.3048),
    ),
    "rpm and cm/s2": (
        f"t,{axes('g? [rpm]')},{axes('a? [cm/s²]')}",
        *(T, M.gyro * 30 / np.pi, M.accel * 100),
    ),
    "TUM": ("", UNIX + T, M.position, M.xyzw),
    "EuRoC's poses": (
        f"#timestamp,{axes('p_RS_R_? [m]')},{axes('q_RS_? []', 'wxyz')},"
        f"{axes('v_RS_R_? [m s^-1]')},{axes('b_w_RS_S_? [rad s^-1]')},"
        f"{axes('b_a_RS_S_? [m s^-2]')}",
        *((UNIX + T) * 1e9, M.position, M.wxyz, ZEROS),
    ),
    "EuRoC's IMU": (
        f"#timestamp [ns],{axes('w_RS_S_? [rad s^-1]')},{axes('a_RS_S_? [m s^-2]')}",
        *((UNIX + T) * 1e9, M.gyro, M.accel),
    ),
    "ulog2csv's attitude": (
        f"timestamp,timestamp_sample,{axes('q[?]', '0123')},{axes('delta_q_reset[?]', '0123')}",
        *(T * 1e6, T * 1e6, NED.wxyz, ZEROS[:, :4]),
    ),
    "ulog2csv's sensors": (
        f"timestamp,{axes('gyro_rad[?]', '012')},{axes('accelerometer_m_s2[?]', '012')}",
        *(T * 1e6, NED.gyro, NED.accel),
    ),
    "rostopic echo -p": (
        f"%time,field.header.seq,field.header.stamp,{axes('field.orientation.?', 'xyzw')},"
        f"{axes('field.orientation_covariance?', '012345678')},{axes('field.angular_velocity.?')}",
        *((UNIX + T**2) * 1e9, T * 100, (UNIX + T) * 1e9, M.xyzw, ZEROS, M.gyro),
    ),
    "order by the gyro": ("t,q0,q1,q2,q3,gx,gy,gz", T, M.xyzw, np.degrees(M.gyro)),
    "frame by gravity": ("t,qw,qx,qy,qz,ax,ay,az", T, NED.wxyz, NED.accel / G),
    "degrees and mg": ("ms,gx,gy,gz,ax,ay,az", T * 1e3, np.degrees(M.gyro), M.accel / G * 1e3),
    "no header, raw": ("", T * 1e3, M.accel, np.degrees(M.gyro)),
    "no header, all": ("", T * 1e6, M.wxyz, M.gyro, M.accel),
}  # fmt: skip


@pytest.mark.parametrize("name", CLEAR)
def test_what_is_clear_needs_no_flag(tmp_path, name):
    separator = {"TUM": " ", "the viewer's log": "\t"}.get(name, ",")
    samples, log = read(write_table(tmp_path / "f", *CLEAR[name], separator=separator))
    differenced = any("no gyro" in line for line in log.inferences)
    assert_follows(samples, M, rates_within=DIFFERENCED if differenced else 1e-4)
    assert not log.warnings
    assert any("time is in" in line for line in log.inferences)
    assert any(line.startswith("z is") for line in log.inferences)


@pytest.mark.parametrize(
    "table, truth, flags",
    [
        (("t,q1,q2,q3,q4", T, M.xyzw), M, "--quat-order xyzw"),
        (("", T, M.wxyz), M, "--quat-order wxyz"),
        (("", T, M.position, M.wxyz), M, "--quat-order wxyz"),  # Commas, so not TUM.
        (("t,roll,pitch,yaw", T, M.rpy), M, "--angle-unit rad"),
        (("qw,qx,qy,qz", M.wxyz), M, "--sample-rate 100"),
        (("n,qw,qx,qy,qz", np.arange(len(T)), M.wxyz), M, "--sample-rate 100"),
        (("t,gx,gy,gz,ax,ay,az", T, CALM.gyro, CALM.accel), CALM, "--gyro-unit rad/s"),
        (("t,gx,gy,gz,ax (g),ay (g),az (g)", T, M.gyro, M.accel), M, "--accel-unit m/s2"),
        (("t,a,b,c", T, np.degrees(M.rpy)), M, "--euler-columns 2-4"),
        (
            (f"t,{axes('imu.q?', 'wxyz')},{axes('cam.q?', 'wxyz')}", T, BIG.wxyz, M.wxyz),
            M,
            "--quat-columns 6-9",
        ),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(tmp_path, table, truth, flags):
    path = write_table(tmp_path / "f.csv", *table)
    with pytest.raises(InputError, match=flags.split()[0]):
        read(path)
    assert_follows(read(path, options=parse_options(flags))[0], truth, rates_within=DIFFERENCED)


@pytest.mark.parametrize("start, step", [(0, 1), (0, 500), (UNIX, 10)])
def test_a_step_that_fits_two_units_is_not_guessed(tmp_path, start, step):
    path = write_table(tmp_path / "f", "time,qw,qx,qy,qz", start + step * 100 * T, M.wxyz)
    with pytest.raises(InputError, match="--time-unit"):
        read(path)


def test_the_motion_overrules_the_look_of_a_time_step(tmp_path):
    fast = motion(4000, 8000.0)  # A step of 125 looks like milliseconds.
    path = write_table(
        tmp_path / "f", "t,qw,qx,qy,qz,gx,gy,gz", fast.time * 1e6, fast.wxyz, fast.gyro
    )
    assert_follows(read(path)[0], fast)


def test_a_frame_that_nothing_shows_is_said_with_its_flag(tmp_path):
    path = write_table(tmp_path / "f", "t,x,y,z,qw,qx,qy,qz", T, NED.position, NED.wxyz)
    assert any("--frame ned" in line for line in read(path)[1].inferences)
    options = parse_options("--frame ned")
    assert_follows(read(path, options=options)[0], M, rates_within=DIFFERENCED)
    fixes = [e.position_m for e in open_log(path, None, options).entries() if isinstance(e, Fix)]
    assert np.allclose(fixes, M.position, atol=1e-5)


@pytest.mark.parametrize("names, is_position", [("m?", False), ("m_?", False), ("?_m", True)])
def test_a_magnetometer_is_no_position(tmp_path, names, is_position):
    path = write_table(tmp_path / "f", f"t,qw,qx,qy,qz,{axes(names)}", T, M.wxyz, M.position)
    assert any(isinstance(entry, Fix) for entry in open_log(path).entries()) == is_position


@pytest.mark.parametrize("name, seconds", [("time (min)", 60), ("time_h", 3600), ("t [d]", 86400)])
def test_long_units_of_time(tmp_path, name, seconds):
    path = write_table(tmp_path / "f", f"{name},qw,qx,qy,qz", T / seconds, M.wxyz, form="%.15f")
    assert_follows(read(path)[0], M, rates_within=DIFFERENCED)


def test_a_position_in_feet(tmp_path):
    header = "t,qw,qx,qy,qz,x_ft,y_ft,z (in)"
    path = write_table(tmp_path / "f", header, T, M.wxyz, M.position / [0.3048, 0.3048, 0.0254])
    fixes = [entry.position_m for entry in open_log(path).entries() if isinstance(entry, Fix)]
    assert np.allclose(fixes, M.position, atol=1e-5)


@pytest.mark.parametrize(
    "old, new, flags",
    [
        ("time", "time (jiffies)", "--time-unit s"),
        ("pitch_rad", "pitch (mil)", "--angle-unit rad"),
        ("gz", "gz (counts)", "--gyro-unit rad/s"),
        ("ax", "ax [LSB]", "--accel-unit m/s2"),
        ("px", "px (furlong)", "--position-columns none"),
    ],
)
def test_an_unknown_unit_is_refused_by_name(tmp_path, old, new, flags):
    header = f"time,{axes('?_rad', RPY)},{axes('g?')},{axes('a?')},{axes('p?')}".replace(old, new)
    path = write_table(tmp_path / "f", header, T, M.rpy, M.gyro, M.accel, M.position)
    with pytest.raises(InputError, match=f"'{re.escape(new)}'.*no known unit.*{flags.split()[0]}"):
        read(path)
    assert_follows(read(path, options=parse_options(flags))[0], M)


@pytest.mark.parametrize(
    "flags, fact",
    [
        ("--quat-order xyzw", "'qw' to 'qz' are wxyz"),
        ("--quat-columns 2-5 --quat-order xyzw", "'qw' to 'qz' are wxyz"),
        ("--time-unit ms", "'time_s' is in s"),
        ("--gyro-unit deg/s", "'gx_rad' is in rad/s"),
        ("--accel-unit g", r"'ax_flu \(m/s2\)' is in m/s2"),
        ("--frame ned", "those of enu"),
        ("--time-column qx", "are the quaternion"),
        ("--gyro-columns 9-11 --gyro-unit rad/s", "are the accelerometer"),
        ("--euler-columns 12-14", "in the order roll_rad,pitch_rad,yaw_rad"),
        ("--euler-columns 14,13,12 --angle-unit deg", "'roll_rad' is in rad"),
        ("--motor-unit rpm", "'pwm1' is in pwm"),
        ("--quat-order wxyz --time-unit s --frame enu --gyro-columns 6-8 --motor-unit pwm", None),
    ],
)
def test_a_flag_that_contradicts_the_names_is_warned_of(tmp_path, flags, fact):
    header = f"time_s,qw,qx,qy,qz,{axes('g?_rad')},{axes('a?_flu (m/s2)')},"
    header += f"{axes('?_rad', RPY[::-1])},{axes('pwm?', '1234')}"
    parts = T, M.wxyz, M.gyro, M.accel, M.rpy[:, ::-1], 1500 + M.wxyz
    log = open_log(write_table(tmp_path / "f", header, *parts), None, parse_options(flags))
    said = [line for line in log.warnings if "against the names" in line]
    assert any(re.search(fact, line) for line in said) if fact else not said


@pytest.mark.parametrize("listed", ["qw,qx,qy,qz", "qx,qy,qz,qw"])
@pytest.mark.parametrize("order", ["wxyz", "xyzw"])
def test_an_order_is_not_applied_on_top_of_columns_picked_by_name(tmp_path, listed, order):
    path = write_table(tmp_path / "f", "t,qx,qy,qz,qw", T, M.xyzw)
    options = parse_options(f"--quat-columns {listed} --quat-order {order}")
    samples, log = read(path, options=options)
    assert_follows(samples, M, rates_within=DIFFERENCED)
    assert len(log.warnings) == ((listed, order) == ("qx,qy,qz,qw", "wxyz"))


def test_a_converters_counts_are_not_taken_for_degrees(tmp_path):
    counts = np.round(np.degrees(M.gyro) * 16.4)
    with pytest.raises(InputError, match="--gyro-unit"):
        read(write_table(tmp_path / "f", "t,gx,gy,gz,ax,ay,az", T, counts, CALM.accel))


def test_an_inverse_orientation_is_pointed_out(tmp_path):
    header = f"time_s,qw,qx,qy,qz,{axes('gyro_? (rad/s)')}"
    path = write_table(tmp_path / "f", header, T, M.wxyz * [1, -1, -1, -1], M.gyro)
    assert "disagree" in read(path)[1].warnings[0]


@pytest.fixture
def clean(tmp_path):
    return write_table(tmp_path / "f.csv", "time,qw,qx,qy,qz,gx,gy,gz", T, M.wxyz, M.gyro)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("gz\n", '"gz\n"\n').encode(),
        lambda text: ('"An open quote\n' + text).encode(),
        lambda text: text.upper().strip().encode(),
        lambda text: ("Flight 3, 12 May 2024\n\n" + text.replace("\n", "\n,,\n")).encode(),
        lambda text: (text + "# end").encode(),
        lambda text: ("100,Hz\nbias,0.1,0.2,0.3\n" + text).encode(),
    ],
)
def test_other_ways_of_saving_change_nothing(clean, save):
    expected = read(clean)[0]
    clean.write_bytes(save(clean.read_text()))
    samples, log = read(clean)
    assert samples == expected and not log.warnings


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%S.%f%z", "%Y-%m-%d %H:%M:%S.%f", "%H:%M:%S.%f"])
def test_times_of_day_run_on_past_midnight(clean, form):
    start = datetime(2024, 2, 29, 23, 59, 59, tzinfo=timezone(timedelta(hours=2)))
    head, *rows = clean.read_text().splitlines()
    times = [(start + timedelta(seconds=t)).strftime(form) for t in T]
    rows = [f"{time},{row.partition(',')[2]}" for time, row in zip(times, rows, strict=True)]
    clean.write_text("\n".join([head, *rows]))
    samples, _ = read(clean)
    assert_follows(samples, M)
    assert "%z" not in form or samples[0].time_s == start.timestamp()


@pytest.mark.parametrize("cell", ["n/a", "", "about 1", "#DIV/0!"])
@pytest.mark.parametrize("separator", ",\t")
def test_a_bad_cell_in_the_first_row_costs_only_that_row(tmp_path, cell, separator):
    rows = [f"12:00:0{n}.5,{n},10,20,hover" for n in range(6)]
    rows[0] = rows[0].replace(",0,", f",{cell},")
    text = "\n".join(["time,roll,pitch,yaw,mode", *rows, ""]).replace(",", separator)
    (tmp_path / "f").write_text(text)
    samples, log = read(tmp_path / "f")
    assert len(samples) == 5 and "first line 2: column 2" in log.warnings[0]


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("\n", '\n"1,00"', r"the time, 'time', holds '1,000\.000000'"),
        (",-0.", ",(0.", r"f.csv:\d+: column \d: '\(0\.\d+' is not a number"),
    ],
)
def test_cells_that_are_bad_as_a_rule_are_quoted(clean, old, new, cause):
    clean.write_text(clean.read_text().strip().replace(old, new))
    with pytest.raises(InputError, match=cause):
        read(clean)


def test_an_empty_column_is_blamed_and_not_the_time(tmp_path):
    header = "t,qw,qx,qy,qz,gyro_x,gyro_y,gyro_z"
    path = write_table(tmp_path / "f", header, T, M.wxyz, M.gyro * [1, 1, np.nan])
    path.write_text(path.read_text().replace("nan", ""))
    with pytest.raises(InputError, match="'gyro_x' to 'gyro_z' is empty"):
        read(path)


def test_what_ros2_topic_echo_prints(tmp_path):
    stamps = UNIX + np.floor(T), T % 1.0 * 1e9, np.full(len(T), np.nan)
    path = write_table(tmp_path / "f", "", *stamps, M.xyzw, ZEROS, M.gyro, ZEROS, M.accel, ZEROS)
    path.write_text(path.read_text().replace("nan", "imu_link"))
    assert_follows(read(path)[0], M)


def test_topics_that_take_turns_in_the_rows(tmp_path):
    """As PlotJuggler exports them."""
    rows = [f"__time,{axes('/a/orientation/?', 'xyzw')},{axes('/b/orientation/?', 'xyzw')}"]
    for t, a, b in zip(UNIX + T, BIG.xyzw, M.xyzw, strict=True):
        rows += [f"{t},{','.join(map(str, a))},,,,", f"{t + 0.002},,,,,{','.join(map(str, b))}"]
    (tmp_path / "f").write_text("\n".join([*rows, ""]))
    samples, log = read(tmp_path / "f", "/b")
    assert_follows(samples, M, rates_within=DIFFERENCED)
    assert not log.warnings


def test_a_capture_that_starts_in_the_middle_of_a_row(tmp_path):
    path = write_table(tmp_path / "f", "", T * 1e6, M.wxyz, M.gyro, M.accel)
    path.write_text("31,0.2,9.8\n" + path.read_text())
    samples, log = read(path)
    assert_follows(samples, M)
    assert "line 1 " in log.warnings[0]


def test_motors_come_with_their_unit_or_not_at_all(tmp_path):
    header, pwm = "t,qw,qx,qy,qz,u0,u1,u2,u3", np.round(1500 + 100 * M.wxyz)
    motors = list(open_log(write_table(tmp_path / "f", header, T, M.wxyz, pwm)).motors())
    assert (motors[7].time_s, motors[7].values, motors[7].unit) == (0.07, tuple(pwm[7]), "pwm")
    for values, cause in ((3 * pwm, "--motor-unit"), (pwm * [1, 1, 1, np.nan], "all of them")):
        log = open_log(write_table(tmp_path / "f", header, T, M.wxyz, values))
        assert not list(log.motors()) and cause in log.warnings[0]
