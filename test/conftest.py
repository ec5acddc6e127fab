import os
import re
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))  # Ubuntu 22.04's pytest ignores `pythonpath`.

from support import ros


@pytest.fixture
def private_ros(monkeypatch):
    """Keep this test's ROS traffic, and that of its subprocesses, to itself."""
    pytest.importorskip("rclpy", reason="needs ROS 2, or the `ros` extra")
    for name, value in ros.private_environment().items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def graph(private_ros, tmp_path):
    graph = ros.Graph(tmp_path)
    yield graph
    graph.close()


def pytest_collection_modifyitems(config, items):
    """With QUAT_CONTROL_TEST_ONE_CASE, a parametrized test runs only its first case."""
    if not os.environ.get("QUAT_CONTROL_TEST_ONE_CASE"):
        return
    firsts = {}
    for item in items:
        if not item.get_closest_marker("slow"):
            firsts.setdefault(item.nodeid.partition("[")[0], item)
    kept = set(firsts.values())
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = firsts.values()


def pytest_sessionfinish(session):
    """With QUAT_CONTROL_EXPECTED_SKIPS, a regular expression, a skip for another reason fails."""
    expected = os.environ.get("QUAT_CONTROL_EXPECTED_SKIPS")
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if expected is None or hasattr(session.config, "workerinput"):
        return
    for report in reporter.stats.get("skipped", []):
        if not (expected and re.search(expected, report.longrepr[2])):
            reporter.write(f"\nUNEXPECTED SKIP {report.nodeid}: {report.longrepr[2]}\n", red=True)
            session.exitstatus = pytest.ExitCode.TESTS_FAILED
