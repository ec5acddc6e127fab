"""The compiled form: when it is used, and that it is the same law as the Python one."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from quat_control import native
from quat_control.control import Autopilot
from quat_control.native import build
from quat_control.state import State
from quat_control.vehicle import load_vehicle

compiled_only = pytest.mark.skipif(not native.is_compiled(), reason=f"it runs as {native.form()}")

# A hash of every result, and of the saved state now and then, to the last bit of each float.
FLY = """
import hashlib, json, sys
from quat_control import native
from quat_control.control import Dispatcher
from quat_control.sim.runner import Flight
from quat_control.sim.scenario.scenario import load_scenario
from quat_control.vehicle import load_vehicle

print(native.is_compiled())
for name, vehicle, params, seconds in json.loads(sys.argv[1]):
    scenario, vehicle, digest = load_scenario(name), load_vehicle(vehicle), hashlib.sha256()
    dispatcher = Dispatcher(vehicle, scenario.controller_params(vehicle, params))
    plant = scenario.plant_params(vehicle, {"plant.imu.rate_hz": 125})
    flight = Flight(scenario, dispatcher, plant)
    flight.listeners.append(lambda *event: digest.update(repr(event).encode()))
    for step in range(125 * seconds):
        flight.step()
        if step % 125 == 0:
            digest.update(json.dumps(dispatcher.snapshot()).encode())
    print(name, vehicle.name, params, digest.hexdigest())
"""
FLIGHTS = [
    ("demo", "x500", {"model.learn_b0": True, "filter.lowpass_hz": 40}, 12),
    ("figure8", "octo", {"law.kind": "han"}, 8),
    ("pitch-turn", "tiltrotor", {"law.kind": "pid_eso"}, 6),
    ("dead-rotor", "x500", {}, 10),
]


def python(*arguments, **variables):
    kept = {name: value for name, value in os.environ.items() if native.FORCE_PYTHON not in name}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, env=kept | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@compiled_only
def test_both_forms_give_the_same_commands_and_saved_state_bit_for_bit():
    compiled = python("-c", FLY, json.dumps(FLIGHTS)).stdout.splitlines()
    plain = python("-c", FLY, json.dumps(FLIGHTS), QUAT_CONTROL_PYTHON="1").stdout.splitlines()
    assert (compiled[0], plain[0], len(plain)) == ("True", "False", 1 + len(FLIGHTS))
    assert compiled[1:] == plain[1:]


def test_each_autopilot_reads_its_own_parameters_as_they_now_are():
    """Compiled code remembers the last parameter that it read at each place."""
    vehicle, level = load_vehicle(), State((1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    pair = Autopilot(vehicle), Autopilot(vehicle)
    for turn in range(40):
        for autopilot, timeout_s in zip(pair, (0.1 + 0.01 * turn, 2.0 - 0.01 * turn), strict=True):
            autopilot.params = autopilot.params.updated({"safety.imu_timeout_s": timeout_s})
            autopilot.step(float(turn), level)
            assert not autopilot.imu_silent(timeout_s - 0.001).fresh
            assert autopilot.imu_silent(timeout_s).fresh


@pytest.fixture
def built(tmp_path):
    """A package of one source, and the traces of a build of it."""
    (tmp_path / "law.py").write_text("GAIN = 1.0\n")
    (tmp_path / native.LIBRARY).touch()
    manifest = {"modules": ["law"], "sources": native.digests(["law.py"], tmp_path)}
    (tmp_path / native.MANIFEST).write_text(json.dumps(manifest))
    assert native.fresh_modules(tmp_path, tmp_path) == (["law"], "")
    return tmp_path


@pytest.mark.parametrize(
    ("name", "text", "why"),
    [
        ("law.py", "GAIN = 2.0\n", "law.py has changed"),
        ("law.py", None, "law.py has changed"),
        (native.MANIFEST, None, "not compiled"),
        (native.MANIFEST, '{"modules": ', "damaged"),
        (native.MANIFEST, "[]", "damaged"),
        (native.LIBRARY, None, "damaged"),
    ],
)
def test_a_build_that_is_stale_or_damaged_is_not_used(built, name, text, why):
    if text is None:
        (built / name).unlink()
    else:
        (built / name).write_text(text)
    modules, why_not = native.fresh_modules(built, built)
    assert not modules and why in why_not


def test_what_compiled_code_imports_counts_among_its_sources():
    sources = build.with_imports([native.PACKAGE / "sim/plant/plant.py"], native.PACKAGE)
    assert {"state.py", "vehicle.py", "files/schema.py", "sim/plant/noise.py"} <= set(sources)
    assert "cli/sim.py" not in sources


def test_no_compiled_module_calls_sum():
    """mypyc takes its result for an int, and raises. It also rounds otherwise from Python 3.12."""
    files = build.hot_files(native.PACKAGE)
    assert len(files) > 50
    assert not [path.name for path in files if re.search(r"(?<![\w.])sum\(", path.read_text())]


@pytest.fixture
def copy(tmp_path):
    """The package as it is, to be edited."""
    shutil.copytree(native.PACKAGE, tmp_path / "quat_control")
    return tmp_path


ASK = """
import os, subprocess, sys
sys.path.insert(0, sys.argv[1])
from quat_control import native
from quat_control.control.loops.square_root import closing_speed
print(native.form(), closing_speed(0.0, 1.0, 1.0, 1.0))
if len(sys.argv) == 3:
    subprocess.run([sys.executable, "-c", sys.argv[2], sys.argv[1]], check=True)
"""


def test_an_edited_source_runs_as_edited_and_that_is_said_once(copy):
    with (copy / "quat_control/control/loops/square_root.py").open("a") as source:
        source.write("closing_speed = lambda *_: 'edited'\n")
    done = python("-c", ASK, copy, ASK)
    assert [line.split()[::-1][0] for line in done.stdout.splitlines()] == ["edited"] * 2
    assert done.stdout.startswith("Python (")
    assert done.stderr.count("runs as Python") == done.stderr.count("\n") == 1


def test_the_variable_forces_python_quietly_and_the_version_tells():
    done = python("-m", "quat_control", "--version", QUAT_CONTROL_PYTHON="1")
    assert done.stdout.splitlines()[1] == "form: Python (QUAT_CONTROL_PYTHON is set)"
    assert python("-c", "import quat_control.control", QUAT_CONTROL_PYTHON="1").stderr == ""


def test_with_no_compiler_the_build_says_so_and_succeeds(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.delenv(native.FORCE_PYTHON, raising=False)
    assert build.try_to_build(tmp_path / "lib", tmp_path)
    assert "there is no C compiler (no-such-compiler)" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
