"""The plant and the checks of `benchmarks/mishaps.py`, for tests."""

import runpy
from pathlib import Path
from types import SimpleNamespace

JUDGE = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/mishaps.py")))


def misses(mishap, seed):
    """Fly a mishap. Return the checks that it fails, and the flight."""
    flight = JUDGE.Flight(seed)
    mishap(flight)
    return [check for check in flight.checks if not check[1] <= check[2]], flight
