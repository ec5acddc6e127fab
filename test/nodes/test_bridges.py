"""The bridges and the controller as real nodes, in lock step with a scripted autopilot's clock."""

from functools import partial
from importlib.util import find_spec
from math import dist

import pytest
from support import autopilots, mavlink_autopilots
from support.bags import read_bag
from support.ros import PATIENCE_S

from quat_control.links import px4
from quat_control.links.params import link_gains
from quat_control.messages import conversions


class Flight:
    def __init__(self, graph, fmu, link, **options):
        from quat_control.nodes.support.runtime import best_effort

        self.graph, self.fmu, self._qos = graph, fmu, best_effort(100)
        gains = link_gains(fmu.vehicle, link)
        gains = {name: list(v) if isinstance(v, tuple) else v for name, v in gains.items()}
        self.controller = graph.start("controller", use_sim_time=True, **gains)
        self.bridge = graph.start(f"{link}_bridge", use_sim_time=True, timeout_s=0.5, **options)
        self._answers = [graph.listen(t, qos=self._qos) for t in ("thrusters", "controller/shadow")]
        self._reports = graph.listen("/diagnostics")
        self._clock = graph.publisher("/clock", "rosgraph_msgs/msg/Clock")
        graph.until(lambda: self._clock.get_subscription_count() == 2, "both nodes")
        self._period_s = 0.01 if link == "px4" else 0.02
        self._origin_s = 1.7e9 if link == "px4" else -fmu.boot_s

    def start(self):
        """Run freely until all are connected. From then on, every sample is waited for."""
        self.graph.until(self._ready, "the bridge to be ready", self._advance)
        self.fly(0.6)
        return self

    def _ready(self):
        return self._answers[1] and self.status.get("not_ready") == ""

    @property
    def status(self):
        ours = [s for report in self._reports for s in report.status if s.name.endswith("_bridge")]
        return {item.key: item.value for item in ours[-1].values} if ours else {}

    def _advance(self):
        tick = self._clock.msg_type()
        conversions.set_stamp(tick.clock, 1000 + self.fmu.time_s)
        self._clock.publish(tick)
        for _ in range(round(self._period_s / autopilots.STEP_S)):
            self.fmu.step()

    def step(self):
        self._advance()
        newest_s = self._origin_s + self.fmu.time_s - 0.002

        def answered():
            stamps = [heard[-1].header.stamp for heard in self._answers if heard]
            return max(map(conversions.seconds, stamps)) > newest_s

        self.graph.until(answered, f"the answer at {self.fmu.time_s:.2f} s")

    def fly(self, seconds):
        end = self.fmu.time_s + seconds
        while self.fmu.time_s < end:
            self.step()

    def control(self, on):
        from std_srvs.srv import SetBool

        reply = self.graph.call("control", SetBool, self.step, data=on)
        assert reply.success, reply.message

    def pass_on_a_pose_and_tell_the_battery(self):
        batteries = self.graph.listen("battery")
        outlet = self.graph.publisher("pose")

        def offer(age_s, frame="map"):
            msg = outlet.msg_type()
            conversions.set_stamp(msg.header.stamp, 1000 + self.fmu.time_s - age_s)
            msg.header.frame_id, msg.pose.position.x, msg.pose.position.z = frame, 1.0, 0.25
            outlet.publish(msg)
            self.step()

        for cause, pose in (("s old", (5.0,)), ("has z down", (0.0, "map_ned"))):
            self.graph.until(
                lambda cause=cause: cause in self.status["warning"], cause, partial(offer, *pose)
            )
        assert self.fmu.poses == []
        self.graph.until(lambda: self.fmu.poses and batteries, "both", partial(offer, 0.02))
        assert self.fmu.poses[0][0] == [0.0, 1.0, -0.25]
        told = batteries[0].voltage, batteries[0].current, batteries[0].percentage
        assert told == pytest.approx((16.0, -12.5, 0.8)) and batteries[0].present

    def take_off_lose_control_and_take_it_again(self):
        fmu = self.fmu
        assert fmu.beats == 0
        self.control(True)
        assert fmu.armed and self.graph.request("takeoff").success
        self.fly(3.5)
        assert fmu.mode == "offboard" and dist(fmu.position, (0, 0, 1.5)) < 0.3
        fmu.switch("pilot")
        self.graph.until(lambda: "mode" in self.status["cause"], "shadow", self.step)
        self.fly(0.1)  # The last heartbeats may still be on their way.
        beats = fmu.beats
        self.fly(0.5)
        assert fmu.beats == beats
        self.control(True)
        self.fly(0.3)
        assert fmu.mode == "offboard" and fmu.commanded_s > fmu.time_s - 0.2


def test_a_recorded_flight_over_mavlink_that_ends_with_ctrl_c(graph, tmp_path):
    pytest.importorskip("pymavlink", reason="needs the `mavlink` extra")
    fmu = mavlink_autopilots.MavlinkPx4(mavlink_autopilots.UdpWire())
    recorder = graph.start("recorder", output=tmp_path / "bag")
    flight = Flight(graph, fmu, "mavlink", address=fmu.wire.address)
    graph.until(lambda: graph.node.count_subscribers("autopilot/rates"), "the recorder")
    flight.start().pass_on_a_pose_and_tell_the_battery()
    flight.take_off_lose_control_and_take_it_again()
    assert flight.bridge.stop() == 0 and recorder.stop() == 0
    fmu.step()
    fmu.wire.close()
    assert fmu.mode == "hold"
    assert fmu.violations == [] and "Traceback" not in flight.bridge.output
    recorded = {topic for topic, _, _ in read_bag(tmp_path / "bag")}
    assert {"/autopilot/rates", "/controller/rates", "/controller/shadow"} <= recorded


@pytest.mark.skipif(not find_spec("px4_msgs"), reason="needs px4_msgs")
def test_a_flight_over_dds_that_ends_with_ctrl_c(graph):
    from px4_msgs import msg as kinds

    from quat_control.nodes.support.runtime import best_effort

    fmu, outlets = autopilots.DdsPx4(), {}
    for name, type_name in px4.HEARD.items():
        kind = getattr(kinds, type_name)
        topic = px4.topic_name("out", name, kind)
        outlets[name] = graph.node.create_publisher(kind, topic, best_effort(5))
    fmu.deliver = lambda name, fields: outlets[name].publish(outlets[name].msg_type(**fields))
    for name, type_name in px4.SENT.items():
        kind = getattr(kinds, type_name)
        topic = px4.topic_name("in", name, kind)
        graph.node.create_subscription(
            kind, topic, lambda m, n=name: fmu.receive(n, m), best_effort(1)
        )
    flight = Flight(graph, fmu, "px4", thr_mdl_fac=fmu.curve)
    flight.start().pass_on_a_pose_and_tell_the_battery()
    flight.take_off_lose_control_and_take_it_again()
    assert flight.bridge.stop() == 0
    graph.until(lambda: fmu.mode == "hold", "Hold mode")
    assert fmu.violations == [] and "Traceback" not in flight.bridge.output


@pytest.mark.skipif(bool(find_spec("px4_msgs")), reason="px4_msgs is installed")
def test_without_px4_msgs_one_line_says_how_to_get_it(graph):
    bridge = graph.start("px4_bridge")
    assert bridge.wait(PATIENCE_S) == 2
    (line,) = [line for line in bridge.output.splitlines() if "px4_msgs" in line]
    assert line.startswith("error: ") and "colcon" in line and "Traceback" not in bridge.output
