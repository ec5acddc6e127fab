"""The visualizer under real rclpy, fed through its topics."""

import os
import re
import time
from math import nan, radians

import pytest
import yaml

from quat_control.errors import InputError
from quat_control.files import presets
from quat_control.messages import conversions
from quat_control.nodes.rviz.markers import MarkerPose
from quat_control.nodes.support.isolation import local_environment
from quat_control.rotations.floats import ZERO, from_rpy
from quat_control.state import Fix, ImuSample, Mode, Output

rclpy = pytest.importorskip("rclpy", reason="needs ROS 2")
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.parameter import Parameter  # noqa: E402
from visualization_msgs.msg import Marker, MarkerArray  # noqa: E402

from quat_control.nodes.support.runtime import make, topic_class  # noqa: E402
from quat_control.nodes.visualizer import VisualizerNode, transforms  # noqa: E402

CONFIG = yaml.safe_load((presets.config_dir() / "rviz" / "quat_control.rviz").read_text())
(DISPLAY,) = [d for d in CONFIG["Visualization Manager"]["Displays"] if "Topic" in d]
ROLLED = from_rpy(radians(20), 0.0, 0.0)


class Viewer:
    """Feeds a visualizer, and keeps its markers as RViz does."""

    def __init__(self, context, namespace, overrides=()):
        self.shown, self.time_s = {}, 100.0
        self.visualizer = VisualizerNode(
            context=context, namespace=namespace, parameter_overrides=list(overrides)
        )
        self.node = rclpy.create_node("viewer", context=context, namespace=namespace)
        self.node.create_subscription(MarkerArray, DISPLAY["Topic"]["Value"], self._receive, 100)
        self._outlets = {
            t: self.node.create_publisher(topic_class(t), t, 1) for t in conversions.TYPES
        }
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.visualizer)
        self.executor.add_node(self.node)

    def _receive(self, array):
        for marker in array.markers:
            assert marker.header.frame_id == "map"
            assert not re.search(r"\bnan\b|nandeg", str(marker))
            if marker.action == Marker.DELETEALL:
                self.shown.clear()
            elif marker.action == Marker.DELETE:
                self.shown.pop((marker.ns, marker.id), None)
            else:
                self.shown[marker.ns, marker.id] = marker

    def send(self, events, output=None):
        self.time_s += 0.01
        for event in events:
            for topic, msg in conversions.write_event(
                make, event._replace(time_s=self.time_s), 0.0
            ):
                self._outlets[topic].publish(msg)
        if output:
            self._outlets["thrusters"].publish(conversions.write_thrusters(make, output))
            self._outlets["controller/setpoint"].publish(conversions.write_setpoint(make, output))
            wrench = conversions.write_disturbance(make, output)
            self._outlets["controller/disturbance"].publish(wrench)

    def feed(self, events, output=None, *, until):
        deadline = time.monotonic() + 60.0
        while not until():
            assert time.monotonic() < deadline, sorted(self.shown)
            self.send(events, output)
            self.executor.spin_once(timeout_sec=0.02)

    def groups(self):
        return {group for group, _ in self.shown}

    def sees(self, position, orientation):
        if ("airframe", 0) not in self.shown:
            return False
        pose = self.shown["airframe", 0].pose
        seen = (*conversions.xyz(pose.position), *conversions.wxyz(pose.orientation))
        return seen == pytest.approx((*position, *orientation))


@pytest.fixture(scope="module")
def context():
    context = rclpy.Context()
    with pytest.MonkeyPatch.context() as patch:
        local = local_environment(os.environ)
        for name in os.environ.keys() - local.keys():
            patch.delenv(name)
        for name, value in local.items():
            patch.setenv(name, value)
        context.init(domain_id=101)
        yield context
        context.shutdown()


@pytest.fixture
def viewer(context, request):
    overrides = [Parameter(k, value=v) for k, v in getattr(request, "param", {}).items()]
    viewer = Viewer(context, f"/{request.node.originalname}_{os.getpid()}", overrides)
    yield viewer
    viewer.executor.shutdown()
    viewer.visualizer.destroy_node()
    viewer.node.destroy_node()


OUTPUT = Output(
    1.0,
    (700.0, 800.0, 700.0, 800.0),
    (4.2, 5.5, 4.2, 5.5),
    Mode.POSITION,
    target_position_m=(4.0, 5.0, 6.0),
    disturbance_torque_nm=(0.1, 0.0, 0.0),
    disturbance_force_n=(0.0, 2.0, 0.0),
)


def at(x, orientation=ROLLED):
    return [ImuSample(0.0, ROLLED, ZERO), Fix(0.0, (x, 2.0, 3.0), ZERO, orientation)]


