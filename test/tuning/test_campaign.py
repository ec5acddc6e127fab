import json
import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
from scipy import stats

from quat_control.cli import main
from quat_control.control.autopilot import LAW
from quat_control.sim import load_scenario
from quat_control.tuning.campaign.random_faults import DRAWS, random_fault
from quat_control.tuning.campaign.statistics import causes
from quat_control.vehicle import load_vehicle

SCENARIO = """
duration_s: 1
start: {position_m: [0, 0, 5]}
events: [{at_s: 0, request: arm}]
limits: [{measure: speed_m_s, from_s: 0.9, max: 1.6}]
"""


@pytest.fixture
def command(tmp_path, monkeypatch):
    """In attitude mode, a vehicle of the wrong mass soon climbs or sinks too fast."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "my drift.yaml").write_text(SCENARIO)
    return ["campaign", str(tmp_path / "my drift.yaml"), "--json", "--flights", "120"]


@pytest.fixture
def summary(command, capsys):
    def fly(*flags):
        status = main([*command, *map(str, flags)])
        summary = json.loads(capsys.readouterr().out)
        assert status == (1 if summary["failed_seeds"] else 0)
        return summary

    return fly


def start(stack, *words):
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def until(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def lines(path):
    return len(path.read_text().splitlines()) if path.exists() else 0


def test_the_verdict_and_the_commands_that_repeat_failures(summary, tmp_path, capsys):
    result = summary("--workers", 2, "--set", "plant.imu.rate_hz=100")
    assert 0 < len(result["failed_seeds"]) == result["flights"] - result["passed"] < 60
    interval = stats.binomtest(result["passed"], 120).proportion_ci(method="exact")
    assert result["pass_rate_95"] == pytest.approx(list(interval), abs=0.01)
    assert [cause["variation"] for cause in result["causes"]] == ["mass_scale"]
    assert result["nominal"]["passed"]
    assert not list((tmp_path / "cache").rglob("*.jsonl"))

    few = ("--set", "plant.imu.rate_hz=100", "--seed", result["failed_seeds"][0], "--flights", 1)
    assert summary(*few, "--output", tmp_path / "one.jsonl")["repeat"] == result["repeat"][:1]
    stored = json.loads((tmp_path / "one.jsonl").read_text().splitlines()[1])
    assert main([*shlex.split(result["repeat"][0])[1:], "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["failures"] == stored["failures"]


def test_causes_are_found_and_seldom_invented():
    rng = np.random.default_rng(0)
    factors = {name: rng.uniform(size=1000) for name in "abcdef"}
    found = causes(factors, (abs(factors["c"] - 0.5) > 0.47) | (factors["e"] > 0.9))
    assert [cause.variation for cause in found] == ["e", "c"] and found[0].low > 0.75
    assert sum(bool(causes(factors, rng.uniform(size=1000) < 0.1)) for _ in range(100)) <= 8


def test_killed_workers_and_interruptions_change_nothing(command, summary, tmp_path):
    psutil = pytest.importorskip("psutil", reason="needs the `cluster` extra")
    log = tmp_path / "log.jsonl"
    words = ("quat_control", *command, "--workers", 3, "--output", log)
    with ExitStack() as stack:
        campaign = start(stack, *words)
        until(lambda: lines(log) > 1)
        children = psutil.Process(campaign.pid).children()
        next(child for child in children if "spawn_main" in " ".join(child.cmdline())).kill()
        before = lines(log)
        until(lambda: lines(log) > before + 20)
        campaign.send_signal(signal.SIGINT)
        _, error = campaign.communicate(timeout=120)
    assert b"Traceback" not in error
    with log.open("a") as file:
        file.write('{"seed": 119, "fail')  # As a crash would leave it.
    kept = log.read_text()
    assert summary("--output", log) == summary("--workers", 1)
    assert log.read_text().startswith(kept) and lines(log) == 1 + 120 + 1


def test_a_dask_cluster_gives_the_same_and_survives_a_killed_worker(command, summary, tmp_path):
    pytest.importorskip("distributed", reason="needs the `cluster` extra")
    found, log = tmp_path / "scheduler.json", tmp_path / "log.jsonl"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    local += ("--scheduler-file", found)
    with ExitStack() as stack:
        start(stack, "distributed.cli.dask_scheduler", *local, "--port", 0)
        worker = ("distributed.cli.dask_worker", *local, "--no-nanny", "--nthreads", 1)
        worker += ("--local-directory", tmp_path)
        first = start(stack, *worker)
        address = until(lambda: lines(found) and "}" in found.read_text() and found.read_text())
        address = json.loads(address)["address"]
        campaign = start(stack, "quat_control", *command, "--scheduler", address, "--output", log)
        until(lambda: lines(log) > 1)
        os.kill(first.pid, signal.SIGKILL)
        assert lines(log) < 121
        start(stack, *worker)
        out, error = campaign.communicate(timeout=200)
    assert b"Traceback" not in error
    assert json.loads(out) == summary()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--flights", "0"], "--flights is '0'"),
        (["--spread", "nan"], "--spread is 'nan'"),
        (["--set", "plant.mas_scale=2"], "did you mean 'plant.mass_scale'"),
        (["--scheduler", "nonsense://127.0.0.1:1"], "no Dask scheduler"),
        (["--output", "notes.txt"], "something other than this campaign"),
        (["--output", "my drift.yaml", "--force"], "would replace an input"),
    ],
)
def test_bad_input_gets_one_line_and_nothing_is_lost(
    command, tmp_path, monkeypatch, capsys, flags, cause
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    assert main([*command, *flags]) == 2
    error = capsys.readouterr().err
    assert cause in error and len(error.splitlines()) == 1
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert (tmp_path / "my drift.yaml").read_text() == SCENARIO


def test_drawn_faults_are_counted_and_repeated(summary, tmp_path, capsys):
    log = tmp_path / "log.jsonl"
    result = summary("--faults", "--flights", 30, "--workers", 1, "--output", log)
    _, *rows = map(json.loads, log.read_text().splitlines())
    injected = result["injected"]
    assert injected["max_travel_m"] == max(row["travel_m"] for row in rows)
    assert sum(kind["flights"] for kind in injected["by_kind"].values()) == 30
    assert len(injected["by_kind"]) > 10
    row = next(row for row in rows if row["seed"] == result["failed_seeds"][0])
    assert main([*shlex.split(result["repeat"][0])[1:], "--json"]) == 1
    again = json.loads(capsys.readouterr().out)
    assert (again["travel_m"], again["failures"]) == (row["travel_m"], row["failures"])


def test_no_drawn_fault_takes_the_imu_for_good_or_needs_a_missing_sensor():
    scenario = load_scenario("fault-trial")
    plant = scenario.plant_params(load_vehicle("x500"), {"plant.odometry.source": "pose"})
    faults = [random_fault(scenario, plant, seed) for seed in range(500)]
    assert len({fault.label for fault in faults}) == len(DRAWS) - 3
    assert all(5 <= fault.at_s <= 8 and fault.sensor != "velocity" for fault in faults)
    assert all(fault.for_s <= 0.2 for fault in faults if fault.sensor == "imu")


def test_flights_of_an_earlier_law_are_kept_and_counted_apart(command, summary, tmp_path, capsys):
    log, flags = tmp_path / "log.jsonl", ("--workers", "1", "--output", str(tmp_path / "log.jsonl"))
    summary("--flights", 2, *flags)
    log.write_text(earlier := log.read_text().replace(f'"law": {LAW}', f'"law": {LAW - 1}'))
    main([word for word in command if word != "--json"] + ["--flights", "3", *flags])
    out, error = capsys.readouterr()
    assert "of 2 passed, flown by an earlier control law" in out and "earlier control law" in error
    assert "of 1 passed, flown by today's" in out and log.read_text().startswith(earlier)


def test_a_nominal_flight_that_fails_too_is_named(command, tmp_path, capsys):
    words = ["campaign", command[1], "--flights", "2", "--workers", "1"]
    assert main([*words, "--set", "plant.mass_scale=2"]) == 1
    out = capsys.readouterr().out
    assert "no variation at all, fails too" in out and "More flights" not in out
    repeat = next(line for line in out.splitlines() if "quat-control sim" in line)
    assert repeat.count("--set") == 1 and main([*shlex.split(repeat)[1:], "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["failures"][0] in out


def test_each_seed_kills_another_rotor_and_its_command_kills_the_same(summary, tmp_path, capsys):
    log, scenario = tmp_path / "log.jsonl", SCENARIO.replace("max: 1.6", "max: 0")
    scenario = scenario.replace("arm}", "arm}, {at_s: 0.5, kill_rotor: any}")
    (tmp_path / "my drift.yaml").write_text(scenario)
    result = summary("--flights", 4, "--workers", 1, "--output", log)
    assert list(result["injected"]["by_kind"]) == [f"rotor {i} dead" for i in range(4)]
    row = next(row for row in map(json.loads, log.read_text().splitlines()) if row.get("seed") == 3)
    assert row["dead_rotors"] == [3]
    assert main([*shlex.split(result["repeat"][3])[1:], "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["travel_m"] == row["travel_m"]
