"""`quat-control tune`, on budgets far too small to find the best gains."""

import contextlib
import io
import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from quat_control.cli import main
from quat_control.config import default_params
from quat_control.files.paramfile import read_param_file
from quat_control.sim.plant.params import default_plant
from quat_control.tuning.tune import output
from quat_control.tuning.tune.figures import AxisFigures, Figures, PositionFigures
from quat_control.tuning.tune.hold import Hold, HoldMargins
from quat_control.tuning.tune.margins import Margins
from quat_control.tuning.tune.measures import Response, axes_of
from quat_control.tuning.tune.objective import goal_for
from quat_control.tuning.tune.rig import Rig
from quat_control.tuning.tune.search import Search
from quat_control.tuning.tune.tune import Tuning, better
from quat_control.tuning.workers import workers
from quat_control.vehicle import load_vehicle

X500 = load_vehicle("x500")
ROOT = Path(__file__).parents[2]
HEAVY = ROOT / "test" / "tuning" / "tune" / "heavy.yaml"
X500_GAINS = ROOT / "config" / "params" / "x500_fast.yaml"


@pytest.fixture(scope="module")
def heavy(tmp_path_factory):
    """An 8 kg vehicle, from the gains of a 2 kg one."""
    folder, printed = tmp_path_factory.mktemp("tune"), io.StringIO()
    files = ["--output", folder / "gains.yaml", "--report", folder / "page.html"]
    inputs = ["--vehicle", os.path.relpath(HEAVY), "--params", X500_GAINS]
    flags = "--rate 100 --delay 0.015 --sharpness sharp --effort 0.05 --jobs 1 --json"
    settings = "--set output.shadow=true --set filter.lowpass_hz=45"
    with contextlib.redirect_stdout(printed):
        status = main(["tune", *map(str, files + inputs), *flags.split(), *settings.split()])
    return status, json.loads(printed.getvalue()), folder


@pytest.mark.slow
def test_gains_that_crash_a_heavy_vehicle_become_gains_that_pass(heavy):
    status, result, _ = heavy
    assert not any(result["before"]["scenarios"][n] for n in ("hover", "step", "payload", "upset"))
    assert (status, result["problems"]) == (0, [])
    assert len(result["after"]["scenarios"]) == 6 and all(result["after"]["scenarios"].values())
    assert result["after"]["noise_percent"] <= 0.7
    for axis in (result["after"]["tilt"], result["after"]["yaw"]):
        assert axis["delay_margin_s"] >= 0.015
        assert min(axis["gain_margin_up"], axis["gain_margin_down"]) >= 2.5
    position = result["after"]["position"]
    assert position["noise_percent"] <= 0.99 and position["mass_margin"] >= 1.3
    assert position["stable_on_pose"] and position["stable_without_accelerometer"]
    assert result["params"]["position.force_bandwidth_rad_s"] > 0


@pytest.mark.slow
def test_the_file_stands_alone_in_any_folder(heavy, monkeypatch, capsys):
    _, result, folder = heavy
    monkeypatch.chdir(folder)
    values = read_param_file("gains.yaml")
    assert {name: values[name] for name in result["params"]} == result["params"]
    assert {name: values[name] for name in values.keys() - result["params"].keys()} == {
        "vehicle": str(HEAVY.resolve()),
        "model.learn_b0": True,
        "output.shadow": True,
        "filter.lowpass_hz": 45,
        "plant.imu.rate_hz": 100,
    }
    again = "sim step --params gains.yaml --set output.shadow=false --seed 9 --json"
    assert main(again.split()) == 0
    flown = json.loads(capsys.readouterr().out)
    assert (flown["vehicle"], flown["steps"]) == ("heavy", 400)


@pytest.mark.slow
def test_the_page_shows_both_flights(heavy):
    page = (heavy[2] / "page.html").read_text()
    assert "heavy before" in page and "heavy after" in page and "Settings that differ" in page
    assert "without any one rotor it spins" in page


