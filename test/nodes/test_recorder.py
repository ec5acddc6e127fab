import itertools
import signal

import pytest
from support.bags import read_bag, record
from support.ros import PATIENCE_S

from quat_control.analysis.replay import Replay
from quat_control.logs.readers import open_log
from quat_control.rotations.floats import from_rpy
from quat_control.state import ImuSample


def test_a_live_flight_joined_late_replays_exactly(graph, tmp_path):
    steps = itertools.count(1)
    thrusters = graph.listen("thrusters")
    controller = graph.start("controller", safety__imu_timeout_s=5.0)

    def sense():
        step = next(steps)
        graph.send(ImuSample(0.01 * step, from_rpy(0.1, 0.0, 0.001 * step), (0.0, 0.02, 0.1)))

    def fly(count):
        goal = len(thrusters) + count
        graph.until(lambda: len(thrusters) >= goal, "thrusters", sense)

    fly(5)
    assert graph.request("arm", sense).success
    recorder = graph.start("recorder", output=tmp_path / "bag")
    graph.until(lambda: graph.node.count_subscribers("controller/journal"), "the recorder", sense)
    fly(250)  # Past a keyframe, in case the first went out before the recorder was matched.
    assert graph.set_param("tilt.rate_gain", 5.5).successful
    fly(40)
    assert controller.stop() == 0
    assert recorder.stop(signal.SIGINT) == 0

    with open_log(tmp_path / "bag") as log:
        replay = Replay(log)
        summary = replay.run()
    assert log.keyframe.mode == "attitude" and replay.dispatcher.params.tilt.rate_gain == 5.5
    assert summary["compared"] >= 40 and summary["max_difference_n"] == 0.0
    sent = [msg.effort for topic, _, msg in read_bag(tmp_path / "bag") if topic == "/thrusters"]
    assert max(map(sum, sent)) > 10.0 and not sent[-1].any()


def test_sigterm_leaves_a_complete_bag_under_the_namespace(graph, tmp_path):
    record(tmp_path / "bag", [])
    recorder = graph.start("recorder", namespace="uav1", output=tmp_path / "bag", force="true")
    publisher = graph.publisher("/uav1/controller/journal")
    message = pytest.importorskip("std_msgs.msg").String
    graph.spin(0.3)
    for index in range(10):
        publisher.publish(message(data=str(index)))
    recorder.send_signal(signal.SIGTERM)
    assert recorder.stop(signal.SIGTERM) == 0
    rows = [(topic, msg.data) for topic, _, msg in read_bag(tmp_path / "bag")]
    assert rows == [("/uav1/controller/journal", str(index)) for index in range(10)]


def test_an_existing_bag_is_kept(graph, tmp_path):
    record(tmp_path / "bag", [])
    recorder = graph.start("recorder", output=tmp_path / "bag")
    assert recorder.wait(PATIENCE_S) == 2
    assert "replace it with force:=true" in recorder.output and "Traceback" not in recorder.output
