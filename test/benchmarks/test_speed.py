"""The speed benchmarks run to their end. What they measure depends on the machine."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "speed.py"


def test_every_row_is_printed_and_a_miss_sets_the_status(private_ros):
    pytest.importorskip("rotorpy", reason="needs RotorPy: run `make setup`")
    command = [sys.executable, SCRIPT, "--quick", "--seconds", "0.5"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    _, targets, stalls = (part.splitlines()[2:] for part in done.stdout.split("\n\n"))
    assert "Traceback" not in done.stderr
    assert (len(targets), len(stalls)) == (10, 5)
    assert "nan" not in done.stdout
    assert done.returncode == ("**no**" in done.stdout)