def test_it_says_what_the_loss_of_a_rotor_leads_to():
    tuning = Tuning(X500, default_plant(X500), 0, goal_for(0.0, 0.008), figures(), figures())
    assert "1.74: without any one rotor it spins and sinks" in output.as_text(tuning)
    assert output.as_dict(tuning)["rotor_loss"] == ["spins and sinks"] * 4


def test_a_limit_that_cannot_be_kept_is_reported_everywhere(tmp_path, capsys):
    flags = "--rate 50 --effort 0.01 --jobs 1 --max-noise 0.01 --set plant.odometry.source=none"
    assert main(["tune", "--output", str(tmp_path / "g.yaml"), *flags.split()]) == 1
    printed = capsys.readouterr().out
    assert "FAIL  motor noise is" in printed and "next: too much of the gyro's noise" in printed
    assert "# Next: too much" in (tmp_path / "g.yaml").read_text()
    assert "# FAILED: motor noise is" in (tmp_path / "g.yaml").read_text()


@pytest.mark.slow
def test_a_search_depends_on_its_seed_and_not_on_its_workers():
    def search(seed, jobs):
        plant = default_plant(X500).updated({"imu.rate_hz": 60})
        rig = Rig(X500, default_params(X500), plant, seed)
        with workers(jobs) as run:
            return Search(rig, axes_of(rig)[0], goal_for(1.0, 0.008), 0.5).best(
                run, 2, lambda: None
            )

    assert search(1, 1) == search(1, 2) != search(2, 1)


def figures(size=1.0, noise=0.1, delay_s=0.03, down=4.0, failures=()):
    axis = AxisFigures(Response(*[size] * 6), Margins(delay_s, 4.0, down))
    return Figures(default_params(X500), {"tilt": axis, "yaw": axis}, noise, {"step": failures})


FAULTS = [{"noise": 0.41}, {"delay_s": 0.024}, {"down": 2.9}, {"failures": ("too slow",)}]


@pytest.mark.parametrize("fault", FAULTS)
def test_quick_gains_with_a_fault_lose_to_slow_ones_without(fault):
    goal, slow, quick = goal_for(0.0, 0.008), figures(2.0), figures(**fault)
    assert better(slow, quick, goal) is slow and better(quick, slow, goal) is slow
    tuning = Tuning(X500, default_plant(X500), 0, goal, quick, slow)
    assert not tuning.problems and "more slowly than the old" in tuning.notes[0]
    assert replace(tuning, after=quick).problems


def holding(noise=0.1, **margins):
    found = HoldMargins(0.02, 2.0, True, True)._replace(**margins)
    return figures()._replace(position=PositionFigures(Hold(1, 1, 1, 1, noise), found))


@pytest.mark.parametrize(
    ("faulty", "step"),
    [
        (figures(noise=0.5), "--max-noise 0.5"),
        (figures(down=2.6), "accept this margin with --sharpness sharp"),
        (figures(down=2.8), "accept this margin with --sharpness balanced"),
        (figures(down=1.5), "swings slowly if the vehicle has more inertia"),
        (figures(delay_s=0.005), "quicker motors or less delay"),
        (figures(failures=("too slow",)), "quat-control sim step --params"),
        (holding(noise=1.0), "--max-noise 0.78"),
        (holding(mass=1.25), "weigh the vehicle"),
        (holding(mass=0.0), "plant.odometry.source=none"),
        (holding(delay_s=0.0), "position loop oscillates if the link is slower"),
        (holding(on_pose=False), "velocity on `odom`"),
        (holding(without_accelerometer=False), "failed accelerometer"),
    ],
)
def test_each_failure_comes_with_its_next_step(faulty, step):
    tuning = Tuning(X500, default_plant(X500), 0, goal_for(0.0, 0.008), holding(), faulty)
    assert tuning.problems and step in output.as_text(tuning)
    assert step in " ".join(output.as_dict(tuning)["next_steps"])
    assert not replace(tuning, after=holding()).next_steps


