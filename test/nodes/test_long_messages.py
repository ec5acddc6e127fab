"""Trajectories and journal chunks, which are handled in slices, and unusual encodings."""

import struct
from functools import partial

from support.live import Imu, diagnostics

from quat_control.logs.journal import follow, joined
from quat_control.messages import cdr, conversions
from quat_control.rotations.floats import IDENTITY, ZERO
from quat_control.state import MAX_WAYPOINTS, ImuSample, Request, Trajectory, Waypoint


def path(count):
    points = (Waypoint(float(i), (i / 7, 0.0, 1.0), IDENTITY, ZERO, ZERO) for i in range(count))
    return Trajectory(tuple(points))


def test_long_trajectories_reach_the_journal_whole_and_longer_ones_are_refused(graph):
    from rclpy.serialization import serialize_message

    from quat_control.nodes.support.runtime import make

    graph.start("controller", safety__imu_timeout_s=5)
    imu, reports = Imu(graph), graph.listen("/diagnostics")
    chunks, warnings = graph.listen("controller/journal"), []
    graph.until(lambda: chunks, "the journal", imu.send)

    def has_come(count):
        texts = [chunk.data for chunk in chunks]
        if '"last":false' in texts[-1][:60]:
            return False
        return sum(text.count('["trajectory"') for text in joined(texts)) == count

    def journaled():
        events = follow([chunk.data for chunk in chunks], warnings.append)
        return [event for event in events if isinstance(event, Trajectory)]

    sent = [path(10_001), path(2)]
    for count, trajectory in enumerate(sent, 1):
        graph.send(trajectory)
        graph.until(lambda count=count: has_come(count), "the whole chunk", imu.send)
    # Only the count is changed, since the points of such a one are never read.
    empty = serialize_message(conversions.write_event(make, path(0), 0.0)[0][1])
    too_long = empty[:-4] + struct.pack("<I", MAX_WAYPOINTS + 1)
    graph.publisher("command_trajectory").publish(too_long)
    refused = "dropped: unusable message on command_trajectory"
    graph.until(lambda: diagnostics(reports).get(refused) == "1", "the refusal", imu.send)
    assert journaled() == sent and not warnings


def test_a_trajectory_being_read_never_outlasts_what_came_after_it(private_ros):
    import rclpy
    from rclpy.serialization import serialize_message
    from std_srvs.srv import Trigger

    from quat_control.nodes.controller import ControllerNode
    from quat_control.nodes.support.runtime import make
    from quat_control.nodes.support.wait_set_executor import WaitSetExecutor

    context = rclpy.Context()
    context.init(args=[])
    node, seen = ControllerNode(context=context), []
    try:
        node.listeners.append(lambda event, _: seen.append(event))
        hear = {item.topic_name[1:]: item.callback for item in node.subscriptions}
        call = {item.srv_name: item.callback for item in node.services}
        long = path(2000)
        data = serialize_message(conversions.write_event(make, long, 0.0)[0][1])
        sample = ImuSample(5.0, IDENTITY, (0.1, 0.2, 0.3), (0.0, 0.0, 9.8))
        node.dispatcher.handle(sample._replace(time_s=4.996, rate_rad_s=ZERO))
        assert node.dispatcher.autopilot.arm().success
        stop = make(conversions.TYPES["command_velocity"])

        executor = WaitSetExecutor(node)

        def after_a_trajectory(later):
            seen.clear()
            hear["command_trajectory"](data)
            later()
            for _ in range(100):
                executor.spin_once(0.001)
            return seen

        stopped = conversions.read_command_velocity(stop)
        assert after_a_trajectory(lambda: hear["command_velocity"](stop)) == [stopped]
        assert after_a_trajectory(lambda: hear["command_trajectory"](data)) == [long, long]
        stop.twist.linear.x = 1e9
        assert after_a_trajectory(lambda: hear["command_velocity"](stop))[1:] == [long]
        for action in ("land", "kill"):
            request = partial(call[action], Trigger.Request(), Trigger.Response())
            assert after_a_trajectory(request) == [Request(action)]

        for event in (sample, path(3)):
            [(topic, msg)] = conversions.write_event(cdr.make, event, 0.0)
            store = cdr.typestore()
            big_endian = bytes(store.serialize_cdr(msg, msg.__msgtype__, little_endian=False))
            seen.clear()
            hear[topic](big_endian[:20])
            hear[topic](big_endian)
            assert seen == [event]
    finally:
        node.destroy_node()
        context.try_shutdown()
