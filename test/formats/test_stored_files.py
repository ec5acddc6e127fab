"""Every file that an earlier release wrote must open whole.

The files in these folders are never written again. `as_read.json.gz` holds each value that their
own release read from them. To add a file, put it in its folder and run
`PYTHONPATH=test python test/support/formats.py`.
"""

import json
import shutil

import pytest
from support.formats import NAMES, STORED, as_first_read, contents, plain

from quat_control.cli import main
from quat_control.config import default_params
from quat_control.control.autopilot import LAW
from quat_control.files.paramfile import read_param_file
from quat_control.sim import load_scenario
from quat_control.sim.plant.params import PREFIX, START, default_plant
from quat_control.vehicle import load_vehicle


def assert_holds(found, expected, place):
    """A later release may add fields. It may drop or change none."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert key in found, f"{place} has lost {key}"
            assert_holds(found[key], value, f"{place}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for index, (item, value) in enumerate(zip(found, expected, strict=True)):
            assert_holds(item, value, f"{place}[{index}]")
    elif found != expected:
        assert found == pytest.approx(expected, rel=1e-12, abs=0.0), place


@pytest.mark.parametrize("name", NAMES)
def test_a_file_gives_every_value_that_it_first_gave(name):
    assert_holds(contents(name), as_first_read()[name], name)


def test_no_file_has_gone():
    assert sorted(as_first_read()) == NAMES


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("parameters/")])
def test_every_stored_parameter_is_still_taken(name):
    values, vehicle = read_param_file(STORED / name), load_vehicle("x500")
    groups = {PREFIX: default_plant(vehicle), START: load_scenario("demo").start}
    taken = {"vehicle": vehicle.name}  # `tune` names it beside the gains.
    for prefix, defaults in (*groups.items(), ("", default_params(vehicle))):
        names = [key for key in values if key.startswith(prefix) and key not in taken]
        taken |= defaults.updated(values.only(names), prefix).values(prefix)
    assert_holds(plain(taken), as_first_read()[name], name)


def test_a_campaign_gives_back_every_result_and_says_which_law_flew_it(tmp_path, capsys):
    path = tmp_path / "results.jsonl"
    shutil.copyfile(STORED / "campaigns" / "trial_1.jsonl", path)
    stored = path.read_text()
    command = ["campaign", "--spread", "3", "--output", str(path), "--workers", "1", "--json"]
    assert main([*command, "--flights", "4"]) == 1
    out, error = capsys.readouterr()
    summary = json.loads(out)
    assert summary["failed_seeds"] == [1, 2, 3] and summary["reasons"]["crashed"] == 2
    assert summary["by_law"] == [{"law": 1, "flights": 4, "passed": 1}]
    assert ("flown by an earlier control law" in error) == (LAW > 1)
    assert main([*command, "--flights", "4", "--set", "tilt.rate_gain=12"]) == 2
    assert path.read_text() == stored

    main([*command, "--flights", "5"])
    assert json.loads(path.read_text().removeprefix(stored))["law"] == LAW


# Each as the first release printed it for these arguments.
@pytest.mark.parametrize(
    ("words", "identity"),
    [
        ("", "148f775e85dacf906319"),
        ("--vehicle crazyflie", "30b9252a1e888b487c8c"),
        (
            "demo --set tilt.rate_gain=12 --set plant.imu.rate_hz=100 --spread 0.5",
            "3f153a3877dc41d70cb7",
        ),
        ("roll-turn", "3454e4608af0a3eeb95b"),
        ("vibration", "d639bf91d3b0400cdd57"),
        ("upset", "69165ff1c2123ea6bda8"),
        ("level-dash", "3e5a9985393635c48c84"),
    ],
)
def test_a_campaign_left_unfinished_in_the_cache_is_found(words, identity, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    path = tmp_path / "quat_control" / f"campaign-{identity}.jsonl"
    path.parent.mkdir()
    rows = {"quat_control_campaign": 1, "identity": identity}, {"seed": 0, "failures": ["stored"]}
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    assert main(["campaign", "--flights", "1", *words.split()]) == 1 and not path.exists()
