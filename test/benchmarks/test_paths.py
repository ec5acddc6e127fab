"""A few flights of the course, on a seed that the gains were not chosen on, and its scoring."""

import hashlib
import importlib
import math
from collections import defaultdict
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
SEED = 71
JUDGES = {
    "course.py": "05b186c19cd4b4792d011d8f192533653cab07933f66aa10f8cfdfbfdac87a1c",
    "mishaps.py": "e3c579b635c383f0d1eb03a001c1401b37ea24f21480bc2f88aa3489537a029c",
    "referee.py": "3e7d3adbcccd4fda91f0a1567f97093589eb4e2426f70c8c77385c6dbd95fed3",
}
# Where the target is a ratio, the bound is about the better peer's usual figure.
BOUNDS = {
    ("tuned", "loop"): {"rms_m": 0.024},
    ("tuned", "drop"): {"peak_m": 0.025},
    ("tuned", "x500_late"): {"noise_percent": 1.5},
    ("tuned", "dead_quad"): {"fall_m": 0.3, "peak_m": 0.6, "last_m": 0.1, "tilt_deg": 70},
    ("default", "wind"): {"peak_m": 0.12},
    ("default", "sling_pose"): {"last_swing_deg": 25, "peak_m": 0.3},
}


@pytest.fixture
def paths(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module("paths")


@pytest.mark.parametrize("name", JUDGES)
def test_the_judge_is_unchanged(name):
    text = (BENCHMARKS / name).read_text(encoding="utf-8")  # As text, whatever its line ends.
    assert hashlib.sha256(text.encode()).hexdigest() == JUDGES[name]


@pytest.mark.parametrize(("pilot", "case"), BOUNDS)
def test_the_flight_keeps_its_bounds(paths, pilot, case):
    figures = paths.fly(paths.Flight(pilot, case, SEED))
    for metric, most in BOUNDS[pilot, case].items():
        assert figures[metric] <= most, metric


def test_every_case_is_flown_and_every_rotor_dies(paths):
    flights = paths.flights_for(paths.TABLES, [7, 20, 33])
    assert len(set(flights)) == len(flights)
    assert {f.case for f in flights if f.pilot == "tuned"} == set(paths.course.CASES)
    for case, rotors in ("dead_quad", 4), ("dead_quad_moving", 4), ("dead_hexa", 6):
        assert sorted(f.seed % rotors for f in flights if f.case == case) == list(range(rotors))


@pytest.mark.parametrize(
    ("ours", "status", "shown"),
    [
        ([1, 3, 20], 0, "| 3 (1 to 20) | 8 | 4 | 0.75 (0.50 to 2.00) | ratio ≤ 0.8 | yes |"),
        ([1, 5, 20], 1, "| **1.25 (0.50 to 2.00)** | ratio ≤ 0.8 | **no** |"),
        ([1, 1, math.nan], 1, "Missed: loop.rms_m (tuned)"),
    ],
)
def test_ratios_are_taken_seed_by_seed_against_the_best_peer(paths, capsys, ours, status, shown):
    figures = {"tuned": ours, "default": [99] * 3, "pid": [2, 8, 10], "indi": [4, 4, math.inf]}
    results = {
        (pilot, "loop", seed): {"rms_m": value, "peak_m": value}
        for pilot, values in figures.items()
        for seed, value in enumerate(values)
    }
    assert paths.report(paths.tables_of(["loop"]), results, [0, 1, 2]) == status
    assert shown in capsys.readouterr().out


def test_one_bad_rotor_is_a_miss(paths, capsys):
    tables = paths.tables_of(["dead_hexa"])
    results = {flight: defaultdict(float) for flight in paths.flights_for(tables, [0])}
    assert paths.report(tables, results, [0]) == 0
    results["tuned", "dead_hexa", 5]["tilt_deg"] = 5.1
    assert paths.report(tables, results, [0]) == 1
    assert "Missed: dead_hexa.tilt_deg (tuned)\n" in capsys.readouterr().out
