import pytest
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
