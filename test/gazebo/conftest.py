import os

import pytest

from quat_control.sim.gazebo.install import find_gazebo


@pytest.fixture(autouse=True, scope="session")
def gazebo():
    """Once asked for, these tests fail without Gazebo. They never pass by skipping."""
    if not os.environ.get("QUAT_CONTROL_TEST_GAZEBO"):
        pytest.skip("needs Gazebo: run `make test-gazebo`")
    return find_gazebo()
