"""`excite` through the live nodes in Gazebo, whose physics and motors are not ours."""

import json

import pytest
from support.gazebo import fly

from quat_control.cli import main

SHORT = """
format: 1
duration_s: 10
start: {position_m: [0, 0, 5]}
plant: {inertia_scale: 1.6, lag_scale: 1.3, delay_s: 0.012}
params: {excite: {duration_s: 9}}
events:
  - {at_s: 0.1, request: arm}
  - {at_s: 0.1, pose: {position_m: [0, 0, 5]}}
  - {at_s: 0.7, request: excite}
"""


def test_a_flight_is_identified_and_replays_exactly(tmp_path, capsys):
    fly(tmp_path, SHORT, "gazebo", "--record", bag := str(tmp_path / "bag"))
    assert main(["identify", bag, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert main(["replay", bag, "--json"]) == 0
    replayed = json.loads(capsys.readouterr().out)
    print(found["inertia_kg_m2"], found["lag_plus_delay_s"])
    assert found["instrument"] == "excitation"
    assert found["inertia_kg_m2"] == pytest.approx([0.03472, 0.03472, 0.064], rel=0.15)
    assert found["lag_plus_delay_s"] == pytest.approx(1.3 * 0.01875 + 0.012, abs=0.005)
    assert (replayed["compared"], replayed["max_difference_n"]) == (replayed["samples"], 0)
