"""What CI asks of the tests themselves."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(("expected", "status"), [("px4_msgs", 1), ("px4_msgs|third-party", 0)])
def test_a_skip_fails_the_run_unless_it_is_expected(tmp_path, expected, status):
    env = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    env.update(QUAT_CONTROL_EXPECTED_SKIPS=expected, QUAT_CONTROL_DATA=str(tmp_path))
    skipped = "test/importing/test_autopilots.py::test_real_logs"
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", skipped]
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=120)
    assert (done.returncode, "UNEXPECTED SKIP" in done.stdout) == (status, bool(status))


def test_the_tests_named_for_other_distributions_exist():
    named = re.findall(
        r"^(?:--deselect=)?(test/[\w/.]+)(?:::(\w+))?$",
        "".join(path.read_text() for path in ROOT.glob(".ci/*/quick.txt")),
        re.M,
    )
    assert named
    for path, test in named:
        assert (ROOT / path).exists(), path
        assert not test or f"def {test}" in (ROOT / path).read_text(), test
