import json

import pytest
from support.bags import record, rolling_imu, script, write_bag
from support.data import recording

from quat_control.analysis.findings import verdict
from quat_control.analysis.replay import Replay
from quat_control.analysis.trace import replay_trace
from quat_control.cli import main
from quat_control.logs.readers import open_log


def test_two_recordings_are_overlaid_and_the_page_is_kept_safe(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    record(tmp_path / "ours", script(1.0))
    write_bag(tmp_path / "theirs", rolling_imu("/imu"), "sqlite3")
    assert main(["report", "ours", "theirs", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    sources = [flight["thrusters"] for flight in summary["flights"]]
    assert sources == ["as flown", "computed by replay"]
    page = (tmp_path / summary["report"]).read_text("utf-8")
    for heading in ("Attitude", "Motors", "Timing"):
        panel = page.partition(f"<h2>{heading}</h2>")[2].partition("</figure>")[0]
        assert '"flight":0' in panel and '"flight":1' in panel

    assert main(["report", "theirs"]) == 2
    assert main(["report", "theirs", "nowhere", "--force"]) == 2
    assert (tmp_path / "report.html").read_text("utf-8") == page
    assert main(["report", "theirs", "--force"]) == 0
    assert "There is no position to show" in (tmp_path / "report.html").read_text("utf-8")


def test_too_many_files_are_refused_before_any_is_read(capsys):
    assert main(["report", *"abcdefghi"]) == 2
    assert "up to 8" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["magsweep", "xio_sensor_data.csv", "px4_sitl_takeoff_land.ulg"])
def test_a_sensor_in_the_hand_and_a_good_flight_need_no_change(name):
    with open_log(recording(name)) as log:
        replay = Replay(log)
        replay.run([trace := replay_trace(name, log, replay.dispatcher, as_flown=True)])
    assert all(found.kind == "timing" and found.minor for found in verdict(trace).findings)


def test_a_real_px4_flight_shows_its_vibration_and_its_own_motors(tmp_path, capsys):
    page = tmp_path / "page.html"
    file = recording("bagel_px4_flight.ulg")
    assert main(["report", str(file), "--report", str(page), "--json"]) == 0
    (flight,) = json.loads(capsys.readouterr().out)["flights"]
    found = {finding["kind"]: finding for finding in flight["findings"]}
    assert float(found["vibration"]["title"].split()[-2]) == pytest.approx(44, abs=1)
    assert "At 41." in found["tracking"]["evidence"]  # It tips over on touchdown.
    assert "motors 3 and 4" in found["uneven motors"]["title"]
    assert "1278, 1282, 1358 and 1347" in found["uneven motors"]["evidence"]
    assert "at its minimum for 48%" in found["saturation"]["title"]
    assert found["oscillation"]["from_s"] < 6 and found["oscillation"]["to_s"] > 39
    assert "`MC_ROLL_P` (now 7)" in found["oscillation"]["advice"]
    assert "IMU_GYRO_NF0_FRQ" in found["vibration"]["advice"]
    assert not any(finding["settings"] or finding["checked"] for finding in flight["findings"])
    assert flight["verdict"] == "look" and flight["settings_flown"]["IMU_GYRO_CUTOFF"] == 40
    text = page.read_text("utf-8")
    assert "open-loop replay" in text and "motor 1 (µs)" in text and "tilt error (°)" in text
