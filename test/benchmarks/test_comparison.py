"""A short run of the referee, on seeds that neither the gains nor the published table have met."""

import importlib
import math
from pathlib import Path

import pytest

pytest.importorskip("rotorpy")

SEEDS = (71, 72, 73)


@pytest.fixture
def comparison(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("comparison")


@pytest.mark.parametrize("link", ["fast", "slow"])
def test_the_shipped_gains_meet_the_targets(comparison, link):
    """The seed barely moves these rows, so one is enough."""
    scenarios = "step", "step_yaw", "payload", "light", "heavy", "weak_rotor"
    pilots = comparison.referee_adapter.factory, *comparison.referee.PEERS.values()
    ours, *peers = (comparison.fly(pilot, link, SEEDS[:1], 1, scenarios) for pilot in pilots)
    ours |= comparison.fly(pilots[0], link, SEEDS, 1, ["hover"])
    ours |= comparison.fly(pilots[0], link, SEEDS[:1], 1, ["margin"])
    assert comparison.missed(link, ours, peers) == []
    assert comparison.missed(link, peers[0], [ours, *peers[1:]])  # The PID would not pass.


@pytest.mark.parametrize("link", ["fast", "slow"])
def test_upsets_end_sooner_than_with_the_pid(comparison, link):
    pilots = comparison.referee_adapter.factory, comparison.referee.Pid
    ours, pid = (comparison.fly(pilot, link, SEEDS[:1], 8, ["recovery"]) for pilot in pilots)
    assert comparison.missed(link, ours, [pid]) == []
    assert ours["recovery.worst_s"][0] < 0.9


def test_ratios_are_taken_seed_by_seed_against_the_best_peer(comparison):
    key = "gusts.rms_deg"
    peers = [{key: [2, 8, 10]}, {key: [4, 4, math.inf]}]
    assert comparison.ratio(key, {key: [1, 3, 20]}, peers) == 0.75
    assert comparison.missed("fast", {key: [1, math.inf, math.inf]}, peers) == [key]
    margin = {comparison.MARGIN: [16]}
    assert comparison.missed("fast", margin, []) == []
    assert comparison.missed("slow", margin, []) == [comparison.MARGIN]
