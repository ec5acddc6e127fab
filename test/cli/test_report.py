import json

import numpy as np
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


def test_every_command_gives_one_flight_the_same_findings(tmp_path, monkeypatch, capsys):
    def printed(words):
        main([*words.split(), "--report", "page.html", "--force", "--json"])
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    flown = printed("sim step --set model.delay_s=0.06 --record f")
    for other in (printed("replay f"), printed("report f")["flights"][0]):
        for key in ("verdict", "findings", "not_judged", "settings_flown"):
            assert other[key] == flown[key]
    first = flown["findings"][0]
    assert flown["verdict"] == "bad" and flown["settings_flown"] == {"model.delay_s": 0.06}
    assert first["checked"] and first["settings"] == {"model.delay_s": 0.008}
    assert 0 < first["from_s"] < first["to_s"] <= 4


def test_overlaid_flights_show_what_differs_and_a_range_is_checked(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    record(tmp_path / "a", script(1.0)[:30])
    record(tmp_path / "b", script(1.0)[:60])  # It has changed its gains by then.
    assert main(["report", "a", "b"]) == 0
    assert "- tilt.rate_gain: 14.49 | 9.5" in capsys.readouterr().out
    for flags, cause in (
        ("--from 5", "no sample between"),
        ("--from 2 --to 1", "a time after 2 s"),
        ("--to nan", "seconds from the start"),
    ):
        assert main(["report", "a", "--force", *flags.split()]) == 2
        assert cause in capsys.readouterr().err


def test_poses_alone_have_no_gyro_to_be_noisy(tmp_path, capsys):
    noise = np.random.default_rng(0).normal(0, 0.003, (800, 3))
    rows = np.column_stack([np.arange(800) / 200, np.ones(800), noise])
    np.savetxt(tmp_path / "poses.csv", rows, delimiter=",", header="t,qw,qx,qy,qz", comments="")
    page = str(tmp_path / "page.html")
    assert main(["report", str(tmp_path / "poses.csv"), "--report", page, "--json"]) == 0
    (flight,) = json.loads(capsys.readouterr().out)["flights"]
    assert (flight["verdict"], flight["findings"]) == ("unknown", [])
    assert flight["not_judged"][0].startswith("Vibration: there is no gyro")


def judged(name):
    with open_log(recording(name)) as log:
        replay = Replay(log)
        trace = replay.traced(name)
        replay.run()
    return verdict(trace)


def test_a_real_crash_is_found_at_its_time():
    result = judged("arducopter_log171.bin")
    (crash,) = [finding for finding in result.findings if not finding.minor]
    assert (result.grade, crash.kind, int(crash.from_s)) == ("bad", "crash", 227)
    assert "11 g" in crash.evidence and "upside down" in crash.evidence


def test_slow_telemetry_gets_no_verdict_and_says_why():
    result = judged("arducopter_bench.tlog")
    assert result.grade == "unknown" and "too slow" in result.unjudged[0]