def test_a_search_that_misses_the_gain_margin_backs_off_until_it_holds():
    """With motors this slow the default yaw gains miss it, and no generation is run."""
    heavy = load_vehicle(HEAVY)
    slow = replace(heavy, motors=replace(heavy.motors, lag_up_s=0.14, lag_down_s=0.2))
    rig = Rig(slow, default_params(slow), default_plant(slow).updated({"imu.rate_hz": 50}), 0)
    search = Search(rig, axes_of(rig)[1], goal_for(0.0, slow.delay_s), 1.0)
    assert not search.keeps(rig.params)
    with workers(1) as run:
        assert search.keeps(search.best(run, 0, lambda: None))


def test_unstable_gains_lose_to_any_that_are_stable():
    goal, poor = goal_for(0.0, 0.008), figures(2.0, 9.0, 0.001, 1.1, ("too slow",))
    wild = figures()
    wild.axes["tilt"] = wild.axes["tilt"]._replace(margins=Margins(0.0, 0.0, 0.0))
    assert better(wild, poor, goal) is poor


def test_worse_gains_never_replace_those_given():
    goal, old = goal_for(0.0, 0.008), figures()
    tuning = Tuning(X500, default_plant(X500), 0, goal, old, better(old, figures(1.01), goal))
    assert tuning.after is old and "are kept" in output.as_text(tuning)


def test_values_keep_their_types_and_text_stays_text():
    tuning = Tuning(X500, default_plant(X500), 0, goal_for(0.0, 0.008), figures(), figures())
    given = {"vehicle": "/a b/é: #1 '\"" + "long " * 30, "safety.fence_distance_m": 123456.0}
    given["plant.imu.gyro_noise_rad_s"] = 1e-05
    written = yaml.safe_load(output.param_file(tuning, given))["/**"]["ros__parameters"]
    assert written["vehicle"] == given["vehicle"]
    assert written["safety"] == {"fence_distance_m": 123456.0}
    assert written["plant.imu"] == {"gyro_noise_rad_s": 1e-05}
    assert {type(value) for value in written["tilt"].values()} == {float}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--delay 8", "expected 0 to 0.1 s, not '8'"),
        ("--rate nan", "expected 50 to 1000 Hz"),
        ("--sharpness 2", "expected cautious, balanced, sharp, or 0 to 1"),
        ("--set tilt.rate_gian=3", "tilt.rate_gain"),
        ("--vehicle tiltrotor", "fixed rotors only"),
        ("--output old.yaml", "already exists"),
        ("--output old.yaml --params old.yaml --force", "would replace the --params file"),
        ("--output mine.yaml --params old.yaml --force", "would replace the vehicle file"),
        ("--report mine.yaml --params old.yaml --force", "would replace an input"),
        ("--report new.yaml", "would replace the --report"),
        ("--output . --force", "not an ordinary file"),
        ("--output old.yaml/below.yaml", "is not a folder"),
    ],
)
def test_bad_input_is_refused_before_any_work(flags, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    files = {"old.yaml": "vehicle: mine.yaml\n", "mine.yaml": HEAVY.read_text()}
    for name, text in files.items():
        Path(name).write_text(text)
    assert main(["tune", "--output", "new.yaml", *flags.split()]) == 2
    message = capsys.readouterr().err
    assert cause in message and message.count("\n") == 1
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)]
)
def test_an_interruption_is_quiet_and_leaves_nothing(send, number, tmp_path):
    code = (
        "import signal, sys; from quat_control.cli import main, tune; tune._LINE_PERIOD_S = 0;"
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
    )
    flags = "tune --output g.yaml --rate 50 --jobs 2 --effort 20 --set plant.odometry.source=none"
    with subprocess.Popen(
        [sys.executable, "-c", code, *flags.split()],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        assert any("tilt" in line for line in process.stderr)
        send(process.pid, number)
        rest = process.stderr.read()  # Ends only once the workers have gone too.
    assert process.returncode == 130 and not any(tmp_path.iterdir())
    assert [line for line in rest.splitlines() if "%" not in line] == [
        "interrupted; nothing was written"
    ]
