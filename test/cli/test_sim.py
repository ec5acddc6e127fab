import json
import signal
import subprocess
import sys

import pytest
from rosbags.highlevel import AnyReader

from quat_control.cli import main

KEYS = {
    *("scenario", "vehicle", "passed", "duration_s", "steps", "saturated_fraction"),
    *("max_tilt_error_deg", "final_tilt_error_deg", "final_yaw_error_deg"),
    *("rms_position_error_m", "final_position_error_m"),
}


def thruster_count(bag):
    with AnyReader([bag]) as reader:
        return reader.topics["/thrusters"].msgcount


def test_json_is_all_that_is_printed(capsys):
    assert main(["sim", "step", "--json", "--set", "plant.imu.rate_hz=500"]) == 0
    out, err = capsys.readouterr()
    summary = json.loads(out)
    assert summary.keys() >= KEYS
    assert (summary["steps"], summary["rms_position_error_m"], err) == (2000, None, "")


def test_a_missed_limit_is_status_1(capsys):
    assert main(["sim", "step", "--set", "tilt.angle_gain=1"]) == 1
    assert "FAIL  seconds for tilt_error_deg to settle to 1.5" in capsys.readouterr().out


def test_a_parameter_file_may_be_shared_with_the_nodes(tmp_path, capsys):
    path = tmp_path / "params.yaml"
    path.write_text(
        "/**:\n  ros__parameters:\n    vehicle: crazyflie\n    lockstep: true\n"
        "    plant: {imu: {rate_hz: 100}}\n"
    )
    main(["sim", "step", "--params", str(path), "--json"])
    summary = json.loads(capsys.readouterr().out)
    assert (summary["vehicle"], summary["steps"]) == ("crazyflie", 400)


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["hovr"], "did you mean 'hover'"),
        (["nowhere.yaml"], "nowhere.yaml: cannot be read"),
        (["--set", "plant.mass_scale=0"], "--set: plant.mass_scale is 0"),
        (["--set", "plant.mas_scale=1"], "did you mean 'plant.mass_scale'"),
        (["--set", "mass_scale=1"], "did you mean 'plant.mass_scale'"),
        (["--set", "seed=1"], "unknown parameter 'seed'"),
    ],
)
def test_bad_input_is_one_line(capsys, args, cause):
    assert main(["sim", *args]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_outputs_are_written_named_and_kept(tmp_path, capsys):
    bag, report = tmp_path / "bag", tmp_path / "step.html"
    args = ["sim", "step", "--record", str(bag), "--report", str(report)]
    assert main(args) == 0
    assert f"report: {report}" in capsys.readouterr().out
    assert thruster_count(bag) == 1000
    assert "step on x500" in report.read_text()
    assert main(args) == 2


def test_a_signal_leaves_a_whole_bag(tmp_path):
    scenario, bag = tmp_path / "long.yaml", tmp_path / "bag"
    scenario.write_text("duration_s: 3600\nevents: [{at_s: 0.3, request: arm}]")
    command = [sys.executable, "-m", "quat_control", "sim", scenario, "--record", bag]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as sim:
        first = sim.stderr.readline()
        sim.send_signal(signal.SIGTERM)
        out, _ = sim.communicate(timeout=60)
    assert "of 3600 s" in first
    assert sim.returncode == 1
    assert "stopped at" in out
    assert f" {thruster_count(bag) - 1} steps" in out  # And the zeros that end it.
