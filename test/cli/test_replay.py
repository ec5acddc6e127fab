import json
import re

import numpy as np
import pytest
from support.bags import read_bag, record, rolling_imu, script, write_bag
from support.data import recording
from support.recordings import motion, write_table

from quat_control.cli import main


@pytest.fixture
def bag(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record(tmp_path / "bag", script(1.0))
    return tmp_path / "bag"


def summary_of(capsys, *words):
    assert main(["replay", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def files_of(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_a_real_imu_tumbled_through_all_attitudes(capsys, tmp_path):
    summary = summary_of(capsys, recording("magsweep"), "--record", tmp_path / "out")
    assert (summary["topic"], summary["attitude_source"]) == ("/imu/data", "recorded")
    assert (summary["samples"], summary["commands"], summary["dropped"]) == (881, 881, 0)
    assert summary["max_tilt_deg"] == pytest.approx(175.74, abs=0.005)
    assert summary["duration_s"] == pytest.approx(8.8, abs=0.01)
    assert summary["warnings"] == []
    thrusts = [msg.effort for topic, _, msg in read_bag(tmp_path / "out") if topic == "/thrusters"]
    assert len(thrusts) == 881 and np.isfinite(thrusts).all()
    assert np.sum(thrusts, axis=1)[1:].min() > 0.0


def test_the_text_says_whether_the_commands_were_reproduced(bag, capsys):
    assert main(["replay", "bag"]) == 0
    assert "All 100 recorded commands were reproduced exactly" in capsys.readouterr().out
    assert main(["replay", "bag", "--set", "tilt.rate_gain=4"]) == 0
    assert "recorded commands differ by up to" in capsys.readouterr().out


def test_a_recorded_replay_replays_exactly(bag, capsys):
    write_bag(bag.parent / "foreign", rolling_imu("/imu"))
    for source in ("bag", "foreign"):
        first = summary_of(capsys, source, "--set", "tilt.lead=0.5", "--record", "out", "--force")
        second = summary_of(capsys, "out")
        assert (second["compared"], second["max_difference_n"]) == (first["commands"], 0.0)


def test_a_parameter_file_shared_with_the_simulator_will_do(bag, capsys):
    text = "/**: {ros__parameters: {seed: 3, plant: {mass_scale: 1.2}, tilt: {rate_gain: 4.0}}}"
    (bag.parent / "p.yaml").write_text(text)
    from_file = summary_of(capsys, "bag", "--params", "p.yaml")
    assert from_file == summary_of(capsys, "bag", "--set", "tilt.rate_gain=4")


def test_no_usable_sample_is_a_failure(tmp_path, capsys):
    rows = rolling_imu("/imu")
    for *_, msg in rows:
        msg.angular_velocity.x = 1e6
    assert main(["replay", str(write_bag(tmp_path / "bag", rows)), "--json"]) == 1
    summary = json.loads(capsys.readouterr().out)
    assert (summary["dropped"], summary["max_tilt_deg"]) == (101, None)


def test_a_placeholder_orientation_is_never_reported_as_level(tmp_path, capsys):
    bag = write_bag(tmp_path / "bag", rolling_imu("/raw", orientation=(0.0, 0.0, 0.0, 1.0)))
    summary = summary_of(capsys, bag)
    assert summary["attitude_source"] == "estimated"
    assert summary["max_tilt_deg"] == pytest.approx(100.0, abs=0.5)
    assert not any("arm" in warning for warning in summary["warnings"])


def test_the_raw_topic_of_a_real_imu_is_estimated(capsys):
    summary = summary_of(capsys, recording("magsweep"), "--topic", "/imu/data_raw")
    assert summary["attitude_source"] == "estimated"
    assert summary["max_tilt_deg"] == pytest.approx(175.74, abs=3.0)


def test_a_gyro_alone_is_a_failure_that_says_why(tmp_path, capsys):
    rows = rolling_imu("/raw", orientation=(0.0, 0.0, 0.0, 1.0))
    for *_, msg in rows:
        msg.linear_acceleration_covariance[0] = -1.0
    assert main(["replay", str(write_bag(tmp_path / "bag", rows)), "--json"]) == 1
    summary = json.loads(capsys.readouterr().out)
    assert (summary["attitude_source"], summary["max_tilt_deg"]) == (None, None)
    assert "no accelerometer" in summary["warnings"][-1]


@pytest.mark.parametrize("source, called", [("auto", "recorded"), ("raw", "estimated")])
def test_the_tilt_is_the_vehicles_and_not_the_imus(tmp_path, capsys, source, called):
    bag = write_bag(tmp_path / "bag", rolling_imu("/imu"))
    settings = ["estimator.mounting_rpy_deg=[30, 0, 0]", f"estimator.source={source}"]
    summary = summary_of(capsys, bag, "--set", settings[0], "--set", settings[1])
    assert summary["attitude_source"] == called
    assert summary["max_tilt_deg"] == pytest.approx(70.0, abs=0.5)


@pytest.mark.parametrize(
    "words, cause",
    [
        ("nowhere --record old --force", "nowhere: there is no such"),
        ("bag --set tilt.rate_gian=3 --record old --force", "did you mean 'tilt.rate_gain'"),
        ("bag --topic /thrusters", "holds sensor_msgs/msg/JointState"),
        ("bag --record old", "replace it with --force"),
        ("bag --report page.html", "replace it with --force"),
        ("bag --record papers --force", "not just a bag"),
        ("bag --record page.html --force", "not just a bag"),
        ("bag --record bag --force", "overlaps the input"),
        ("bag/bag.mcap --record bag/../bag --force", "overlaps the input"),
        ("bag --record . --force", "overlaps the input"),
        ("bag --report bag/bag.mcap --force", "would replace an input"),
        ("bag --params page.html --report page.html --force", "would replace an input"),
        ("bag --report papers --force", "is a folder"),
        ("bag --record new --report new", "is a folder"),
        ("bag --report page.html/inner.html", "is not a folder"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(bag, capsys, words, cause):
    record(bag.parent / "old", script(1.0)[:3])
    (bag.parent / "papers").mkdir()
    (bag.parent / "papers" / "metadata.yaml").write_text("title: mine")
    (bag.parent / "page.html").write_text("mine")
    before = files_of(bag.parent)
    assert main(["replay", *words.split()]) == 2
    out, err = capsys.readouterr()
    assert not out and cause in err and err.count("\n") == 1
    assert files_of(bag.parent) == before


@pytest.mark.parametrize(
    "name, samples, duration_s, tilt_deg",
    [
        ("bagel_px4_flight.ulg", 8189, 41.4, 33.33),
        ("px4_sitl_takeoff_land.ulg", 7783, 31.1, 0.60),
        ("husky_sideways_imu.bag", 11865, 395.3, 93.90),
        ("xio_sensor_data.csv", 13514, 135.3, None),
        ("rpg_vio_V2_03.txt", 1921, 116.7, 128.87),
        ("ethz_quadrotor_model.csv", 5564, 55.6, 26.36),
    ],
)
def test_real_recordings_need_no_flags(capsys, name, samples, duration_s, tilt_deg):
    summary = summary_of(capsys, recording(name))
    assert (summary["samples"], summary["commands"]) == (samples, samples)
    assert summary["duration_s"] == pytest.approx(duration_s, abs=0.05)
    assert summary["attitude_source"] == ("recorded" if tilt_deg else "estimated")
    assert not tilt_deg or summary["max_tilt_deg"] == pytest.approx(tilt_deg, abs=0.005)


def test_a_raw_table_is_estimated_and_each_inference_is_printed(tmp_path, capsys):
    truth = motion()
    columns = truth.time * 1e3, np.degrees(truth.gyro), truth.accel
    table = write_table(tmp_path / "f.csv", "t,gx,gy,gz,ax,ay,az", *columns)
    assert main(["replay", str(table), "--json"]) == 0
    out, err = capsys.readouterr()
    summary = json.loads(out)
    tilt = np.arccos(truth.rotation.as_matrix()[:, 2, 2].min())
    assert summary["max_tilt_deg"] == pytest.approx(np.degrees(tilt), abs=1.0)
    assert err.splitlines() == [f"inferred: f.csv: {line}" for line in summary["inferences"]]
    assert all(said in err for said in ("in ms", "in deg/s", "in m/s2", "z is up", "estimated"))


def test_a_terminal_gets_a_progress_bar(bag, capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert main(["replay", "bag"]) == 0
    assert re.search(r"bag .*\d%", capsys.readouterr().err)


@pytest.mark.parametrize(
    "content, cause",
    [
        (b"", "is empty"),
        (b"\n\n", "is empty"),
        (bytes(4096), "is not a ROS 2 or ROS 1 bag"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", "binary data"),
        (b"PK\x03\x04", "save it as CSV"),
        (b"\xa3\x95\x80", "ArduPilot"),
        (b"#ROSBAG V1.2\n", "only format 2.0"),
        (b"Dear pilot,\nthank you.\n", "no row of numbers"),
        (b"year,apples,pears\n2023,4,5\n2024,6,7\n", "no orientation and no gyro"),
    ],
)
def test_an_empty_or_foreign_file_gets_one_line(tmp_path, capsys, content, cause):
    (tmp_path / "flight.ulg").write_bytes(content)
    assert main(["replay", str(tmp_path / "flight.ulg")]) == 2
    out, err = capsys.readouterr()
    assert not out and "flight.ulg" in err and cause in err and err.count("\n") == 1
