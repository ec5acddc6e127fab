"""A topic that never pauses must keep nothing else from being heard."""

import time

import pytest


@pytest.fixture
def flooded(private_ros):
    """A node whose every message brings the next, a second node, and a way to spin the first."""
    import rclpy
    from std_msgs.msg import Empty

    from quat_control.nodes.support.wait_set_executor import WaitSetExecutor

    context = rclpy.Context()
    context.init(args=[])
    node, other = (rclpy.create_node(name, context=context) for name in ("flooded", "other"))
    flood, echoes = node.create_publisher(Empty, "flood", 10), []
    node.create_subscription(Empty, "flood", lambda msg: echoes.append(flood.publish(msg)), 10)
    executors = []

    def spin_until(condition):
        if not executors:
            executors.append(WaitSetExecutor(node))
            flood.publish(Empty())
        end_s, before = time.monotonic() + 20.0, len(echoes)
        while not condition() or len(echoes) < before + 100:
            assert time.monotonic() < end_s
            executors[0].spin_once(0.1)

    yield node, other, spin_until
    node.destroy_node()
    other.destroy_node()
    context.try_shutdown()


@pytest.fixture(autouse=True)
def no_fresh_starts(monkeypatch):
    """rclpy's own executor, which runs now and then, would hear them in the end."""
    monkeypatch.setattr("quat_control.nodes.support.wait_set_executor._EVENTS_PERIOD_S", 1e6)


def test_services_timers_and_quiet_topics_are_heard_in_a_flood(flooded):
    from std_msgs.msg import Empty
    from std_srvs.srv import Trigger

    node, other, spin_until = flooded
    heard = []
    node.create_service(Trigger, "kill", lambda _, reply: heard.append("kill") or reply)
    node.create_subscription(Empty, "quiet", lambda _: heard.append("quiet"), 10)
    timer = node.create_timer(0.001, lambda: heard.append("timer"))
    timer.cancel()
    client, quiet = other.create_client(Trigger, "kill"), other.create_publisher(Empty, "quiet", 10)
    spin_until(lambda: client.service_is_ready() and quiet.get_subscription_count())
    assert not heard

    for count in (1, 2):
        client.call_async(Trigger.Request())
        spin_until(lambda count=count: heard.count("kill") == count)
        quiet.publish(Empty())
        spin_until(lambda count=count: heard.count("quiet") == count)
    timer.reset()
    spin_until(lambda: heard.count("timer") > 10)
    assert heard[:4] == ["kill", "quiet"] * 2