def test_it_draws_all_that_the_rviz_config_lists_and_drops_what_goes_silent(viewer):
    viewer.feed(at(0.0), OUTPUT, until=lambda: viewer.sees((0, 2, 3), ROLLED))
    viewer.feed(at(1.0), OUTPUT, until=lambda: viewer.groups() == set(DISPLAY["Namespaces"]))
    assert conversions.xyz(viewer.shown["setpoint", 0].pose.position) == (4, 5, 6)
    assert viewer.shown["tilt_error", 1].text == "tilt:20.0deg"
    assert [point.x for point in viewer.shown["path", 0].points] == [0, 1]
    assert sum(group == "thrusters" for group, _ in viewer.shown) == 4

    viewer.feed(at(1.0), until=lambda: viewer.groups() == {"airframe", "path"})
    viewer.time_s = 0.0  # Another flight begins.
    viewer.feed(at(1.0), until=lambda: viewer.groups() == {"airframe"})


def test_it_draws_if_rclpy_cannot_be_polled(monkeypatch, request, capfd):
    monkeypatch.setattr("quat_control.nodes.support.polling._TAKE", "no_such_member")
    viewer = request.getfixturevalue("viewer")
    viewer.feed(at(1.0), until=lambda: viewer.sees((1, 2, 3), ROLLED))
    assert capfd.readouterr().err.count("no_such_member") == 1


def test_commands_in_shadow_are_drawn(viewer):
    viewer._outlets["thrusters"] = viewer._outlets["controller/shadow"]
    viewer.feed(at(0.0), OUTPUT, until=lambda: "thrusters" in viewer.groups())


def test_an_imu_alone_or_a_pose_alone_is_enough(viewer):
    viewer.feed([ImuSample(0.0, ROLLED, ZERO)], until=lambda: viewer.sees(ZERO, ROLLED))
    pitched = from_rpy(0.0, 0.5, 0.0)
    events = [ImuSample(0.0, None, ZERO), Fix(0.0, (1.0, 2.0, 3.0), None, pitched)]
    viewer.feed(events, until=lambda: viewer.sees((1, 2, 3), pitched))


def test_tilt_comes_from_the_imu_and_heading_from_the_fix(viewer):
    expected = from_rpy(radians(20), 0.0, 1.0)
    viewer.feed(at(0.0, from_rpy(0.0, 0.0, 1.0)), until=lambda: viewer.sees((0, 2, 3), expected))


@pytest.mark.parametrize("viewer", [{"estimator.mounting_rpy_deg": [90, 0, 0]}], indirect=True)
def test_the_body_is_drawn_and_not_the_imu(viewer):
    events = [ImuSample(0.0, from_rpy(radians(110), 0.0, 0.0), ZERO)]
    viewer.feed(events, until=lambda: viewer.sees(ZERO, ROLLED))


def test_bad_numbers_reach_no_marker(viewer):
    viewer.feed(at(0.0), OUTPUT, until=lambda: "disturbance_force" in viewer.groups())
    bad = OUTPUT._replace(
        speeds_rad_s=(nan,) * 4, target_wxyz=(0.0,) * 4, disturbance_force_n=(nan, 0.0, 0.0)
    )
    viewer.feed(at(nan), bad, until=lambda: viewer.groups() == {"airframe", "disturbance_torque"})


def test_fast_topics_do_not_wake_the_executor(viewer):
    viewer.feed(at(0.0), until=viewer.groups)
    (timer,) = viewer.visualizer.timers
    timer.cancel()
    viewer.executor.remove_node(viewer.node)
    viewer.send(at(1.0), OUTPUT)
    with pytest.raises(rclpy.executors.TimeoutException):
        viewer.executor.wait_for_ready_callbacks(timeout_sec=0.2)


def test_a_bad_rate_is_refused_by_name(context):
    with pytest.raises(InputError, match=r"rate_hz is 0\.0; expected 1 to 100 Hz"):
        VisualizerNode(context=context, parameter_overrides=[Parameter("rate_hz", value=0)])


@pytest.mark.parametrize(("namespace", "prefix"), [("/", ""), ("/uav1", "uav1/")])
def test_frames_carry_the_namespace(namespace, prefix):
    body, target = transforms(
        namespace, 1.5, MarkerPose((1, 2, 3), ROLLED), MarkerPose(ZERO, ROLLED)
    )
    assert (body.header.frame_id, body.child_frame_id) == ("map", f"{prefix}base_link")
    assert target.child_frame_id == f"{prefix}setpoint"
    assert conversions.seconds(body.header.stamp) == 1.5
    assert conversions.xyz(body.transform.translation) == (1, 2, 3)
    assert conversions.wxyz(body.transform.rotation) == ROLLED


@pytest.mark.parametrize("viewer", [{"vehicle": "tiltrotor"}], indirect=True)
def test_thrust_arrows_follow_the_joints(viewer):
    upside_down = OUTPUT._replace(joints_rad=(radians(180), 0.0) * 4)
    viewer.feed(at(1.0), upside_down, until=lambda: "thrusters" in viewer.groups())
    start, end = viewer.shown["thrusters", 0].points
    assert end.z < start.z - 0.1
