import os
from pathlib import Path

import pytest

from quat_control.sim.gazebo.install import find_gazebo


@pytest.fixture(autouse=True, scope="session")
def gazebo():
    """Once asked for, these tests fail without Gazebo. They never pass by skipping."""
    if not os.environ.get("QUAT_CONTROL_TEST_GAZEBO"):
        pytest.skip("needs Gazebo: run `make test-gazebo`")
    return find_gazebo()


def pytest_collection_modifyitems(items):
    """Start the long flights first, so that the short tests even out the workers' shares."""
    items.sort(key=lambda item: item.path != Path(__file__).with_name("test_flights.py"))
