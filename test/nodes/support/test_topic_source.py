import itertools

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2, or the `ros` extra")

from quat_control.errors import InputError
from quat_control.messages.conversions import set_wxyz
from quat_control.nodes.support.runtime import best_effort, make, message_class
from quat_control.nodes.support.topic_source import TopicSource

IMU = "sensor_msgs/msg/Imu"
PATHS = {
    IMU: [],
    "geometry_msgs/msg/PoseStamped": ["pose"],
    "geometry_msgs/msg/PoseWithCovarianceStamped": ["pose", "pose"],
    "nav_msgs/msg/Odometry": ["pose", "pose"],
}
Q = (0.1, 0.5, -0.5, 0.7)


def message(kind, q=Q, sec=1_700_000_000, nanosec=1):
    part = msg = make(kind)
    for name in PATHS[kind]:
        part = getattr(part, name)
    set_wxyz(part.orientation, q)
    msg.header.stamp.sec, msg.header.stamp.nanosec = sec, nanosec
    return msg


@pytest.fixture
def source(graph, tmp_path):
    source = TopicSource("attitude", 600.0, tmp_path / "logs")
    source.start()
    yield source
    source.close()


def publisher_of(graph, kind, qos=10):
    return graph.node.create_publisher(message_class(kind), "attitude", qos)


def test_it_follows_each_type_as_it_appears(graph, source):
    assert not source.status().connected
    for index, kind in enumerate(PATHS):
        publisher = publisher_of(graph, kind, best_effort(10) if index % 2 else 10)
        msg = message(kind, sec=1_700_000_000 + index)
        graph.until(
            lambda: source.status().time_s == msg.header.stamp.sec,  # noqa: B023
            kind,
            lambda: publisher.publish(msg),  # noqa: B023
        )
        graph.until(lambda: source.status().client == "/probe")
        graph.node.destroy_publisher(publisher)
        graph.until(lambda: not source.status().connected)
        status = source.status()
        assert (status.ending, status.error) == ("ended", "")
        assert status.orientation_wxyz == pytest.approx(Q)
        rows = status.log_path.read_text().splitlines()[1:]
        assert rows == [f"170000000{index}.000000001\t0.1\t0.5\t-0.5\t0.7"] * status.count


def test_it_follows_if_rclpy_cannot_be_polled(graph, monkeypatch, request):
    monkeypatch.setattr("quat_control.nodes.support.polling._TAKE", "no_such_member")
    source, publisher = request.getfixturevalue("source"), publisher_of(graph, IMU)
    graph.until(lambda: source.status().count, meanwhile=lambda: publisher.publish(message(IMU)))
    assert source.status().orientation_wxyz == pytest.approx(Q)


def test_what_cannot_be_shown_is_explained(graph, source):
    publisher = publisher_of(graph, "std_msgs/msg/Float64")
    graph.until(lambda: "/attitude is a std_msgs/msg/Float64" in source.status().error)
    graph.node.destroy_publisher(publisher)

    publisher, raw = publisher_of(graph, IMU), message(IMU)
    raw.orientation_covariance[0] = -1.0
    graph.until(
        lambda: "no orientation" in source.status().error, meanwhile=lambda: publisher.publish(raw)
    )
    assert source.status().malformed and source.status().orientation_wxyz is None

    unstamped = message(IMU, sec=0, nanosec=0)
    graph.until(lambda: source.status().count > 3, meanwhile=lambda: publisher.publish(unstamped))
    assert source.status().error == "" and source.status().time_s > 0.0

    source.timeout_s = 1.0
    graph.until(lambda: source.status().ending == "timed out")
    assert source.status().count == 0


@pytest.mark.parametrize("unfilled", [(1, 0, 0, 0), (0, 0, 0, 0), "marked"])
def test_an_imu_with_no_orientation_is_estimated(graph, source, unfilled):
    publisher, count = publisher_of(graph, IMU), itertools.count(1)
    msg = message(IMU, Q if unfilled == "marked" else tuple(map(float, unfilled)))
    msg.orientation_covariance[0] = -float(unfilled == "marked")

    def publish():
        msg.header.stamp.sec, msg.header.stamp.nanosec = divmod(next(count) * 20_000_000, 10**9)
        publisher.publish(msg)

    # At rest, and rolled by 30 degrees.
    msg.linear_acceleration.y, msg.linear_acceleration.z = 9.81 * 0.5, 9.81 * 0.75**0.5
    graph.until(lambda: source.status().count > 10, meanwhile=publish)
    status = source.status()
    assert status.orientation_wxyz == pytest.approx((0.9659, 0.2588, 0, 0), abs=1e-3)
    assert (status.estimated, status.unfilled, status.error) == (True, False, "")


def test_an_orientation_that_may_never_be_filled_is_doubted(graph, source):
    publisher, blank = publisher_of(graph, IMU), message(IMU, (1.0, 0.0, 0.0, 0.0))
    graph.until(lambda: source.status().count, meanwhile=lambda: publisher.publish(blank))
    assert source.status().unfilled
    graph.until(
        lambda: not source.status().unfilled, meanwhile=lambda: publisher.publish(message(IMU))
    )


@pytest.mark.parametrize("name", ["", "imu data", "/imu/", "9imu", "a//b"])
def test_a_bad_name_is_refused(private_ros, name):
    with pytest.raises(InputError, match="is not a topic name"):
        TopicSource(name).start()
