"""Every file that an earlier release wrote must open whole.

The files in these folders are never written again. `as_read.json.gz` holds each value that their
own release read from them. To add a file, put it in its folder and run
`PYTHONPATH=test python test/support/formats.py`.
"""

import json
import shutil
from contextlib import closing
from types import SimpleNamespace

import pytest
from support.formats import NAMES, STORED, as_first_read, contents, plain

from quat_control.config import default_params
from quat_control.files.paramfile import read_param_file
from quat_control.sim import load_scenario
from quat_control.sim.plant.params import PREFIX, START, default_plant
from quat_control.tuning.campaign.results import CampaignLog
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


def test_a_campaign_gives_back_every_result(tmp_path):
    path = tmp_path / "results.jsonl"
    shutil.copyfile(STORED / "campaigns" / "trial_1.jsonl", path)
    heading, *rows = map(json.loads, path.read_text().splitlines())
    # A file is resumed only by the campaign whose identity it bears.
    campaign = SimpleNamespace(
        identity=heading["identity"], scenario=load_scenario("trial"), vehicle=load_vehicle("x500")
    )
    with closing(CampaignLog(path, campaign)) as log:
        found = {seed: list(result.failures) for seed, result in log.results.items()}
    assert found == {row["seed"]: row["failures"] for row in rows} and len(found) == 4
